"""The quick reader against the models, which alone say what an event is."""

import datetime as dt
import json

import pytest
from creditstream.engine import InvalidEvent, messages, parse_event
from creditstream.engine.plain_events import _READINGS, plain_event, stored_event
from pydantic_core import from_json

DAY = {"date": "2024-01-05"}
GOOD = [
    {"type": "rate", "series": "UST", "tenor": "5Y", "value": 0.04},
    {"type": "rating", "issuer": "ACME", "rating": "A", "agency": "S&P", "watch": "negative"},
    {"type": "quote", "group": "G", "name": "N", "value": 5, "time": "14:30"},
    {"type": "spread", "grade": "BBB", "value": 0.01},
    {"type": "share", "issuer": "é", "value": 1.5, "id": "7"},
    {"type": "issuer_spread", "issuer": "ACME", "value": 0.01},
    {"type": "price", "bond": "B", "yield": 0.05},
    {"type": "price", "bond": "B", "bid": 99, "ask": 101},
    {"type": "position", "bond": "B", "face": -1e6},
    {"type": "bond", "bond": "B", "coupon": 0.05, "maturity": "2030-01-15"},
]
TEXTS = [
    *("", " ", "x", " x", "x\n", "x\ny", "\xa0x", "x\x85", "x\u3000", "\x1cx", "\ufeffx", "\0"),
    *("é" * 512, "x" * 513, "\ud800", "5", "12m", "5y", "BBB-", "baa1 *-", "P-1", "usd", "act/360"),
    *("1902-12-31", "2199-01-01", "2030-01-15", "2024-02-30", "2024-01-05T00:00:00", "20240105"),
    *("14:30:05.1234567Z", "14:30+01:00", "25:00", "stable", "negative", "bond", "rate"),
]
VALUES = [
    *map(json.dumps, TEXTS),
    *("null", "true", "false", "[]", "{}", "0", "-0", "-0.0", "1", "-1", "2", "2.0", "5", "01"),
    *("1.0000000000000002", "-1.01", "1e-400", "1e400", "NaN", "0.1e1", "9007199254740993"),
    *("1" + "0" * 30, "1" + "0" * 400, "0.30000000000000001665", "1.", "+1"),
]


def variants(event):
    """Each field left out, and given each value, both in place of its own and after it."""
    event = DAY | event
    [shape] = [one for one in _READINGS if one.__struct_config__.tag == event["type"]]
    for name in (*shape.__struct_encode_fields__, "type", "retracted", "unknown"):
        others = json.dumps({key: value for key, value in event.items() if key != name})
        yield others
        for start in (others, json.dumps(event)):
            yield from (f'{start[:-1]}, "{name}": {value}}}' for value in VALUES)


@pytest.mark.parametrize("event", GOOD, ids=lambda event: event["type"])
def test_it_accepts_only_what_the_model_does_and_gives_the_same_identity(event):
    assert plain_event(json.dumps(DAY | event).encode())
    for text in variants(event):
        if quick := plain_event(text.encode()):
            slow = parse_event(from_json(text))
            assert (quick, quick.to_json(), hash(quick)) == (slow, slow.to_json(), hash(slow)), text
            assert stored_event(slow.to_json().encode()).to_json() == slow.to_json()


def test_a_copy_leaves_the_shared_fields_alone():
    text = json.dumps(DAY | GOOD[0]).encode()
    assert plain_event(text).model_copy(update={"retracted": True}).retracted
    assert "retracted" not in plain_event(text).model_fields_set
    with pytest.raises(InvalidEvent):
        parse_event(plain_event(text).model_dump() | {"value": 4})


ONE, FAR = json.dumps(DAY | GOOD[1]), json.dumps(GOOD[0] | {"date": "2190-01-01"})
CLOCK = json.dumps(DAY | {"type": "clock"})


@pytest.mark.parametrize(
    "message",
    [
        *(f"{ONE}\r\n\r\n{CLOCK}\n", f"{ONE} {ONE}", f"{ONE}\n{FAR}\n{ONE}", f"[{ONE}, {FAR}]"),
        *(f"[{ONE},\n{CLOCK}]", f"[{ONE}]\n[{ONE}]", f"[[{ONE}]]", f"[{ONE},]", "[]", "\n"),
        *(f'{{"a":\n{ONE}\n}}', f"{ONE}\n7", f"\ufeff{ONE}", ONE.replace(",", ",\n")),
    ],
    ids=range(14),
)
def test_a_message_is_read_alike_with_and_without_it(message, monkeypatch):
    def read():
        return messages.decode(message.encode(), dt.date(2024, 6, 1), messages.Horizon(7))

    quick = read()
    monkeypatch.setattr(messages, "_all_good", lambda *_: None)
    assert quick == read()

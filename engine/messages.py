"""From the bytes of a message to events and rejections."""

import datetime as dt
import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import msgspec
from pydantic_core import from_json, to_json

from .errors import InvalidEvent
from .events import Event, digest, parse_event
from .plain_events import plain_event, stored_event
from .results import Alert, Rejected

MAX_MESSAGE_BYTES = 8 * 2**20
MAX_MESSAGE_ITEMS = 250_000  # more than the shortest events can fill a message with
MAX_REJECTIONS = 100  # of one message; any further items share one
_START_BYTES = 4096
_PAYLOAD_BYTES = 2**16
_REASON_BYTES = 2**13
_ITEMS = msgspec.json.Decoder(list[msgspec.Raw])
_YEAR = dt.timedelta(days=366)


@dataclass(frozen=True)
class Unreadable:
    text: str
    reason: str


Message = bytes | Unreadable
#: The items of one message that were refused, counted from 0, and why.
Refusals = list[tuple[int, str]]


@dataclass
class Batch:
    """Events in order of arrival, and what could not be read."""

    events: list[Event] = field(default_factory=list)
    rejected: list[Rejected] = field(default_factory=list)
    #: Someone has asked for the book to be rebuilt from its journal.
    rebuild: bool = False
    #: About the service itself.
    alerts: list[Alert] = field(default_factory=list)
    #: For the sender's receipt. They are not journalled.
    refusals: Refusals = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.events) + len(self.rejected) + len(self.alerts) + self.rebuild

    def extend(self, other: "Batch") -> None:
        self.events += other.events
        self.rejected += other.rejected


def reject(payload: str, reason: str, date: dt.date) -> Rejected:
    # JSON can spell lone surrogates, which cannot be written as UTF-8.
    payload, reason = (
        text.encode(errors="backslashreplace").decode() for text in (payload, reason)
    )
    return Rejected(
        key=digest(payload),
        as_of=date,
        reason=shorten(reason, _REASON_BYTES),
        payload=shorten(payload, _PAYLOAD_BYTES),
    )


def shorten(text: str, most_bytes: int) -> str:
    """The text, or a start that says it is one, in ``most_bytes`` of JSON."""
    if len(to_json(text)) <= most_bytes:
        return text
    ending = f"... [cut from {len(text):,} characters]"
    start = text[:most_bytes]
    while start and (size := len(to_json(start + ending))) > most_bytes:
        start = start[: max(0, len(start) * most_bytes // size - 1)]
    return start + ending


def _refused_whole(text: str, reason: str, date: dt.date) -> Batch:
    rejected = reject(text, reason, date)
    return Batch(rejected=[rejected], refusals=[(0, rejected.reason)])


def oversized(message: bytes) -> Unreadable:
    reason = f"the message has {len(message):,} bytes, over the limit of {MAX_MESSAGE_BYTES:,}"
    return Unreadable(message[:_START_BYTES].decode(errors="backslashreplace"), reason)


class Horizon:
    """Refuses a mistyped future date, which would drag the book's clock forward.

    An event may be ``days`` ahead of today. A stream that runs on steadily, as a simulated one
    does, may go that far past its newest event too, until it is a year ahead.
    """

    def __init__(self, days: int) -> None:
        self._step = dt.timedelta(days=days)
        self._newest = dt.date.min

    def check(self, event: Event, today: dt.date) -> Event:
        if event.date > self._newest and not event.retracted:
            latest = max(today + self._step, min(self._newest + self._step, today + _YEAR))
            if event.date > latest:
                raise InvalidEvent(
                    f"date: {event.date} is too far in the future "
                    f"(after {latest}; see max_days_ahead)"
                )
            self._newest = event.date
        return event


def decode(message: Message, received: dt.date, horizon: Horizon | None) -> Batch:
    """Read an object, an array or JSON Lines. One bad event does not stop its neighbours."""

    def parse(item: Any) -> Event:
        return horizon.check(parse_event(item), received) if horizon else parse_event(item)

    if isinstance(message, Unreadable):
        return _refused_whole(message.text, message.reason, received)
    if len(message) > MAX_MESSAGE_BYTES:
        return decode(oversized(message), received, horizon)
    if events := _all_good(message, received, horizon):
        return Batch(events)
    try:
        text = message.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        reason = f"not UTF-8: {error.reason} at byte {error.start}"
        return _refused_whole(message.decode(errors="backslashreplace"), reason, received)

    items = list(islice(_split_json(text, MAX_MESSAGE_ITEMS + 1), MAX_MESSAGE_ITEMS + 1))
    if len(items) > MAX_MESSAGE_ITEMS:
        reason = f"the message has more than the limit of {MAX_MESSAGE_ITEMS:,} items"
        return _refused_whole(text, reason, received)
    read = list(_events(items, parse))
    bad = [item for item in read if isinstance(item, Unreadable)]
    if rest := bad[MAX_REJECTIONS:]:
        reason = f"{len(rest):,} more items of one message, a line each; the first: "
        bad[MAX_REJECTIONS:] = [
            Unreadable("\n".join(item.text for item in rest), reason + rest[0].reason)
        ]
    return Batch(
        [item for item in read if not isinstance(item, Unreadable)],
        [reject(item.text, item.reason, received) for item in bad],
        refusals=[(at, one.reason) for at, one in enumerate(read) if isinstance(one, Unreadable)],
    )


def _all_good(message: bytes, received: dt.date, horizon: Horizon | None) -> list[Event] | None:
    """The events of a message that has nothing wrong with it, as most have."""
    try:
        items = _ITEMS.decode(message) if message[:1] == b"[" else message.split(b"\n")
        if len(items) > MAX_MESSAGE_ITEMS:
            return None
        events = [plain_event(one) or parse_event(from_json(bytes(one))) for one in items if one]
        if horizon:
            for event in events:
                horizon.check(event, received)
    except (msgspec.DecodeError, ValueError, RecursionError):
        return None
    return events


def load_events(texts: Iterable[bytes]) -> list[Event]:
    """The events of JSON Lines that were valid when they were stored."""
    return [*map(stored_event, _lines(texts))]


def load_journalled(
    events: Iterable[bytes], rejected: Iterable[bytes], alerts: Iterable[bytes]
) -> Batch:
    return Batch(
        load_events(events),
        [*map(Rejected.model_validate_json, _lines(rejected))],
        alerts=[*map(Alert.model_validate_json, _lines(alerts))],
    )


def _lines(texts: Iterable[bytes]) -> Iterator[bytes]:
    return (line for text in texts for line in text.splitlines())


def json_events(text: str, parse: Callable[[Any], Event]) -> Iterator[Event | Unreadable]:
    """Each JSON value of the text as an event, or as the reason why it is not one."""
    return _events(_split_json(text), parse)


def _events(items: Iterable[Any], parse: Callable[[Any], Event]) -> Iterator[Event | Unreadable]:
    for item in items:
        try:
            yield item if isinstance(item, Unreadable) else parse(item)
        except InvalidEvent as error:
            yield Unreadable(json.dumps(item, ensure_ascii=False), str(error))


def _split_json(text: str, most_lines: int | None = None) -> Iterator[Any]:
    """The values of a JSON document or of JSON Lines, with arrays flattened once."""
    values = [_load(text)]
    if isinstance(values[0], Unreadable):
        # Not splitlines(), which also breaks at characters that JSON strings may hold.
        lines = [_load(line) for line in islice(filter(str.strip, text.split("\n")), most_lines)]
        # With no whole event on any line, this is one broken document.
        if any(isinstance(line, dict | list) for line in lines):
            values = lines
    for value in values:
        yield from value if isinstance(value, list) else [value]


def _load(text: str) -> Any:
    # pydantic's parser bounds nesting, so nothing later can overflow the stack.
    try:
        return from_json(text)
    except ValueError as error:
        return Unreadable(text, f"not valid JSON: {error}")

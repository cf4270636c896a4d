"""Every part keeps the contract. A new one is found and checked without being named here."""

import importlib

import pytest
from creditstream.engine import Book, Settings, simulate
from creditstream.engine.book.parts import PARTS, event_types_of, with_inputs
from creditstream.engine.core.part import Part
from support.contract import check_contract
from support.events import clock
from support.servers import ROOT

SETTINGS = Settings(valuation={"scenarios": 1000}, defaults={"paths": 100})


@pytest.fixture(scope="module")
def market():
    """A small simulated market with every type of event, and a feed that stops."""
    simulated = simulate(seed=1, issuers=12, months=8, full=True).events
    events = [event.model_dump(mode="json", exclude_none=True) for event in simulated]
    daily = ("rate", "quote", "spread", "share", "issuer_spread")
    events = [e for e in events if e["type"] not in daily or e["date"][-1] == "5"]
    other = Book(SETTINGS)
    other.apply([event for event in events if event["type"] == "rating"])
    counts = other.get("migration", "all").statistics.model_dump()
    pooled = {"type": "statistics", "date": "2020-05-31", "source": "other"} | counts
    failed = {"type": "default", "date": "2020-06-03", "issuer": simulated_issuer(events)}
    declared = {"type": "curve", "date": "2020-04-15", "series": "SIM", "frequency": 1}
    claim = {"type": "issuer", "date": "2020-02-03", "aliases": ["claimed twice"], "country": "US"}
    events += [claim | {"issuer": name} for name in (simulated_issuer(events), "Other")]
    events += quotes_of([event for event in events if event["type"] == "bond"][:4])
    held = {"type": "position", "bond": next(e["bond"] for e in events if e["type"] == "bond")}
    events += [
        held | {"date": "2019-12-30", "face": 2e6, "portfolio": "fund"},
        held | {"date": "2020-04-02", "face": 1e6, "lot": "second"},
        held | {"date": "2020-05-04", "face": 5e5},
        held | {"date": "2020-02-03", "face": 9e6, "portfolio": "fund", "bond": "with no terms"},
    ]
    return sorted([*events, pooled, failed, declared, clock("2020-11-20")], key=lambda e: e["date"])


def quotes_of(bonds):
    days = ("2020-03-16", "2020-05-04", "2020-05-05")
    prices = [
        {"type": "price", "date": date, "bond": bond["bond"], "yield": 0.04 + (step + n) / 500}
        for step, date in enumerate(days)
        for n, bond in enumerate(bonds)
    ]
    cds = {"type": "issuer_spread", "date": "2020-04-07", "tenor": "3Y", "value": 0.02}
    return [*prices, cds | {"issuer": bonds[0]["issuer"]}]


def simulated_issuer(events):
    return next(event["issuer"] for event in events if event["type"] == "rating")


def test_every_part_of_the_engine_is_in_the_book():
    for path in (ROOT / "engine").rglob("part.py"):
        importlib.import_module(".".join(["creditstream", *path.relative_to(ROOT).parts])[:-3])
    ours = {part for part in Part.__subclasses__() if part.__module__.startswith("creditstream.")}
    assert ours == set(PARTS)


@pytest.mark.parametrize("part", PARTS, ids=lambda part: part.name)
def test_each_part_keeps_the_contract(part, market):
    parts = with_inputs(part)
    types = {*event_types_of(parts), "clock"}
    events = [event for event in market if event["type"] in types]
    assert {event["type"] for event in events} == types, "add this part's events to the market"
    kinds = set(part.kinds or ["issuer" if part.additions is not Part.additions else "alert"])
    check_contract(events, kinds, SETTINGS, parts=parts)

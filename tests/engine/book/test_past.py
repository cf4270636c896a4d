"""A past result, and a bond priced on request, equal those of a fresh book."""

import datetime as dt

import pytest
from creditstream.engine import Book, CreditstreamError, Settings, parse_event, simulate, what_if
from creditstream.engine.book.enquiries import Enquiries
from creditstream.engine.book.parts import PARTS
from creditstream.engine.book.past_store import date_on, past_store
from creditstream.engine.book.side_book import SideBook
from support.events import bond, clock, curve, default, quote, rating

SETTINGS = Settings(valuation={"scenarios": 1000}, defaults={"paths": 100, "min_defaults": 10})
date = dt.date.fromisoformat


def enquiries(events):
    """On the tables of a live book, as the service has them."""
    book = Book(SETTINGS)
    book.apply(events)
    return Enquiries(SideBook(SETTINGS, "main", book._store))


def fresh(events, day="2100-01-01"):
    book = Book(SETTINGS)
    book.apply([event for event in events if event["date"] <= day])
    return book


def afresh(asked, day):
    return past_store(asked.book, date_on(asked.book, date(day)), PARTS)[1]


def check_past(asked, events, day):
    keys = {(one.kind, one.key) for one in asked.book.results() if one.kind != "alert"}
    then = fresh(events, day)
    for kind, key in sorted(keys):
        assert asked.result(kind, key, date(day)) == then.get(kind, key), (day, kind, key)
    return {kind for kind, key in keys if then.get(kind, key)}


@pytest.fixture(scope="module")
def market():
    """Simulated, with every type of event, and amendments in the middle."""
    simulated = simulate(seed=1, issuers=12, months=14, full=True).events
    events = [event.model_dump(mode="json", exclude_none=True) for event in simulated]
    daily = ("rate", "quote", "spread", "share", "issuer_spread", "price")
    events = [e for e in events if e["type"] not in daily or e["date"][-1] == "5"]
    bonds = [event for event in events if event["type"] == "bond"][:4]
    for step, day in enumerate(("2020-03-16", "2020-05-04", "2020-05-05", "2020-11-03")):
        for n, one in enumerate(bonds):
            price = {"bond": one["bond"], "yield": 0.04 + (step + n) / 500}
            events.append({"type": "price", "date": day} | price)
    held = {"type": "position", "bond": bonds[0]["bond"], "portfolio": "fund"}
    events += [
        *(held | {"date": "2020-02-03", "face": 2e6}, held | {"date": "2020-10-02", "face": 1e6}),
        bonds[1] | {"date": "2020-08-03", "coupon": 0.09},
        bond("2020-09-01", "LATE", bonds[2]["issuer"], holding=1e6),
        *(default("2020-06-03", bonds[3]["issuer"]), clock("2020-04-28"), clock("2020-12-29")),
        *(
            default(f"2020-{month:02}-1{n}", f"F{month}{n}")
            for month in range(1, 13)
            for n in (1, 2)
        ),
        *(quote(f"2020-{month}-02", None, 1.1, "EURUSD") for month in ("07", "08")),
    ]
    return sorted(events, key=lambda event: event["date"])


@pytest.fixture(scope="module")
def asked(market):
    return enquiries(market)


@pytest.mark.parametrize("day", ["2020-01-03", "2020-05-04", "2020-06-30", "2020-12-31"])
def test_every_past_result_comes_from_checkpoints_and_equals_a_fresh_books(asked, market, day):
    kinds = check_past(asked, market, day)
    assert kinds >= {"issuer", "bond"} and (day < "2020-12" or len(kinds) == 9)
    # A part that is named here has a table that past_store does not know.
    assert set(afresh(asked, day)) <= {"feeds", "issuers"}
    assert asked.result("issuer", market[0].get("issuer", ""), date("2001-01-01")) is None


def test_a_past_that_later_facts_have_changed_is_computed_afresh():
    def price(day, name, clean):
        return {"type": "price", "date": day, "bond": name, "clean": clean}

    events = [
        *(rating("2024-01-02", "BBB"), rating("2024-01-02", "B", "GONE"), bond("2024-01-02")),
        *(*curve("2024-01-02"), price("2024-01-10", "ACME-30", 97), price("2024-01-10", "B2", 90)),
        *(price("2024-02-12", "B2", 91), rating("2024-02-05", "D", "GONE")),
        *(bond("2024-04-02", "B2"), default("2024-04-03", "GONE") | {"amount": 5.0}),
        {"type": "curve", "date": "2024-05-02", "series": "UST", "quotes": "zero"},
        clock("2024-06-03"),
    ]
    asked = enquiries(events)
    for day, parts in (("2024-03-01", {"valuation", "defaults"}), ("2024-04-15", {"valuation"})):
        assert set(afresh(asked, day)) - {"feeds", "issuers"} == parts
        assert check_past(asked, events, day) >= {"bond", "defaults", "curve"}


def test_a_bond_is_priced_as_if_it_had_been_sent_and_the_book_stays_as_it_was(asked, market):
    before, today = asked.book.results(), str(asked.book.date)
    known = [event for event in market if event["type"] == "bond"]
    quoted, defaulted, plain = (known[n]["issuer"] for n in (0, 3, 7))
    calls = [{"date": "2025-06-15", "price": 101}]
    trials = [
        bond(today, "NEW", quoted, holding=1e6),
        bond("2020-02-03", "NEW", quoted, calls=calls),
        bond("2020-02-03", "NEW", defaulted),
        bond(today, "NEW", plain, rating="CCC", currency="EUR"),
        bond("2021-04-06", "NEW", plain),
        bond(today, "NEW", plain.lower() + " inc."),
        known[0] | {"date": today, "coupon": 0.11},
    ]
    for trial in trials:
        expected = Book(SETTINGS, _store=_copy_of(asked.book._store))
        expected.apply([trial])
        assert asked.price(parse_event(trial)) == expected.get("bond", trial["bond"]), trial
    assert asked.book.results() == before
    with pytest.raises(CreditstreamError, match="no price"):
        asked.price(parse_event(trials[0] | {"removed": True}))


def _copy_of(store):
    other = type(store)()
    other.tables = {name: dict(rows) for name, rows in store.tables.items()}
    return other


def test_answers_follow_new_and_late_events(market):
    early, late = market[::2], market[1::2]
    asked, shift, day = enquiries(early), {"curve_shift": 0.01}, "2020-07-15"
    asked.what_if(shift, date(day))
    asked.take([*map(parse_event, late)])
    assert asked.what_if(shift) == what_if(fresh(market), **shift)
    assert asked.what_if(shift, date(day)) == what_if(fresh(market, day), **shift)

"""Value alerts in a book with prices and issuers' spreads."""

import datetime as dt
import random

import pytest
from creditstream.engine import Book
from creditstream.engine.book.parts import with_inputs
from creditstream.engine.valuation.part import ValuationPart
from support.contract import check_contract
from support.events import bond, curve, default, rating

PARTS = with_inputs(ValuationPart)
NAMES = [f"{issuer}{year}" for issuer in "XY" for year in (27, 34, 44)]


def on(days):
    return dt.date(2024, 1, 20) + dt.timedelta(days)


def price(day, name, clean):
    return {"type": "price", "date": on(day), "bond": name, "clean": clean}


def cds(day, issuer, value):
    return {"type": "issuer_spread", "date": on(day), "issuer": issuer, "value": value}


def opening():
    bonds = [bond(on(0), n, n[0], maturity=f"20{n[1:]}-06-15", holding=1e6) for n in NAMES]
    bonds.append(bond(on(0), "T", None, maturity="2040-06-15"))
    quotes = [price(0, "X27", 101), price(0, "X34", 96), cds(0, "Y", 0.02)]
    return [*curve(on(0)), rating(on(0), "BBB", "X"), rating(on(0), "BB", "Y"), *bonds, *quotes]


def book_with(*events):
    book = Book(_parts=PARTS)
    book.apply([*opening(), *events])
    return book


def moves(results):
    return [r for r in results if r.kind == "alert" and r.rule.endswith("_move")]


def test_a_far_price_raises_an_alert_and_its_correction_retracts_it():
    book = book_with()
    before = {result.key: result.clean for result in book.results("bond")}
    assert not moves(book.apply([price(1, "X27", 100.8)]))
    (alert,) = moves(book.apply([price(1, "X34", 72)]))
    profit = sum(book.get("bond", name).clean - before[name] for name in NAMES[:3]) * 1e4
    assert alert.subject == "X" and alert.numbers["change"] <= -0.25
    assert alert.numbers["profit"] == pytest.approx(profit)
    assert [undone.retracted for undone in moves(book.apply([price(1, "X34", 95)]))] == [True]
    assert [alert.subject for alert in moves(book.apply([price(2, "T", 60)]))] == ["T"]


@pytest.mark.parametrize("news", [[rating(on(1), "CCC", "X")], curve(on(1), 0.05)])
def test_no_alert_claims_a_move_that_quoted_bonds_did_not_make(news):
    removed = {"type": "bond", "date": on(0), "removed": True}
    others = [removed | {"bond": name} for name in ("X44", "Y27", "Y34", "Y44", "T")]
    steady = [price(1, "X27", 101), price(1, "X34", 96)]
    assert not moves(book_with(*others, *steady).apply(news))
    book = book_with(*others)
    (alert,) = moves(book.apply(news))
    assert alert.numbers["change"] == pytest.approx(book.get("bond", "X34").clean / 96 - 1)
    book.apply(steady)
    assert not moves(book.results("alert"))


def news_of(seed):
    rng, level, day = random.Random(seed), 0.03, 0
    for step in range(28):
        day, draw = day + rng.choice([1, 1, 4]), rng.random()
        if step == 24:
            yield [default(on(day), "X")]
        elif draw < 0.35:
            yield [price(day, rng.choice(NAMES[:3]), rng.uniform(80, 100))]
        elif draw < 0.55:
            yield [cds(day, "Y", rng.uniform(0.01, 0.05))]
        elif draw < 0.8:
            yield [rating(on(day), rng.choice(["A", "BB", "B-"]), rng.choice("XY"))]
        else:
            yield curve(on(day), level := level + rng.gauss(0, 0.005))


@pytest.mark.parametrize("seed", range(2))
def test_an_alerts_change_is_the_published_change(seed):
    book, sent, events = book_with(), [], []
    for news in news_of(seed):
        before = {result.key: result.clean for result in book.results("bond")}
        found, first = moves(book.apply(news)), news[0]
        own = first.get("bond", "")[:1] or first.get("issuer", "")
        changes = [
            r.clean / before[r.key] - 1 for r in book.results("bond") if r.key.startswith(own)
        ]
        largest = max(changes, key=abs)
        if not (own or found):
            # A mark also moves as its quote ages, which is no move of the curve's.
            largest = book.get("bond", "T").clean / before["T"] - 1
        expected = [largest] if abs(largest) >= (0.05 if own else 0.03) else []
        assert [a.numbers["change"] for a in found] == pytest.approx(expected, rel=1e-9), news
        sent, events = sent + found, events + news
    assert len(sent) > 8 and sent == moves(book_with(*events).results("alert"))


def test_several_causes_on_a_day_keep_the_contract():
    days = [event for news in news_of(0) for event in news][:20]
    same_days = [price((e["date"] - on(0)).days, "Y34", 70 + n) for n, e in enumerate(days)]
    events = [*opening(), *days, *{event["date"]: event for event in same_days}.values()]
    check_contract(sorted(events, key=lambda event: event["date"]), ["alert"], parts=PARTS)


def test_in_a_large_book_a_days_spreads_are_valued_together_and_each_alone():
    issuers = [f"I{number:02}" for number in range(70)]
    events = [*curve(on(0)), *(rating(on(0), "BB", name) for name in issuers)]
    events += [bond(on(0), f"{name}-34", name, maturity="2034-06-15") for name in issuers]
    events += [cds(0, name, 0.02 + number / 1e4) for number, name in enumerate(issuers)]
    news = [cds(1, name, 0.032 + number / 1e4) for number, name in enumerate(issuers[:5])]
    book, changes = Book(_parts=PARTS), {}
    book.apply(events)
    for one in news:
        name = f"{one['issuer']}-34"
        before = book.get("bond", name).clean
        book.apply([one])
        changes[one["issuer"]] = book.get("bond", name).clean / before - 1
        book.apply([one | {"retracted": True}])
    together = Book(_parts=PARTS).apply([*events, *news, cds(2, "I69", 0.0269)])
    found = {alert.subject: alert.numbers["change"] for alert in moves(together)}
    assert found == pytest.approx(changes, rel=1e-9)


@pytest.mark.parametrize("quoted", [0, 3])
def test_a_first_spread_among_few_peers_is_the_published_change_in_a_large_book_too(quoted):
    issuers = [f"I{number:02}" for number in range(70)]
    events = [*curve(on(0)), *(rating(on(0), "BB", name) for name in issuers)]
    events += [bond(on(0), f"{name}-44", name, maturity="2044-06-15") for name in issuers]
    book = Book(_parts=PARTS)
    book.apply([*events, *(cds(0, name, 0.02) for name in issuers[:quoted])])
    before = book.get("bond", "I50-44").clean
    (alert,) = moves(book.apply([cds(1, "I50", 0.045)]))
    change = book.get("bond", "I50-44").clean / before - 1
    assert alert.numbers["change"] == pytest.approx(change, rel=1e-9)


def test_the_curve_that_a_floater_follows_raises_a_market_move():
    floater = bond(on(0), "F", None, maturity="2034-06-15", index="SOFR", margin=0.01)
    discounts = {"type": "curve", "date": on(0), "series": "UST", "discounts": True}
    book = Book(_parts=PARTS)
    book.apply([discounts, *curve(on(0)), *curve(on(0), 0.03, "SOFR"), floater])
    before = book.get("bond", "F").clean
    (alert,) = moves(book.apply(curve(on(1), 0.02, "SOFR")))
    assert (alert.rule, alert.subject) == ("market_move", "SOFR")
    assert alert.numbers["change"] == pytest.approx(book.get("bond", "F").clean / before - 1, 1e-3)

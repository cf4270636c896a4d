import random

import pytest
from creditstream.engine import Book, Settings
from support.contract import check_contract
from support.events import bond, book_of, curve, position, published, rating

DAY, NEXT, LATER = "2024-01-05", "2024-01-08", "2024-01-09"
QUICK = Settings(valuation={"scenarios": 1000})
MARKET = [*curve(DAY), rating(DAY, "BBB")]
LOTS = [
    position("2024-01-02", 2e6, portfolio="fund", lot="a"),
    bond(DAY, holding=1e6),
    position(DAY, 3e6, portfolio="fund", lot="b"),
    position(DAY, -5e5, portfolio="hedge"),
    position(NEXT, 1e6, portfolio="fund", lot="a"),
]


def test_lots_add_up_by_portfolio_bond_and_issuer():
    book = book_of(*MARKET, *LOTS, settings=QUICK)
    held, issuer = book.get("bond", "ACME-30"), book.get("issuer", "ACME")
    assert (held.holding, held.holdings) == (4.5e6, {"fund": 4e6, "hedge": -5e5, "main": 1e6})
    assert held.market_value == pytest.approx(4.5e4 * held.dirty) == issuer.exposure
    values = {name: face * held.dirty / 100 for name, face in held.holdings.items()}
    assert {one.key: one.value for one in book.results("portfolio")} == pytest.approx(values)
    assert issuer.exposures == pytest.approx(values)


@pytest.mark.parametrize(
    ("events", "holding"),
    [
        ([position(NEXT, 2e6)], 2e6),
        ([position(DAY, 2e6, portfolio="main")], 2e6),
        ([position(NEXT, 2e6, lot="more")], 3e6),
        ([position(NEXT, 0)], None),
        ([position(NEXT, 2e6), bond(LATER, coupon=0.06)], 2e6),
        ([position(NEXT, 2e6), bond(LATER, holding=0)], None),
        ([position(NEXT, 2e6), position(NEXT, 2e6, retracted=True)], 1e6),
    ],
)
def test_a_bonds_holding_is_the_unnamed_lot_of_the_books_own_portfolio(events, holding):
    book = book_of(*MARKET, bond(DAY, holding=1e6))
    for event in events:
        book.apply([event])
    assert book.get("bond", "ACME-30").holding == holding


def test_subscribers_see_exposure_follow_the_market_and_the_positions():
    book, seen = Book(QUICK), []
    for batch in (MARKET, LOTS, curve(LATER, 0.05), [position(LATER, 0, portfolio="hedge")]):
        seen += book.apply(batch)
        assert published(seen)["issuer", "ACME"] == book.get("issuer", "ACME").to_dict()
    assert [one.key for one in book.results("portfolio")] == ["fund", "main"]


def test_a_bond_with_no_value_counts_at_face_and_says_so():
    issuer = book_of(rating(DAY, "BBB"), *LOTS).get("issuer", "ACME")
    assert issuer.exposure == issuer.exposure_at_face == 4.5e6


def test_an_alert_counts_what_was_held_when_its_day_began():
    cut = rating(NEXT, "CCC")
    events = [*MARKET, *LOTS, cut, position(LATER, 9e9, portfolio="fund")]
    random.Random(0).shuffle(events)
    profits = [
        [alert.numbers["profit"] for alert in book.results("alert") if alert.rule == "value_move"]
        for book in (book_of(*events), book_of(*MARKET, bond(DAY, holding=5.5e6), cut))
    ]
    assert profits[0] == profits[1] and profits[0][0] < 0


def test_positions_keep_the_contract():
    events = [*MARKET, *LOTS, rating(LATER, "CCC"), position(LATER, 7e6, "no terms")]
    check_contract(sorted(events, key=lambda event: event["date"]), ["portfolio"], QUICK)


def test_after_each_event_the_jobs_and_alerts_that_were_sent_are_current():
    def on(day, type, **fields):
        return {"type": type, "date": day} | fields

    events = [
        *(*MARKET, *LOTS, *curve(LATER, 0.04), rating(NEXT, "BB", "TOP", sector="Energy")),
        *(bond(DAY, name, name) for name in ("U", "V")),
        *(position(DAY, 4e6, name, portfolio=name) for name in ("U", "V", "W")),
        *(on(day, "price", bond="U", clean=90) for day in (NEXT, LATER)),
        *(on(day, "spread", grade="BBB", value=0.03) for day in (DAY, LATER)),
        on(DAY, "issuer", issuer="ACME", parent="TOP"),
        on(LATER, "default", issuer="V"),
        *(
            bond(DAY, "E", None, currency="EUR", holding=1e6),
            on(NEXT, "rate", series="EURUSD", value=1.1),
        ),
    ]
    random.Random(0).shuffle(events)
    events += [event | {"retracted": True} for event in events[:6]]
    book, seen = Book(QUICK), []
    for event in events:
        seen += book.apply([event])
        while taken := book._take_job():
            seen += book._finish_job(*taken[:2], taken[2]())
        assert published(seen) == published(book.results()), event
    assert published(seen) == published(book_of(*events, settings=QUICK).results())


@pytest.mark.parametrize("portfolio", ["main", "fund"])
def test_a_holding_that_a_later_list_omits_is_noted_until_it_is_closed(portfolio):
    def held(day, name, face=1e6):
        if portfolio == "main":
            return bond(day, holding=face) | {"bond": name}
        return position(day, face, portfolio=portfolio, snapshot=True) | {"bond": name}

    terms = [bond("2024-01-02") | {"bond": name} for name in "PQR"]
    book = book_of(*MARKET, *terms, *(held(DAY, name) for name in "PQR"), settings=QUICK)
    for event, is_noted in [(held(NEXT, "P"), 0), (held(NEXT, "Q"), 1), (held(NEXT, "R", 0), 0)]:
        book.apply([event])
        assert (
            "face of 0: 1, such as R." in (book.get("portfolio", portfolio).note or "")
        ) == is_noted

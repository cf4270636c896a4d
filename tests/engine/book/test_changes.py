"""What has changed since a date, checked against fresh books of either date."""

import datetime as dt

import pytest
from creditstream.engine import CreditstreamError, changes
from creditstream.engine.portfolio.profit import PARTS
from pytest import approx
from support.events import bond, book_of, curve, default, position, quote, rating

FIRST, SINCE, TODAY = "2024-03-01", dt.date(2024, 3, 4), "2024-03-11"


def spreads(date, times=1.0):
    levels = {"A": 0.008, "BBB": 0.014, "BB": 0.03, "B": 0.05}
    return [
        {"type": "spread", "date": date, "grade": grade, "tenor": "5Y", "value": value * times}
        for grade, value in levels.items()
    ]


def of(type, date, value, **names):
    return {"type": type, "date": date, "clean" if type == "price" else "value": value} | names


def market(date, level=0.03, times=1.0):
    return [*curve(date, level), *spreads(date, times)]


NAMES = {"ACME": 1e6, "BIG": 9e6, "FREE": None}
BASE = [
    *(rating(FIRST, "BBB", name) for name in NAMES),
    *(bond(FIRST, f"{name}-30", name, holding=face) for name, face in NAMES.items()),
    *(*market(FIRST), *market(str(SINCE))),
]


def value_of(events, day):
    book = book_of(*(event for event in events if event["date"] <= str(day)))
    return sum(one.market_value or 0 for one in book.results("bond"))


def profit_of(*news, base=BASE):
    events = [*base, *news]
    found = changes(book_of(*events), SINCE)
    profit = found.profit
    assert sum(getattr(profit, part) for part in PARTS) == approx(profit.total)
    assert profit.total == approx(sum(one.total for one in profit.issuers))
    assert profit.total == approx(value_of(events, "2100") - value_of(events, SINCE) + profit.paid)
    return found, {part for part in PARTS if abs(getattr(profit, part)) > 1e-3}


@pytest.mark.parametrize(
    ("news", "cause"),
    [
        (market(TODAY, level=0.035), "rates"),
        (market(TODAY, times=1.3), "spreads"),
        ([*market(TODAY), rating(TODAY, "BB")], "ratings"),
        ([*market(TODAY), default(TODAY)], "ratings"),
    ],
)
def test_profit_is_put_down_to_the_one_thing_that_moved(news, cause):
    found, parts = profit_of(*news)
    assert parts == {"carry", cause} and getattr(found.profit, cause) < -10_000
    # A week of a yield near 5%.
    assert found.profit.carry == approx(10e6 * 0.05 * 7 / 365, rel=0.25)
    assert {move.type for move in found.markets} == {"rates": {"curve"}, "spreads": {"spread"}}.get(
        cause, set()
    )


def test_coupons_and_principal_are_no_loss():
    short = bond(FIRST, "SHORT", maturity="2024-03-08", holding=2e6)
    paying = bond(FIRST, "PAYING", maturity="2029-09-06", coupon=0.08, holding=1e6)
    found, parts = profit_of(*market(TODAY), base=[*BASE, short, paying])
    assert found.profit.paid == approx(2e6 * 1.025 + 1e6 * 0.04) and parts == {"carry"}
    assert 0 < found.profit.carry < 20_000 and not found.items


def test_a_quoted_bond_and_an_exchange_rate():
    prices = [
        of("price", day, clean, bond="ACME-30")
        for day, clean in ((FIRST, 99), (str(SINCE), 99), (TODAY, 96))
    ]
    found, parts = profit_of(*market(TODAY, level=0.032), prices[-1], base=[*BASE, *prices[:2]])
    own = next(one for one in found.profit.issuers if one.issuer == "ACME")
    duration = book_of(*BASE, *prices[:2]).get("bond", "ACME-30").effective_duration
    assert parts == {"carry", "rates", "spreads"} and own.rates == approx(
        -1e6 * duration * 0.002, rel=0.05
    )
    moved = next(item for item in found.items if item.bond == "ACME-30")
    assert (moved.before, moved.after, moved.at_risk) == (99, 96, approx(-own.spreads))

    euro = [{"type": "curve", "date": FIRST, "series": "EUR", "currency": "EUR"}]
    euro += [*curve(FIRST, series="EUR"), bond(FIRST, "BUND", None, currency="EUR", holding=1e6)]
    rates = quote(FIRST, None, 1.10, "EURUSD"), quote(TODAY, None, 1.21, "EURUSD")
    profit = changes(book_of(*euro, *rates), SINCE).profit
    assert profit.exchange == approx(0.1 * profit.value_before) == approx(profit.total)


def test_a_bonds_news_has_the_amounts_of_all_its_issuers_holdings():
    prices = [of("price", d, clean, bond="ACME-30") for d, clean in ((str(SINCE), 99), (TODAY, 96))]
    short = bond(FIRST, "ACME-24", maturity="2024-04-15", holding=5e6)
    book = book_of(*BASE, short, *market(TODAY), *prices)
    found = changes(book, SINCE)
    [moved] = [one for one in found.items if one.bond and one.issuer == "ACME"]
    assert moved.issuer_exposure == approx(book.get("issuer", "ACME").exposure)
    [own] = [one.total for one in found.profit.issuers if one.issuer == "ACME"]
    assert moved.issuer_profit == approx(own) and own != approx(moved.profit)


@pytest.fixture(scope="module")
def week():
    news = [
        *(*market(TODAY), rating(TODAY, "BBB-", "BIG"), rating(TODAY, "B", "FREE")),
        *(rating("2024-03-06", "BBB-"), rating(FIRST, "A", agency="Fitch")),
        rating(TODAY, "A", agency="Fitch", watch="negative"),
        *(
            of("share", day, price, issuer="ACME")
            for day, price in ((FIRST, 50), ("2024-03-08", 41))
        ),
        *(rating(day, "A", "SAME", outlook="negative") for day in (FIRST, TODAY)),
        *(of("issuer_spread", day, s, issuer="CDS") for day, s in ((FIRST, 0.01), (TODAY, 0.013))),
        {"type": "position", "date": TODAY, "bond": "FREE-30", "face": 5e5, "portfolio": "fund"},
    ]
    return book_of(*BASE, *news)


def test_news_is_ranked_by_money_at_risk_with_its_reason(week):
    before = week.results()
    found = changes(week, SINCE, portfolio="main", limit=None)
    items = {(item.type, item.issuer): item for item in found.items}
    risks = [item.at_risk for item in found.items]
    assert risks == sorted(risks, reverse=True) and week.results() == before
    # The same notch, on nine times the holding.
    assert items["rating", "BIG"].at_risk > 5 * items["rating", "ACME"].at_risk > 0
    assert items["rating", "ACME"].reason == (
        "Downgraded from BBB to BBB- by S&P on 2024-03-06. "
        "Kept at A by Fitch on 2024-03-11, negative watch."
    )
    assert "below investment grade" in items["rating", "FREE"].reason
    assert (items["rating", "FREE"].held, items["rating", "FREE"].at_risk) == (False, 0)
    assert "fell 18%" in items["share", "ACME"].reason and items["share", "ACME"].at_risk > 0
    assert (
        items["spread", "CDS"].worse and items["risk", "ACME"].after > items["risk", "ACME"].before
    )
    assert items["rating", "BIG"].exposure == approx(week.get("bond", "BIG-30").market_value)
    assert ("rating", "SAME") not in items


def test_filters_and_refusals(week):
    fund = changes(week, SINCE, portfolio="fund", held=True)
    assert {item.issuer for item in fund.items} == {"FREE"} and fund.profit.bonds == 1
    assert not any(item.held for item in changes(week, SINCE, held=False).items)
    few = changes(week, SINCE, types=["rating"], limit=2)
    assert (len(few.items), few.total, few.counts["rating"]) == (2, 3, 3)
    assert "nothing to compare" in changes(week, dt.date(2020, 1, 1)).notes[0]
    assert not changes(week, week.date).items
    assert "shares (2024-03-08)" in changes(week, dt.date(2024, 3, 9)).notes[0]
    with pytest.raises(CreditstreamError, match="after the book's date"):
        changes(week, dt.date(2024, 4, 1))


def test_holdings_loaded_today_have_a_past_and_those_with_no_value_are_named():
    news = [*market(TODAY, level=0.035), rating(TODAY, "BB")]
    loaded = [event | {"date": TODAY} if event["type"] == "bond" else event for event in BASE]
    odd = bond(TODAY, "ODD", "NOBODY", holding=1e6), bond(TODAY, "NEW", issue=TODAY, holding=1e6)
    found, all_along = changes(book_of(*loaded, *news, *odd), SINCE), profit_of(*news)[0].profit
    assert found.profit.left_out == 2 and [note[-4:] for note in found.notes] == ["ODD.", "NEW."]
    assert found.profit.model_copy(update={"left_out": 0}) == all_along


def rating_news(*news, since=SINCE):
    items = changes(book_of(*BASE, *market(TODAY), *news), since, types=["rating"]).items
    return next(item for item in items if item.issuer == "ACME")


@pytest.mark.parametrize("symbol", ["BBB-", "B", "C"])
def test_a_downgrade_puts_at_risk_what_it_takes_off_the_bonds(symbol):
    events = [*BASE, *market(TODAY)]
    fall = value_of(events, TODAY) - value_of([*events, rating(TODAY, symbol)], TODAY)
    assert rating_news(rating(TODAY, symbol)).at_risk == approx(fall, rel=0.1)


def test_bad_news_counts_though_a_rating_begins_or_ends_between_the_dates():
    cut, early = rating("2024-03-06", "B"), dt.date(2020, 1, 1)
    assert rating_news(cut, since=early).at_risk == rating_news(cut).at_risk > 0
    assert rating_news(cut, rating(TODAY, "NR")).worse
    assert rating_news(default(TODAY), since=early).at_risk == approx(600_000)


def test_a_downgrade_that_the_quotes_had_priced_loses_nothing():
    then, now = (of("price", day, 85, bond="ACME-30") for day in (str(SINCE), TODAY))
    profit = profit_of(*market(TODAY), rating(TODAY, "B"), now, base=[*BASE, then])[0].profit
    assert abs(profit.ratings) < 1000 and abs(profit.spreads) < 1000


def test_a_first_quote_far_from_the_model_is_news():
    found, parts = profit_of(*market(TODAY), of("price", TODAY, 60, bond="ACME-30"))
    first = found.items[0]
    assert parts == {"carry", "other"} and "from its first quotes" in first.reason
    assert first.at_risk == approx(1e4 * (first.before - 60), rel=0.01)


def test_holdings_bought_or_sold_since_are_named():
    trades = position(TODAY, 0, "BIG-30"), position(TODAY, 5e6, "FREE-30")
    found = changes(book_of(*BASE, *market(TODAY), *trades), SINCE)
    assert "bought or sold" in found.notes[-1] and found.notes[-1].endswith(": BIG-30, FREE-30.")

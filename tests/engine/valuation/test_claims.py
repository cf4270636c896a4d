import itertools

import pytest
from creditstream.engine import Settings, what_if
from support.events import bond, book_of, default, quote, rating

DAY = "2024-05-03"
GRADES = ("AA", "BBB", "BB", "B", "CCC")


def valued(bonds, quotes, rate=0.0466):
    spreads = [{"type": "spread", "date": DAY, "grade": g, "value": v} for g, v in quotes.items()]
    events = [
        bond(DAY, str(n), grade, coupon=coupon, maturity=f"{2024 + years}-05-03", recovery=recovery)
        for n, (grade, coupon, years, recovery) in enumerate(bonds)
    ]
    ratings = [rating(DAY, grade, grade) for grade in GRADES]
    posted = Settings(valuation={"quality": "posted"})
    book = book_of(quote(DAY, "30Y", rate), *spreads, *ratings, *events, settings=posted)
    return [book.get("bond", str(n)) for n in range(len(bonds))]


def test_a_long_zero_is_near_its_quote():
    for result in valued(
        [("B", 0, years, None) for years in (5, 10, 30)], {"B": 0.029, "CCC": 0.088}
    ):
        assert result.spread == pytest.approx(0.029, abs=0.0015)


@pytest.mark.parametrize("rate", [0.0, 0.0466, 0.1])
@pytest.mark.parametrize("quotes", [{}, {"B": 0.029, "CCC": 0.088}])
def test_a_risky_bond_is_never_worth_more_than_its_twin(quotes, rate):
    terms = list(itertools.product((0, 0.01, 0.03, 0.06), (1, 10, 30, 100), (None, 0.7, 1.0)))
    results = valued([(g, *term) for term in terms for g in (None, *GRADES)], quotes, rate)
    for n, (*_, recovery) in enumerate(terms):
        twin, *risky = (result.dirty for result in results[6 * n : 6 * n + 6])
        assert max(risky) <= twin * (1 + 1e-14)
        assert recovery or max(risky) < twin


@pytest.mark.parametrize("grade", ["BBB", "B", "CCC"])
def test_with_no_quotes_a_low_coupon_recovers_on_face_like_a_high_one(grade):
    low, middle, high = valued([(grade, coupon, 30, None) for coupon in (0.02, 0.05, 0.08)], {})
    assert middle.dirty - low.dirty == pytest.approx(high.dirty - middle.dirty, abs=1e-9)


def test_with_quotes_a_low_coupons_spread_does_not_collapse():
    terms = [("B", coupon, 30, None) for coupon in (0.02, 0.025, 0.03, 0.04)]
    *low, ordinary = valued(terms, {"B": 0.029, "CCC": 0.088})
    assert all(0.9 * ordinary.spread < one.spread < 0.029 for one in low)


def test_the_price_is_continuous_in_the_coupon():
    zero, tiny = valued([("B", 0, 30, None), ("B", 1e-7, 30, None)], {"B": 0.029})
    assert 0 < tiny.dirty - zero.dirty < 1e-3


def test_a_long_zero_is_near_its_quote_at_hidden_quality_too():
    spreads = [{"type": "spread", "date": DAY, "grade": "B", "value": 0.029}]
    spreads.append(spreads[0] | {"grade": "CCC", "value": 0.088})
    zero = bond(DAY, coupon=0, frequency=0, maturity="2054-05-03")
    book = book_of(quote(DAY, "30Y", 0.0466), *spreads, rating(DAY, "B"), zero)
    assert book.get("bond", "ACME-30").spread == pytest.approx(0.029, abs=0.0015)


@pytest.mark.parametrize(("coupon", "maturity"), [(0.08, "2014-03-02"), (0.0, "2039-03-02")])
def test_default_is_a_loss_even_for_a_bond_priced_below_recovery(coupon, maturity):
    day, quotes = "2009-03-02", {"B": 0.1591, "CCC": 0.3511}
    spreads = [{"type": "spread", "date": day, "grade": g, "value": v} for g, v in quotes.items()]
    terms = bond(day, coupon=coupon, maturity=maturity, holding=1e6)
    book = book_of(quote(day, "5Y", 0.02), *spreads, rating(day, "CCC"), terms)
    before, scenario = book.get("bond", "ACME-30"), what_if(book, downgrade={"ACME": "D"})
    assert before.clean < 40 and scenario.bonds[0].profit < 0
    assert scenario.before.default_expected_loss > 0
    book.apply([default("2009-03-03")])
    after = book.get("bond", "ACME-30")
    assert after.clean < before.clean and "below its value at its last rating" in after.note

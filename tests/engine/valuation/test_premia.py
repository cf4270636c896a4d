import datetime as dt
import itertools

import pytest
from creditstream.adapters import read_events
from creditstream.engine import Book, Settings
from creditstream.engine.dates import add_months
from creditstream.engine.scale import GRADES
from support.events import bond, book_of, curve, rating

DAY = dt.date(2024, 3, 20)
QUOTES = {"AAA": 0.005, "AA": 0.007, "A": 0.01, "BBB": 0.016, "BB": 0.03, "B": 0.045, "CCC": 0.1}
POSTED = Settings(valuation={"quality": "posted"})


def spreads(quotes=QUOTES, tenor="5Y"):
    common = {"type": "spread", "date": DAY, "tenor": tenor}
    return [common | {"grade": grade, "value": value} for grade, value in quotes.items()]


def issue(grade, years=5, date=DAY, **terms):
    name = f"{grade} {years} {terms}"
    return bond(date, name, grade, maturity=add_months(date, 12 * years), **terms)


def priced(bonds, events, settings=POSTED):
    ratings = [rating(DAY, terms["issuer"], terms["issuer"]) for terms in bonds]
    book = book_of(*curve(DAY), *ratings, *bonds, *events, settings=settings)
    return [book.get("bond", terms["bond"]) for terms in bonds]


def test_five_year_bonds_of_any_coupon_meet_the_real_quotes(tidy):
    events = read_events(tidy / "grade-spreads.csv", tidy / "treasury-curve.csv").events
    book = book_of(*(rating("2009-01-05", grade, grade) for grade in QUOTES))
    months = [list(month) for _, month in itertools.groupby(events, lambda e: f"{e.date:%Y%m}")]
    for month in months[1::6]:
        bonds = [issue(g, date=month[-1].date, coupon=c) for g in QUOTES for c in (0, 0.05, 0.12)]
        book.apply([*month, *bonds])
        quotes = {event.grade: event.value for event in month if event.type == "spread"}
        for terms in bonds:
            result = book.get("bond", terms["bond"])
            assert result.calibrated
            assert result.spread == pytest.approx(quotes[terms["issuer"]], abs=2e-4), result


def test_recovery_of_plain_face_meets_the_quote_only_at_par():
    plain = Settings(valuation={"quality": "posted", "match_coupons": False})
    (par,) = priced([issue("CCC", coupon=0.1)], spreads())
    bonds = [issue("CCC", coupon=coupon) for coupon in (0.05, par.yield_to_maturity)]
    low, near_par = priced(bonds, spreads(), plain)
    assert near_par.spread == pytest.approx(0.1, abs=2e-4)
    assert low.spread < 0.09


def test_each_tenor_of_each_grade_is_met():
    curves = {1: {"A": 0.006, "B": 0.03}, 3: {"BB": 0.026}, 5: QUOTES, 10: {"A": 0.013, "B": 0.05}}
    events = [e for years, quotes in curves.items() for e in spreads(quotes, f"{years}Y")]
    wanted = [(g, years, value) for years, quotes in curves.items() for g, value in quotes.items()]
    results = priced([issue(g, years, coupon=0.05) for g, years, _ in wanted], events)
    assert [r.spread for r in results] == pytest.approx([value for *_, value in wanted], abs=5e-5)


@pytest.mark.parametrize("events", [[], spreads(), spreads({"BBB": 0.016})])
def test_a_worse_grade_or_a_lower_recovery_never_raises_a_value(events):
    recoveries = (0.6, None, 0.2, 0.0)
    for years, coupon in itertools.product((1, 7, 30), (0.0, 0.03, 0.09)):
        bonds = [
            issue(g, years, coupon=coupon, recovery=r) for g in GRADES[:-1] for r in recoveries
        ]
        prices = [result.dirty for result in priced(bonds, events)]
        by_grade = [prices[start : start + 4] for start in range(0, len(prices), 4)]
        assert all(row == sorted(row, reverse=True) for row in by_grade)
        for column, recovery in zip(zip(*by_grade, strict=True), (60, 40, 20, 0), strict=True):
            pairs = itertools.pairwise(column)
            assert all(worse <= better for better, worse in pairs if better > recovery), column


def test_premia_follow_spreads_and_matrices():
    terms = issue("BB")
    book = book_of(*curve(DAY), rating(DAY, "BB", "BB"), terms, *spreads(), settings=POSTED)
    changed = book.apply(spreads({"Ba2": 0.034}) + spreads({"BB": 0.034}))
    (wider,) = (result for result in changed if result.kind != "issuer")
    assert wider.spread == pytest.approx(0.034, abs=1e-5)
    falls = [
        rating(f"2023-0{m}-05", g, f"X{n}") for n in range(40) for m, g in ((1, "BB"), (5, "B"))
    ]
    book.apply(falls)
    after = book.get("bond", terms["bond"])
    assert after.survival < wider.survival - 0.001
    assert after.spread == pytest.approx(0.034, abs=1e-5)


def test_a_quote_that_cannot_be_met_or_placed_is_named():
    quotes = QUOTES | {"AAA": -0.001, "HY": 0.05}
    top, middle = priced([issue("AAA"), issue("BBB")], spreads(quotes))
    assert "miss AAA 5Y by +" in top.note and "no grade: HY" in top.note
    assert middle.spread == pytest.approx(0.016, abs=1e-5)


def test_a_coarse_scale_takes_the_quote_of_its_own_grade():
    settings = Settings(ratings={"scale": "letter"}, valuation={"quality": "posted"})
    (result,) = priced([issue("BBB-")], spreads(QUOTES | {"BBB-": 0.02}), settings)
    assert result.spread == pytest.approx(0.016, abs=1e-5)


@pytest.mark.parametrize("recovery", [0, 0.4, 1])
def test_absurd_quotes_stop_nothing(recovery):
    book = Book(Settings(valuation={"recovery": recovery}))
    book.apply([rating(DAY, "B", "B"), issue("B", 100, holding=1e300)])
    cases = itertools.product((-0.9, 0.03, 0.9), ("1D", "100Y"), (-1, 0, 1))
    for days, (level, tenor, value) in enumerate(cases, start=1):
        events = [curve(DAY, level)[2], *spreads({"AAA": value, "C": -value}, tenor)]
        book.apply([event | {"date": DAY + dt.timedelta(days)} for event in events])
        result = book.results("bond")[0]
        assert result.note if result.status != "ok" else result.dirty > 0
        assert book.results("portfolio")[0].status in ("ok", "no_values")

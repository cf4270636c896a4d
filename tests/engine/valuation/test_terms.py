import datetime as dt
import itertools

import numpy as np
import pytest
import QuantLib as ql
from creditstream.engine import Bond, InvalidEvent, Settings, ValuationSettings, parse_event
from creditstream.engine.core.store import MemoryStore
from creditstream.engine.valuation.bonds.cashflows import MOST_PAYMENTS, coupons_after
from creditstream.engine.valuation.bonds.table import BondTable
from hypothesis import given, settings
from hypothesis import strategies as st
from support.events import bond, book_of, clock, curve, default, quote, rating

DAY = "2024-01-05"
COUNTERS = {
    "30/360": ql.Thirty360(ql.Thirty360.USA),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "30/360 ISDA": ql.Thirty360(ql.Thirty360.BondBasis),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISMA),
    "ACT/360": ql.Actual360(),
    "ACT/365": ql.Actual365Fixed(),
}
# Issue, first coupon, maturity, month-end rule, and whether the cycle counts from maturity.
SCHEDULES = [
    ("2023-02-28", None, "2025-02-28", True, True),
    ("2023-02-28", None, "2025-02-28", False, True),
    ("2023-08-31", None, "2025-08-31", True, True),
    ("2023-08-30", None, "2025-08-30", False, True),
    ("2023-10-31", None, "2025-04-30", True, True),
    ("2023-11-07", None, "2025-06-15", False, True),
    ("2023-11-07", "2024-06-15", "2025-06-15", False, True),
    ("2023-07-10", "2024-02-29", "2026-02-28", True, True),
    ("2023-11-07", "2024-01-15", "2025-09-03", False, False),
]


@pytest.mark.parametrize("day_count", COUNTERS)
def test_coupons_and_accrued_on_every_day_match_quantlib(day_count):
    days, amounts = np.zeros(MOST_PAYMENTS, np.int64), np.zeros(MOST_PAYMENTS)
    for (issue, first, maturity, month_end, back), frequency in itertools.product(
        SCHEDULES, (1, 2)
    ):
        terms = Bond(
            **bond(issue, maturity=maturity, issue=issue, first_coupon=first),
            **{"frequency": frequency, "day_count": day_count, "end_of_month": month_end},
        )
        table = BondTable(ValuationSettings(), MemoryStore())
        table.update([terms])
        schedule = ql.Schedule(
            *map(ql.Date.from_date, (terms.issue, terms.maturity)),
            *(ql.Period(frequency), ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted),
            ql.DateGeneration.Backward if back else ql.DateGeneration.Forward,
            month_end,
            ql.Date.from_date(terms.first_coupon) if first else ql.Date(),
        )
        peer = ql.FixedRateBond(0, 100, schedule, [0.05], COUNTERS[day_count], ql.Unadjusted)
        span = range(terms.issue.toordinal(), terms.maturity.toordinal())
        accrued = [coupons_after(table.terms[0], day, days, amounts)[1] for day in span]
        expected = [peer.accruedAmount(ql.Date.from_date(dt.date.fromordinal(d))) for d in span]
        assert np.abs(np.subtract(accrued, expected)).max() < 1e-10, terms

        count, _ = coupons_after(table.terms[0], span[0], days, amounts)
        coupons = peer.cashflows()[:-1]
        assert [*days[:count]] == [coupon.date().to_date().toordinal() for coupon in coupons]
        # QuantLib's whole 30/360 coupons are not level around February.
        if "30" not in day_count or terms.maturity.day < 28:
            assert amounts[:count] == pytest.approx([coupon.amount() for coupon in coupons])


def value(chosen=None, **terms):
    book = book_of(*curve(DAY), rating(DAY, "BB-"), bond(DAY, **terms), settings=chosen)
    return book.get("bond", "ACME-30")


def test_settlement_skips_the_weekend():
    result = value(settlement_days=2)
    assert (str(result.as_of), str(result.settlement)) == (DAY, "2024-01-09")
    assert result.accrued == pytest.approx(5 * 24 / 360)
    assert value(settlement_days=2, maturity="2024-01-08").settlement == result.as_of


def test_recovery_comes_from_the_bond_or_else_the_state():
    usual, own = value(), value(recovery=0.1)
    assert value(Settings(valuation={"recovery": 0.1})).dirty == pytest.approx(own.dirty, abs=1e-9)
    junk = Settings(valuation={"recovery_by_grade": dict.fromkeys(["Ba2", "B", "CCC"], 0.1)})
    assert own.dirty < value(junk).dirty < usual.dirty - 2
    assert own.expected_loss > value(junk).expected_loss > usual.expected_loss
    assert value(junk, recovery=0.4).dirty == pytest.approx(usual.dirty, abs=1e-9)
    book = book_of(rating(DAY, "B"), bond(DAY, recovery=0.15), default("2024-02-01"))
    assert book.get("bond", "ACME-30").clean == 15


def test_posted_quality_ignores_the_noise_that_hidden_quality_allows_for():
    noisy, exact = ({"ratings": {"noise": noise}} for noise in (0.3, 0))
    posted = value(Settings(**noisy, valuation={"quality": "posted"}))
    assert posted.dirty == pytest.approx(value(Settings(**exact)).dirty, abs=1e-9)
    assert abs(value(Settings(**noisy)).dirty - posted.dirty) > 0.01


def test_terms_that_are_not_valued_are_flagged():
    flagged = value(features="Sinking fund; callable")
    assert (flagged.status, flagged.ignored) == ("unsupported_terms", ["callable", "sinking_fund"])
    assert "callable" in flagged.note and flagged.dirty == value().dirty
    foreign = value(currency="eur")
    assert (foreign.status, foreign.clean) == ("other_currency", None)
    assert value(Settings(valuation={"currency": "EUR"}), currency="EUR").status == "ok"


def test_a_bond_is_amended_removed_and_restored():
    book = book_of(*curve(DAY), bond(DAY, issuer=None))
    first = book.get("bond", "ACME-30")
    assert book.apply([bond("2024-01-08", issuer=None, coupon=0.06)])[0].clean > first.clean + 4
    removal = {"type": "bond", "date": "2024-01-10", "bond": "ACME-30", "removed": True}
    assert [result.kind for result in book.apply([removal])] == ["removed"]
    assert book.apply([bond("2024-01-09", issuer=None)]) == book.results("bond") == []
    assert book.apply([bond("2024-01-11", issuer=None)])[0].status == "ok"


def bonds_in(results):
    return [result for result in results if result.kind == "bond"]


def test_a_value_names_its_sources_and_says_when_they_are_stale():
    spread = {"type": "spread", "date": DAY, "grade": "BB", "value": 0.03}
    book = book_of(*curve(DAY), rating(DAY, "BB"), bond(DAY))
    bare = book.get("bond", "ACME-30")
    assert (bare.curve, bare.matrix, bare.premia, bare.calibrated) == ("UST", "all", None, False)
    assert "No spread quotes" in bare.note
    (full,) = bonds_in(book.apply([spread]))
    assert (str(full.premia), full.calibrated, full.stale, full.note) == (DAY, True, [], None)
    assert bonds_in(book.apply([clock("2024-01-13")]))[0].stale == ["curve", "premia"]
    assert bonds_in(book.apply(curve("2024-01-13")))[0].note == f"Stale premia, from {DAY}."


@pytest.mark.parametrize(
    ("terms", "reason"),
    [
        ({"first_coupon": "2024-06-15"}, "needs an earlier issue date"),
        ({"issue": DAY, "first_coupon": "2031-01-01"}, "is after maturity"),
        ({"recovery": 40}, "write decimals"),
        ({"currency": "dollars"}, "not a currency code"),
    ],
)
def test_impossible_terms_are_refused(terms, reason):
    with pytest.raises(InvalidEvent, match=reason):
        parse_event(bond(DAY, **terms))


def test_an_amendment_costs_the_same_however_many_came_before():
    def traffic(days):
        store, dates = MemoryStore(), [dt.date(2020, 1, 1) + dt.timedelta(n) for n in range(days)]
        table = BondTable(ValuationSettings(), store)
        table.update(Bond(**bond(date)) for date in dates)
        read, get = [], store.get
        store.get = lambda *args: read.extend(rows := get(*args)) or rows
        table.update([Bond(**bond(dates[-2], coupon=0.06))])
        return sum(map(len, read))

    assert traffic(1000) == traffic(10) > 0


any_date = st.dates(dt.date(1903, 1, 1), dt.date(2198, 12, 28))
any_rate = st.floats(-1, 1) | st.floats(0, 0.1)


@settings(max_examples=50)
@given(
    date=any_date,
    dates=st.lists(any_date, min_size=3, max_size=3, unique=True).map(sorted),
    rates=st.tuples(any_rate, any_rate, any_rate),
    tenor=st.sampled_from(["1D", "9M", "100Y"]),
    coupon=st.floats(0, 1),
    frequency=st.sampled_from([1, 12]),
    day_count=st.sampled_from([*COUNTERS]),
    settlement_days=st.sampled_from([0, 30]),
    holding=st.floats(allow_nan=False, allow_infinity=False),
)
def test_no_valid_terms_or_quotes_stop_the_book(date, dates, rates, tenor, **terms):
    later = date + dt.timedelta(1)
    book = book_of(
        bond(date, **dict(zip(("issue", "first_coupon", "maturity"), dates, strict=True)), **terms),
        *(rating(date, "AAA"), quote(date, tenor, rates[0])),
        {"type": "spread", "date": date, "grade": "B", "value": rates[1]},
        *(rating(later, "C"), quote(later, tenor, rates[2])),
        settings=Settings(valuation={"scenarios": 1000}),
    )
    for result in book.results("bond") + book.results("portfolio"):
        assert result.status == "ok" or result.note

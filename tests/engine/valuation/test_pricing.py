import datetime as dt
import itertools
from types import SimpleNamespace

import numpy as np
import pytest
import QuantLib as ql
from creditstream.engine import Bond, Settings, ValuationSettings
from creditstream.engine.core.store import MemoryStore
from creditstream.engine.ratings.generator import to_generator
from creditstream.engine.valuation.bonds import fixed as pricing
from creditstream.engine.valuation.bonds.table import BondTable
from creditstream.engine.valuation.curves.bootstrap import DiscountCurve
from creditstream.engine.valuation.curves.grade_curves import GradeCurves, GradeModel
from creditstream.engine.valuation.curves.survival import (
    Hazards,
    daily_table,
    discounted_sums,
    historical_hazards,
    monthly_cubics,
)
from creditstream.engine.valuation.instruments.spread_pricer import select
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.linalg import expm, logm
from support.events import bond, book_of, curve, quote, rating

GENERATOR = np.array([[-0.105, 0.1, 0.005], [0.15, -0.23, 0.08], [0, 0, 0]])


def test_values_match_the_reference():
    """Computed apart from this project, by matrix exponential and adaptive quadrature."""
    posterior = np.array([0.7, 0.3])
    # With an even number of steps a year, coupons fall on the grid.
    years, generator = np.arange(5 * 366 + 1) / 366, GENERATOR * 365 / 366
    discount = np.exp(-(0.02 * years + 0.002 * years**2))
    hazards, rates = historical_hazards(generator), np.array([0.5, 0.3])
    table = daily_table(generator, hazards, rates, 5 * 366)
    cubics = monthly_cubics(generator, *hazards, rates, 61)
    by_month, weights = discounted_sums(cubics, discount)
    survival = table[0] @ posterior
    recovery = (by_month[-1, 1] + weights[-1] @ cubics[-1, 1, 1:])[:2] @ posterior
    promised = discount * survival
    assert survival[366] == pytest.approx(0.9725666440862979, abs=1e-10)
    assert survival[-1] == pytest.approx(0.8665542211483289, abs=1e-10)
    assert promised[-1] == pytest.approx(0.7458501301471702, abs=1e-10)
    assert promised[-1] + recovery == pytest.approx(0.7863717639322391, abs=1e-9)
    coupons = 3 * promised[183::183].sum() + 100 * (promised[-1] + recovery)
    assert coupons == pytest.approx(104.4945488689321, abs=1e-7)


def test_survival_follows_hazards_that_change_with_time():
    intensity = np.array([[0.01, 0.3], [0.2, 0.0], [0.05, 0.9]])
    table = daily_table(GENERATOR, Hazards(np.array([0, 12, 36]), intensity), np.ones(2), 2000)
    moves = np.array([[-0.1, 0.1], [0.15, -0.15]])
    for day in (200, 366, 1000, 2000):
        spans = np.diff(np.minimum([0, 365.25, 3 * 365.25, 1e9], day)) / 365
        steps = [
            expm((moves - np.diag(h)) * span) for h, span in zip(intensity, spans, strict=True)
        ]
        assert table[0, day] == pytest.approx(np.linalg.multi_dot(steps).sum(axis=1), abs=2e-7)
    assert table[1] == pytest.approx(1 - table[0], abs=1e-12)


@pytest.mark.parametrize("hazard", [0.001, 0.03, 0.25])
def test_a_constant_hazard_matches_quantlibs_risky_bond_engine(hazard):
    date, rate = dt.date(2024, 3, 21), 0.04
    today = ql.Settings.instance().evaluationDate = ql.Date.from_date(date)
    one = np.zeros(1, int)
    matrices = SimpleNamespace(generator=np.array([[-hazard, hazard], [0, 0]]), notches=one)
    flat = DiscountCurve(np.array([0.0, 365.0]), np.array([0.0, -rate]))
    tables = GradeCurves(GradeModel(matrices, ValuationSettings()), flat, None).tables(11100)
    risk = ql.DefaultProbabilityTermStructureHandle(
        ql.FlatHazardRate(today, ql.makeQuoteHandle(hazard), ql.Actual365Fixed())
    )
    discount = ql.YieldTermStructureHandle(ql.FlatForward(today, rate, ql.Actual365Fixed()))
    cases = itertools.product((2025, 2029, 2054), (0.0, 0.07), (None, 0.0, 0.7), (0, 2))
    for year, coupon, recovery, lag in cases:
        coupon = max(coupon, 0.04 * (year == 2054))  # a long zero recovers on less than its face
        terms = bond(date, coupon=coupon, maturity=f"{year}-06-15", frequency=4)
        bonds = BondTable(ValuationSettings(), MemoryStore())
        bonds.update([Bond(**terms, recovery=recovery, settlement_days=lag)])
        out = np.zeros((1, len(pricing.FIGURES)))
        chosen = select(bonds.terms, one, one + date.toordinal())
        pricing.price_bonds(chosen, one, np.ones((1, 1)), tables, out, pricing.NO_STATE_VALUES)
        schedule = ql.MakeSchedule(ql.Date(15, 3, 2024), ql.Date(15, 6, year), ql.Period("3M"))
        counter = ql.Thirty360(ql.Thirty360.USA)
        calendar = ql.WeekendsOnly()
        coupons = ql.FixedRateLeg(schedule, counter, [100], [coupon], ql.Unadjusted)
        peer = ql.Bond(lag, calendar, ql.Date(15, 3, 2024), coupons)
        peer.setPricingEngine(
            ql.RiskyBondEngine(risk, 0.4 if recovery is None else recovery, discount)
        )
        assert out[0, pricing.DIRTY] == pytest.approx(peer.dirtyPrice(), abs=0.01)
        assert out[0, pricing.ACCRUED] == pytest.approx(peer.accruedAmount(), abs=1e-10)


def test_a_matrix_whose_logarithm_has_a_negative_rate_gives_a_valid_generator():
    matrix = np.array([[0.9, 0.1, 0], [0.1, 0.8, 0.1], [0, 0, 1]])
    assert logm(matrix)[0, 2] < 0
    generator = to_generator(matrix, 1.0)
    assert (generator[~np.eye(3, dtype=bool)] >= 0).all()
    assert generator.sum(axis=1) == pytest.approx(0, abs=1e-15)
    assert expm(generator) == pytest.approx(matrix, abs=0.01)


@given(st.lists(st.floats(0, 10), min_size=6, max_size=6))
def test_survival_never_rises(rates):
    hazards = Hazards(np.array([0, 3, 20]), np.reshape(rates, (3, 2)))
    survival = daily_table(GENERATOR, hazards, np.zeros(2), 4000)[0]
    assert (survival[0] == 1).all() and (np.diff(survival, axis=0) <= 0).all()
    assert survival.min() >= 0


def test_a_price_can_be_rebuilt_from_the_published_results():
    today = dt.date(2024, 3, 20)
    book = book_of(
        rating("2024-01-05", "BB"),
        rating("2024-01-05", "B2", agency="Moody's"),
        bond("2024-01-05"),
        *curve(today),
        settings=Settings(ratings={"model": "noisy"}),
    )
    generator = logm(book.get("migration", "all").transition).real
    quality = np.array([*book.get("issuer", "ACME").quality.values()])
    ends = [(2024, 6), (2025, 3), (2029, 3), (2034, 3)]
    knots = [0, *((dt.date(year, month, 20) - today).days / 365 for year, month in ends)]
    logs = np.log([1, *book.get("curve", "UST").discount.values()])
    dates = [dt.date(year, month, 15) for year in range(2024, 2031) for month in (6, 12)][:-1]
    times = np.array([(date - today).days / 365 for date in dates])
    amounts = np.array([2.5] * 12 + [102.5])

    def discounted_law(t):
        return np.exp(np.interp(t, knots, logs)) * quality @ expm(generator * t)

    promised = amounts @ [discounted_law(t)[:-1].sum() for t in times]
    recovered = quad(lambda t: discounted_law(t) @ generator[:, -1], 0, times[-1], points=knots[:4])
    result = book.get("bond", "ACME-30")
    assert result.dirty == pytest.approx(promised + 40 * recovered[0], abs=1e-6)
    assert result.accrued == pytest.approx(5 * 95 / 360)
    assert result.clean == pytest.approx(result.dirty - result.accrued)
    with_spread = np.exp(np.interp(times, knots, logs) - result.spread * times)
    assert amounts @ with_spread == pytest.approx(result.dirty, abs=1e-9)
    assert book.get("issuer", "ACME").pd["5"] == pytest.approx((quality @ expm(generator * 5))[-1])
    default = (quality @ expm(generator * times[-1]))[-1]
    assert result.survival == result.implied_survival == pytest.approx(1 - default, abs=1e-8)
    assert result.expected_loss == pytest.approx(60 * default, abs=1e-6)
    assert result.spread_duration == pytest.approx(times * amounts @ with_spread / result.dirty)


@pytest.mark.parametrize("frequency", [1, 2, 4, 12])
@pytest.mark.parametrize("day_count", ["30/360", "ACT/ACT"])
def test_yield_accrued_and_duration_match_quantlib(frequency, day_count):
    terms = bond("2024-01-05", issue="2024-01-03", frequency=frequency, day_count=day_count)
    result = book_of(rating("2024-01-05", "BB"), terms, *curve("2024-03-20")).get("bond", "ACME-30")
    schedule = ql.MakeSchedule(
        ql.Date(3, 1, 2024), ql.Date(15, 6, 2030), ql.Period(frequency), backwards=True
    )
    counter = {
        "30/360": ql.Thirty360(ql.Thirty360.USA),
        "ACT/ACT": ql.ActualActual(ql.ActualActual.ISMA),
    }[day_count]
    peer = ql.FixedRateBond(0, 100, schedule, [0.05], counter, ql.Unadjusted)
    today = ql.Date(20, 3, 2024)
    rate = ql.InterestRate(result.yield_to_maturity, counter, ql.Compounded, frequency)
    assert result.accrued == pytest.approx(peer.accruedAmount(today), abs=1e-10)
    assert result.clean == pytest.approx(ql.BondFunctions.cleanPrice(peer, rate, today), abs=1e-9)
    duration = ql.BondFunctions.duration(peer, rate, ql.Duration.Modified, today)
    assert result.duration == pytest.approx(duration, abs=1e-9)
    bumped = ql.BondFunctions.basisPointValue(peer, rate, today)
    assert result.dv01 == pytest.approx(-bumped, rel=1e-3)


def test_a_coupon_that_falls_today_has_been_paid():
    terms = bond("2024-01-05", issuer=None)
    before, after = (
        book_of(terms, *curve(f"2024-06-{day}")).results("bond")[0] for day in (14, 15)
    )
    assert after.accrued == 0
    assert before.dirty - after.dirty == pytest.approx(2.5, abs=0.02)
    assert after.spread == pytest.approx(0, abs=1e-13)


def test_a_zero_coupon_bond_is_worth_its_discount_factor():
    terms = bond("2024-03-20", issuer=None, coupon=0, frequency=0, maturity="2029-03-20")
    book = book_of(terms, *curve("2024-03-20"))
    expected = 100 * book.get("curve", "UST").discount["5Y"]
    assert book.results("bond")[0].clean == pytest.approx(expected, abs=1e-11)


def test_the_last_period_has_the_streets_simple_yield():
    terms = bond("2024-03-15", issuer=None, coupon=0.04625, maturity="2024-04-15")
    (result,) = book_of(terms, quote("2024-03-15", "1M", 0.055)).results("bond")
    assert result.yield_to_maturity == pytest.approx((102.3125 / result.dirty - 1) * 12, abs=1e-13)

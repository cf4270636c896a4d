import datetime as dt

import numpy as np
import pytest
import QuantLib as ql
from creditstream.engine import Bond
from creditstream.engine.events import DAY_COUNTS
from creditstream.engine.valuation.cashflows import CashFlows
from creditstream.engine.valuation.pricing import credit_table, risky_price, value_table
from scipy.integrate import quad
from scipy.linalg import expm, logm
from support.events import bond, book_of, curve, rating


def test_values_match_the_reference():
    """Computed apart from this project, by matrix exponential and adaptive quadrature."""
    generator = np.array([[-0.105, 0.1, 0.005], [0.15, -0.23, 0.08], [0, 0, 0]])
    posterior = np.array([0.7, 0.3])
    years = np.arange(5 * 366 + 1) / 366  # an even number of steps a year puts coupons on the grid

    def price(recovery, steps, amounts):
        credit = credit_table(generator, np.array(recovery), 1 / 366, 5 * 366)
        values = value_table(credit, -(0.02 * years + 0.002 * years**2))
        return risky_price(*values, posterior, np.array(steps), np.array(amounts))

    survival = credit_table(generator, np.zeros(2), 1 / 366, 5 * 366).survival @ posterior
    assert survival[366] == pytest.approx(0.9725666440862979, abs=1e-12)
    assert survival[-1] == pytest.approx(0.8665542211483289, abs=1e-12)
    assert price([0, 0], [1830], [100.0]) == pytest.approx(74.58501301471702, abs=1e-10)
    assert price([0.5, 0.3], [1830], [100.0]) == pytest.approx(78.63717639322391, abs=1e-7)
    coupons = price([0.5, 0.3], range(183, 1831, 183), [3.0] * 9 + [103.0])
    assert coupons == pytest.approx(104.4945488689321, abs=1e-7)


def test_a_price_can_be_rebuilt_from_the_published_results():
    today = dt.date(2024, 3, 20)
    book = book_of(
        rating("2024-01-05", "BB"),
        rating("2024-01-05", "B2", agency="Moody's"),
        bond("2024-01-05"),
        *curve(today),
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


def test_accrued_from_a_february_month_end():
    years = [30 / 360, 31 / 360, 32 / 360, 31 / 184 / 2, 31 / 360, 31 / 365]
    for day_count, expected in zip(DAY_COUNTS, years, strict=True):
        terms = Bond(
            date="2024-01-05", bond="B", coupon=0.06, maturity="2027-02-28", day_count=day_count
        )
        flows = CashFlows(terms)
        assert dt.date.fromordinal(flows.days[1]) == dt.date(2024, 8, 31)
        assert flows.position(dt.date(2024, 3, 31).toordinal())[2] == pytest.approx(6 * expected)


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

import datetime as dt

import numpy as np
import pytest
import QuantLib as ql
from creditstream.engine.event_fields import CALENDARS
from creditstream.engine.valuation.bonds.calendars import advance
from creditstream.engine.valuation.curves.bootstrap import NoCurve, bootstrap, convention_of
from creditstream.engine.valuation.curves.cds import _legs, bootstrap_hazards, cds_maturity
from support.instruments import COUNTERS, CURVE, TODAY, TREASURIES, day, peer_curve, to_ql

SWAPS = {
    "1M": 0.0532,
    "6M": 0.053,
    "1Y": 0.051,
    "18M": 0.049,
    "5Y": 0.043,
    "10Y": 0.041,
    "30Y": 0.038,
}
CDS = {"1Y": 0.0066, "2Y": 0.0105, "3Y": 0.0141, "5Y": 0.0207, "7Y": 0.0249, "10Y": 0.0287}
PEER_CALENDARS = {
    "weekdays": ql.WeekendsOnly(),
    "US": ql.UnitedStates(ql.UnitedStates.GovernmentBond),
    "TARGET": ql.TARGET(),
    "UK": ql.UnitedKingdom(ql.UnitedKingdom.Settlement),
}


def distance(curve, helpers, today=TODAY):
    """The largest difference of discount factors, monthly to 30 years."""
    peer = ql.PiecewiseLogLinearDiscount(to_ql(today), helpers, ql.Actual365Fixed())
    days = np.arange(0, 30 * 365, 30.0)
    return np.abs(np.exp(curve.at(days)) - [peer.discount(n / 365) for n in days]).max()


@pytest.mark.parametrize("shift", [0, -0.05])
@pytest.mark.parametrize("frequency", [1, 2])
@pytest.mark.parametrize("day_count", ["ACT/360", "30/360", "ACT/365"])
def test_swap_curves_match_quantlib(frequency, day_count, shift):
    ql.Settings.instance().evaluationDate = to_ql(TODAY)
    quotes, none = {tenor: rate + shift for tenor, rate in SWAPS.items()}, ql.NullCalendar()
    index = ql.IborIndex(
        "x", ql.Period("3M"), 0, ql.USDCurrency(), none, ql.Unadjusted, False, ql.Actual360()
    )
    helpers = [
        ql.SwapRateHelper(
            rate, ql.Period(tenor), none, frequency, ql.Unadjusted, COUNTERS[day_count], index
        )
        for tenor, rate in quotes.items()
    ]
    curve = bootstrap(TODAY, quotes, convention_of("swap", frequency, day_count))
    assert distance(curve, helpers) < 1e-10


@pytest.mark.parametrize("frequency", [1, 2])
@pytest.mark.parametrize("day_count", ["ACT/ACT", "30E/360", "ACT/365"])
def test_par_curves_match_quantlib(frequency, day_count):
    today = ql.Settings.instance().evaluationDate = to_ql(TODAY)
    quotes = {tenor: rate for tenor, rate in TREASURIES.items() if tenor != "3M"}
    helpers = [
        ql.FixedRateBondHelper(
            ql.makeQuoteHandle(100),
            0,
            100,
            ql.MakeSchedule(today, today + ql.Period(tenor), ql.Period(frequency)),
            [rate],
            COUNTERS[day_count],
            ql.Unadjusted,
        )
        for tenor, rate in quotes.items()
    ]
    curve = bootstrap(TODAY, quotes, convention_of("par", frequency, day_count))
    assert distance(curve, helpers) < 1e-10


@pytest.mark.parametrize("frequency", [0, 1, 2])
@pytest.mark.parametrize("day_count", ["ACT/365", "ACT/360", "30/360"])
def test_zero_rates_match_quantlib(frequency, day_count):
    curve = bootstrap(TODAY, TREASURIES, convention_of("zero", frequency, day_count))
    compounding = ql.Compounded if frequency else ql.Continuous
    for (tenor, rate), log in zip(TREASURIES.items(), curve.log_discount[1:], strict=True):
        peer = ql.InterestRate(rate, COUNTERS[day_count], compounding, frequency or 1)
        factor = peer.discountFactor(to_ql(TODAY), to_ql(TODAY) + ql.Period(tenor))
        assert np.exp(log) == pytest.approx(factor, abs=1e-13)


def peer_hazards(date, spreads, model):
    discount = peer_curve(today=date)
    helpers = [
        ql.SpreadCdsHelper(
            spread,
            ql.Period(tenor),
            0,
            ql.WeekendsOnly(),
            ql.Quarterly,
            ql.Following,
            ql.DateGeneration.CDS2015,
            ql.Actual360(),
            0.4,
            discount,
            True,
            True,
            ql.Date(),
            ql.Actual360(True),
            True,
            model,
        )
        for tenor, spread in spreads.items()
    ]
    return ql.PiecewiseFlatHazardRate(to_ql(date), helpers, ql.Actual365Fixed())


def par_spread(date, tenor, hazards, curve, recovery):
    legs = _legs(date, cds_maturity(date, tenor), curve)
    survival = hazards.survival(np.arange(len(legs.premium), dtype=np.float64))
    defaults = -np.diff(survival, prepend=1.0)
    annuity = legs.premium @ survival + legs.accrued @ defaults
    return (1 - recovery) * (legs.protection @ defaults) / annuity


@pytest.mark.parametrize("scale", [0.2, 1, 3])
@pytest.mark.parametrize(
    "date", ["2024-01-02", "2024-03-19", "2024-03-20", "2024-05-03", "2025-09-22"]
)
def test_cds_curves_reprice_and_match_quantlib(date, scale):
    date, spreads = day(date), {tenor: scale * spread for tenor, spread in CDS.items()}
    ours = bootstrap_hazards(date, spreads, CURVE, 0.4)
    peer = peer_hazards(date, spreads, ql.CreditDefaultSwap.ISDA)
    for (tenor, spread), survival in zip(spreads.items(), ours.survival(ours.days), strict=True):
        end = ql.cdsMaturity(to_ql(date), ql.Period(tenor), ql.DateGeneration.CDS2015)
        assert to_ql(cds_maturity(date, tenor)) == end
        assert par_spread(date, tenor, ours, CURVE, 0.4) == pytest.approx(spread, abs=1e-12)
        assert survival == pytest.approx(peer.survivalProbability(end), abs=2e-4)


def test_quotes_that_make_no_curve_are_named():
    with pytest.raises(NoCurve, match="5Y CDS"):
        bootstrap_hazards(TODAY, {"1Y": 0.2, "5Y": 0.01}, CURVE, 0.4)
    with pytest.raises(NoCurve, match="1Y quote"):
        bootstrap(TODAY, {"1Y": -1.0}, convention_of("zero", 1))


@pytest.mark.parametrize("name", CALENDARS)
def test_settlement_matches_quantlib(name):
    days = np.arange(dt.date(2013, 1, 1).toordinal(), dt.date(2027, 1, 1).toordinal())
    for today, ours in zip(days, advance(name, days, np.full(len(days), 2)), strict=True):
        expected = PEER_CALENDARS[name].advance(to_ql(dt.date.fromordinal(today)), 2, ql.Days)
        assert to_ql(dt.date.fromordinal(ours)) == expected

from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from creditstream.engine.valuation.bonds import fixed as m
from creditstream.engine.valuation.curves.affine_bonds import ShortRate
from creditstream.engine.valuation.instruments.hull_white import HullWhite, from_short_rate
from creditstream.engine.valuation.instruments.measures import CURVE_SHIFT
from support.instruments import (
    OPTION_CASES,
    Case,
    by_quadrature,
    day,
    every,
    figures,
    peer_callable,
    priceable,
    to_ql,
)

TEN_YEAR = OPTION_CASES["10y, callable each coupon from 2y"]


def random_cases(count, seed=0):
    rng = np.random.default_rng(seed)
    for _ in range(count):
        year = rng.integers(2025, 2075)
        maturity = f"{year}-{rng.integers(1, 13):02}-15"
        first = f"{rng.integers(2023, year)}-{rng.integers(1, 13):02}-{rng.integers(1, 29):02}"
        dates = every(int(rng.choice([3, 6, 12, 600])), first, maturity, rng.uniform(90, 115))
        side = "calls" if rng.random() < 0.7 else "puts"
        more = {"call_style": "american" if rng.random() < 0.3 else None}
        yield Case(
            rng.uniform(0, 0.12),
            maturity,
            spread=rng.uniform(-0.02, 0.25),
            lag=int(rng.integers(3)),
            more=more,
            **{side: dates},
        )


@pytest.mark.parametrize("case", OPTION_CASES.values(), ids=list(OPTION_CASES))
def test_prices_match_quantlibs_tree_and_quadrature(case):
    (ours,) = figures([case])
    assert ours[m.CLEAN] == pytest.approx(peer_callable(case, 400).cleanPrice(), abs=0.02)
    wild = HullWhite(0.02, 0.01)
    assert figures([case], wild)[0, m.DIRTY] == pytest.approx(
        by_quadrature(case, wild, 401), abs=0.01
    )


def test_a_settlement_lag_matches_quantlib():
    case = replace(TEN_YEAR, lag=1)
    assert figures([case])[0, m.CLEAN] == pytest.approx(
        peer_callable(case, 400).cleanPrice(), abs=0.02
    )


def test_duration_and_convexity_match_quantlibs_bumped_prices():
    (ours,), shift = figures([TEN_YEAR]), CURVE_SHIFT
    down, level, up = (
        peer_callable(TEN_YEAR, 800, shift=s).dirtyPrice() for s in (-shift, 0, shift)
    )
    assert ours[m.EFFECTIVE_DURATION] == pytest.approx((down - up) / (2 * shift * level), abs=0.02)
    assert ours[m.CONVEXITY] == pytest.approx((down + up - 2 * level) / shift**2 / level, rel=0.1)


@pytest.mark.parametrize("spread", [-0.01, 0.005, 0.03, 0.06])
def test_yield_to_worst_is_quantlibs_lowest(spread):
    case = replace(OPTION_CASES["7y high yield, stepping down"], spread=spread)
    (ours,), counter = figures([case]), ql.Thirty360(ql.Thirty360.USA)
    yields = {}
    for date, price in [*case.calls, (day(case.maturity), 100.0)]:
        dates = ql.MakeSchedule(ql.Date(15, 2, 2024), to_ql(date), ql.Period("6M"))
        bond = ql.FixedRateBond(0, 100, dates, [case.coupon], counter, ql.Unadjusted, price)
        clean = ql.BondPrice(ours[m.CLEAN], ql.BondPrice.Clean)
        yields[date.toordinal()] = bond.bondYield(
            clean, counter, ql.Compounded, 2, ql.Date(3, 5, 2024), 1e-12
        )
    assert ours[m.YIELD_TO_WORST] == pytest.approx(min(yields.values()), abs=1e-9)


def test_options_have_their_sign_the_oas_inverts_and_bonds_are_independent():
    cases = list(random_cases(300))
    ours = figures(cases)[:, : m.SURVIVAL]
    bullets = figures([replace(case, calls=[], puts=[]) for case in cases])
    side = np.array([-1 if case.calls else 1 for case in cases])
    assert (
        np.isfinite(ours).all()
        and (side * (ours - bullets[:, : m.SURVIVAL])[:, m.DIRTY] > -1e-11).all()
    )
    pricer, bonds = priceable(cases)
    oas = pricer.at_prices(bonds, ours[:, m.CLEAN].copy(), measures=False)[:, m.OAS]
    assert oas == pytest.approx([case.spread for case in cases], abs=1e-7)
    clean = pricer.clean_at_yields(bonds, ours[:, m.YIELD].copy())
    assert clean == pytest.approx(ours[:, m.CLEAN], abs=1e-7)
    assert (figures(cases[::-7])[:, : m.SURVIVAL] == ours[::-7]).all()


@pytest.mark.parametrize("maturity", ["2027-08-15", "2039-08-15"])
def test_a_price_stays_right_and_invertible_as_its_call_becomes_sure(maturity):
    calls = every(6, "2024-08-15", maturity)
    cases = [Case(0.12, maturity, calls, spread=s) for s in np.linspace(-0.03, 0.06, 10)]
    ours = figures(cases)
    exact = [by_quadrature(case, nodes=301) for case in cases]
    assert ours[:, m.DIRTY] == pytest.approx(exact, abs=0.003)
    assert ours[0, m.DIRTY] == pytest.approx(exact[0], abs=1e-5)
    pricer, bonds = priceable(cases[:1] * 200)
    clean = np.linspace(ours[0, m.CLEAN], ours[-1, m.CLEAN], 200)
    assert (np.diff(pricer.at_prices(bonds, clean, measures=False)[:, m.OAS]) > 0).all()


def test_an_american_call_stays_open():
    once = Case(0.07, "2034-06-15", [(day("2023-06-15"), 100.0)])
    monthly = replace(once, calls=every(1, "2024-06-02", "2034-06-15"))
    expired, american, listed = figures(
        [once, replace(once, more={"call_style": "american"}), monthly]
    )
    assert expired[m.CLEAN] == pytest.approx(figures([replace(once, calls=[])])[0, m.CLEAN])
    assert american[m.CLEAN] == pytest.approx(listed[m.CLEAN], abs=0.01)


def test_with_no_volatility_the_issuer_takes_the_best_date():
    best = min(
        figures([replace(TEN_YEAR, coupon=0.08, maturity=str(date), calls=[])])[0, m.DIRTY]
        for date, _ in TEN_YEAR.calls
    )
    assert figures([replace(TEN_YEAR, coupon=0.08)], HullWhite(0.0, 0.0))[
        0, m.DIRTY
    ] == pytest.approx(best, abs=1e-8)


@pytest.mark.parametrize("clean", [-50.0, 1e9, np.inf, np.nan])
def test_an_impossible_price_has_no_oas(clean):
    pricer, bonds = priceable([TEN_YEAR])
    assert np.isnan(pricer.at_prices(bonds, np.array([clean]))[0, m.OAS])


def test_a_bullets_own_measures_agree_with_a_shifted_curves():
    never_called = replace(TEN_YEAR, calls=[(day("2030-06-15"), 1000.0)])
    bullet, shifted = figures([replace(TEN_YEAR, calls=[]), never_called])[:, : m.SURVIVAL]
    assert np.delete(bullet, m.DV01) == pytest.approx(np.delete(shifted, m.DV01), rel=2e-4)


def test_a_fit_gives_bounded_parameters():
    assert from_short_rate(None) == from_short_rate(ShortRate(0.05)) == HullWhite()
    assert from_short_rate(ShortRate(0.03, 0.05, 0.002, 0.05, 0.01, True)) == pytest.approx(
        (0.01, 0.05)
    )
    assert from_short_rate(ShortRate(0.001, 40.0, 0.04, 0.001)) == (0.005, 0.1)

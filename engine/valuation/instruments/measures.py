"""Kernels for the price, OAS, yields and durations of any bond, each independently of the others.

Spreads are continuous over the curve, ACT/365 from settlement. A bond with no options has an OAS
equal to its z-spread.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...dates import DAYS_A_YEAR
from ...models.arrays import Floats, kernel
from ..bonds import fixed
from ..bonds.cashflows import accrual_start, year_fraction
from ..bonds.fixed import ACCRUED, CLEAN, DIRTY, OAS, Bonds
from ..bonds.term_lists import NO_CALL, Exercises
from ..bonds.yields import street_yield, yield_discounts
from .callable import dirty_prices, open_exercises
from .hull_white import HullWhite
from .payments import Payments, payments_of

CURVE_SHIFT = 0.0025
_LOWEST_OAS, _HIGHEST_OAS = -1.0, 20.0


class Inputs(NamedTuple):
    """What some bonds need besides their terms.

    discount, index_discount: (days + 1,) factors from the valuation date, to every maturity. The
        second projects floating coupons.
    schedule: the calls and puts to which the terms refer.
    fixings: (bonds,) the index for the current coupon, or NaN.
    """

    discount: Floats
    index_discount: Floats
    model: HullWhite
    schedule: Exercises
    fixings: Floats


@kernel
def price(bonds: Bonds, inputs: Inputs, spreads: Floats, out: Floats, options: Floats) -> None:
    """Prices into ``out`` (bonds, at least PRICES), at ``spreads`` (bonds,).

    options: (bonds,) receives the price less that with no calls or puts.
    """
    for index in range(len(bonds.rows)):
        payments, exercises = _unpack(bonds, inputs, index)
        dirty, straight = dirty_prices(
            payments, exercises, inputs.discount, inputs.model, spreads[index], 0.0
        )
        out[index, CLEAN], out[index, DIRTY] = dirty - payments.accrued, dirty
        out[index, ACCRUED], options[index] = payments.accrued, dirty - straight


@kernel
def implied_oas(bonds: Bonds, inputs: Inputs, clean: Floats, out: Floats) -> None:
    """Dirty price, accrued and OAS into ``out`` (bonds, FIGURES), from ``clean`` (bonds,)."""
    for index in range(len(bonds.rows)):
        payments, exercises = _unpack(bonds, inputs, index)
        dirty = clean[index] + payments.accrued
        out[index, CLEAN], out[index, DIRTY] = clean[index], dirty
        out[index, ACCRUED] = payments.accrued
        out[index, OAS] = _solve_oas(payments, exercises, inputs, dirty)


@kernel
def measure(bonds: Bonds, inputs: Inputs, out: Floats) -> None:
    """The figures from ``YIELD`` to ``COUPON``, given the prices and OAS in ``out``.

    Effective duration and convexity are of the dirty price, for ``CURVE_SHIFT`` either way in
    continuous zero rates at a constant OAS. Floating coupons move with the curve.
    """
    discount, model = inputs.discount, inputs.model
    for index in range(len(bonds.rows)):
        payments, exercises = _unpack(bonds, inputs, index)
        bond, row = bonds.terms[bonds.rows[index]], out[index]
        dirty, oas = row[DIRTY], row[OAS]
        up, _ = dirty_prices(payments, exercises, discount, model, oas, CURVE_SHIFT)
        down, _ = dirty_prices(payments, exercises, discount, model, oas, -CURVE_SHIFT)
        effective = (down - up) / (2 * CURVE_SHIFT * dirty)
        row[fixed.EFFECTIVE_DURATION], row[fixed.DV01] = effective, effective * dirty / 1e4
        row[fixed.CONVEXITY] = (down + up - 2 * dirty) / (CURVE_SHIFT**2 * dirty)
        row[fixed.SPREAD_DURATION], row[fixed.COUPON], row[fixed.SPREAD] = (
            effective,
            bond["coupon"],
            oas,
        )
        if len(exercises):
            row[fixed.SPREAD] = _solve_oas(payments, exercises[:0], inputs, dirty)
        row[fixed.YIELD], row[fixed.DURATION], row[fixed.YIELD_TO_WORST] = _yields(
            bond, payments, exercises, dirty
        )
        if bond["floats_from"]:
            up, _ = dirty_prices(payments, exercises, discount, model, oas + CURVE_SHIFT, 0.0)
            down, _ = dirty_prices(payments, exercises, discount, model, oas - CURVE_SHIFT, 0.0)
            row[fixed.SPREAD_DURATION] = (down - up) / (2 * CURVE_SHIFT * dirty)
            row[fixed.DURATION] = effective
            start = accrual_start(bond, payments.settles)
            years = year_fraction(bond, start, payments.days[0])
            if start >= bond["floats_from"] and years > 0.0:
                row[fixed.COUPON] = payments.coupons[0] / (100.0 * years)


@kernel
def clean_at_yields(bonds: Bonds, inputs: Inputs, yields: Floats) -> Floats:
    """Clean prices (bonds,) at street ``yields`` (bonds,) to maturity."""
    clean = np.empty(len(yields))
    for index in range(len(yields)):
        payments, _ = _unpack(bonds, inputs, index)
        bond = bonds.terms[bonds.rows[index]]
        factors = yield_discounts(bond, payments.settles, payments.days, yields[index])
        value = -payments.accrued
        for k in range(len(factors)):
            value += payments.coupons[k] * factors[k]
        last = factors[-1]
        clean[index] = value / (1.0 - last) if payments.perpetual else value + 100.0 * last
    return clean


@kernel
def level_coupons(bonds: Bonds, inputs: Inputs) -> Floats:
    """The fixed rates (bonds,) that are worth as much as each bond's projected coupons."""
    coupons = np.empty(len(bonds.rows))
    for index in range(len(bonds.rows)):
        payments, _ = _unpack(bonds, inputs, index)
        bond = bonds.terms[bonds.rows[index]]
        start, value, annuity = accrual_start(bond, payments.settles), 0.0, 0.0
        for k in range(len(payments.days)):
            end = payments.days[k]
            factor = inputs.discount[end - payments.today]
            value += factor * payments.coupons[k]
            annuity += factor * 100.0 * year_fraction(bond, start, end)
            start = end
        coupons[index] = max(value / annuity, 0.0) if annuity > 0.0 else 0.0
    return coupons


@kernel
def _unpack(bonds: Bonds, inputs: Inputs, index: int) -> tuple[Payments, Exercises]:
    bond, today = bonds.terms[bonds.rows[index]], bonds.days[index]
    payments = payments_of(
        bond, inputs.fixings[index], today, bonds.settlements[index], inputs.index_discount
    )
    return payments, open_exercises(bond, inputs.schedule, payments)


@kernel
def _solve_oas(payments: Payments, exercises: Exercises, inputs: Inputs, dirty: float) -> float:
    """Secants on the log of the price, which is nearly linear, kept within a bracket.

    NaN if no spread from -100% to 2,000% gives the price. The price has a tiny step where a call
    becomes sure, and one within that step takes the step's spread.
    """
    if not 0.0 < dirty < np.inf:
        return np.nan
    low, high = _LOWEST_OAS, _HIGHEST_OAS
    spread, before, error_before = 0.01, np.nan, np.nan
    slope = -min((payments.days[-1] - payments.settles) / DAYS_A_YEAR, 10.0)
    for attempt in range(80):
        value, _ = dirty_prices(payments, exercises, inputs.discount, inputs.model, spread, 0.0)
        error = math.log(value / dirty) if value > 0.0 else -np.inf
        if abs(error) < 1e-10:
            return spread
        low, high = (spread, high) if error > 0.0 else (low, spread)
        if attempt:
            slope = (error - error_before) / (spread - before)
        before, error_before = spread, error
        spread -= error / slope
        if not low < spread < high:
            spread = 0.5 * (low + high)
    return before if abs(error_before) < 1e-5 else np.nan


@kernel
def _yields(
    bond: Any, payments: Payments, exercises: Exercises, dirty: float
) -> tuple[float, float, float]:
    """The yield to maturity, its duration, and the lowest of that yield and those to each call."""
    count, settles = len(payments.days), payments.settles
    days, amounts, times = payments.days.copy(), payments.coupons.copy(), np.empty(count)
    # At a constant yield a perpetual keeps its price.
    amounts[count - 1] += dirty - payments.accrued if payments.perpetual else 100.0
    to_maturity, duration = street_yield(bond, settles, days, amounts, count, dirty, times)
    worst = to_maturity
    for row in range(len(exercises) - 1, -1, -1):
        day, call = exercises[row]["day"], exercises[row]["call"]
        if call == NO_CALL:
            continue
        while count > 1 and payments.days[count - 2] >= day:
            count -= 1
        coupon = payments.coupons[count - 1] if payments.days[count - 1] == day else 0.0
        days[count - 1], amounts[count - 1] = day, call + coupon
        to_call, _ = street_yield(bond, settles, days, amounts, count, dirty, times)
        if to_call < worst:
            worst = to_call
    return to_maturity, duration, worst

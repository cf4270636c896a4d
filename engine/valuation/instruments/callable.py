"""Callable and putable bonds on the Hull-White lattice. Exercise pays the price plus accrued.

A call or put is Bermudan: it can be used on its date only. An ``american`` call stays open at its
price until the next call date or maturity, and is tried every ``NOTICE_DAYS`` from settlement.
While a bond floats, exercise waits for the next coupon date.
"""

from typing import Any

import numpy as np

from ...dates import DAYS_A_YEAR
from ...models.arrays import Floats, kernel
from ..bonds.cashflows import accrual_start, year_fraction
from ..bonds.term_lists import EXERCISE, NO_CALL, NO_PUT, Exercises
from .hull_white import (
    NODES,
    ROOM,
    HullWhite,
    add_payment,
    exercise,
    present_value,
    roll_back,
    zero_in_state,
    zero_put,
)
from .payments import Payments, discount_factor, present_values

NOTICE_DAYS = 30
_STRAIGHT, _WITH_OPTIONS = range(2)
#: A call that is best even with rates this many deviations up is taken as sure. What that leaves
#: out is under 0.0001 per 100.
_SURE_STATE = 4.0


@kernel
def open_exercises(bond: Any, schedule: Exercises, payments: Payments) -> Exercises:
    """The bond's chances to exercise after settlement and before maturity, at dirty prices."""
    settles, row, end = payments.settles, bond.first_exercise, bond.end_exercise
    extra = (bond.maturity - settles) // NOTICE_DAYS if bond.american else 0
    found = np.empty(end - row + extra, EXERCISE)
    count = coupon = 0
    standing_call, next_try = NO_CALL, settles + NOTICE_DAYS
    while row < end or standing_call < NO_CALL:
        if row < end and (standing_call == NO_CALL or schedule[row]["day"] <= next_try):
            day, call, put = int(schedule[row]["day"]), schedule[row]["call"], schedule[row]["put"]
            row += 1
            if bond.american and call < NO_CALL:
                standing_call = call
        else:
            day, call, put = next_try, standing_call, NO_PUT
        if day >= bond.maturity:
            break
        if day <= settles:
            continue
        while next_try <= day:
            next_try += NOTICE_DAYS
        start, accrued = accrual_start(bond, day), 0.0
        if day > start and 0 < bond.floats_from <= start:
            while payments.days[coupon] < day:
                coupon += 1
            day = payments.days[coupon]
        elif day > start:
            accrued = 100.0 * bond.coupon * year_fraction(bond, start, day)
        call, put = call + accrued, put + accrued
        if count and found[count - 1]["day"] == day:
            count -= 1
            call, put = min(call, found[count]["call"]), max(put, found[count]["put"])
        if day < bond.maturity:
            found[count]["day"], found[count]["call"], found[count]["put"] = day, call, put
            count += 1
    return found[:count]


@kernel
def dirty_prices(
    payments: Payments,
    exercises: Exercises,
    discount: Floats,
    model: HullWhite,
    spread: float,
    shift: float,
) -> tuple[float, float]:
    """The bond's price and its bullet's, at ``spread`` over zero rates that are up by ``shift``.

    ``discount`` is (days + 1,), from the valuation date.
    The bullet is rolled back too, as a control variate. The control is a ratio, since a difference
    loses all accuracy when the bullet is worth many times the call price.
    """
    parts = present_values(payments, discount, spread, shift)
    today, days, resets = payments.today, payments.days, payments.resets
    if len(exercises) > 1 and _is_sure_call(
        payments, parts, exercises, discount, model, spread + shift
    ):
        first, called = exercises[0]["day"], 0.0
        straight = 0.0
        for k in range(len(days)):
            straight += parts[0, k]
            called += parts[0, k] if days[k] <= first else 0.0
        called += exercises[0]["call"] * discount_factor(payments, discount, first, spread + shift)
        return min(called, straight), straight

    values, work, paid = np.zeros((2, NODES)), np.empty((3, ROOM)), np.empty(NODES)
    k, later, optional = len(days) - 1, 0.0, 0.0
    has_call = has_put = False
    for row in range(len(exercises) - 1, -1, -1):
        day, call, put = exercises[row]["day"], exercises[row]["call"], exercises[row]["put"]
        now = (day - today) / DAYS_A_YEAR
        if later:
            roll_back(model, later, now, values, work)
        for node in range(NODES):
            paid[node] = 0.0
        while k >= 0 and days[k] > day:
            add_payment(model, now, (days[k] - today) / DAYS_A_YEAR, parts[0, k], paid)
            if resets[k]:
                add_payment(model, now, (resets[k] - today) / DAYS_A_YEAR, parts[1, k], paid)
            optional += parts[0, k] + parts[1, k]
            k -= 1
        for node in range(NODES):
            values[_STRAIGHT, node] += paid[node]
            values[_WITH_OPTIONS, node] += paid[node]
        factor = discount_factor(payments, discount, day, spread + shift)
        if call < NO_CALL:
            has_call = True
            exercise(values[_WITH_OPTIONS], call * factor, 1.0)
        if put > NO_PUT:
            has_put = True
            exercise(values[_WITH_OPTIONS], put * factor, -1.0)
        later = now

    certain = 0.0
    for earlier in range(k + 1):
        certain += parts[0, earlier] + parts[1, earlier]
    straight = present_value(values[_STRAIGHT])
    ratio = present_value(values[_WITH_OPTIONS]) / straight if straight else 1.0
    if not has_put:
        ratio = min(ratio, 1.0)
    if not has_call:
        ratio = max(ratio, 1.0)
    return certain + optional * ratio, certain + optional


@kernel
def _is_sure_call(
    payments: Payments,
    parts: Floats,
    exercises: Exercises,
    discount: Floats,
    model: HullWhite,
    spread: float,
) -> bool:
    """Whether the first call is so sure that no lattice is needed.

    Passing up a call costs the issuer the payments up to the next, and that call's price, less
    this one's. Each later wait can win back at most a put on the same exchange. So the call is
    sure if the first wait costs more than all those puts. A wait's payments are all taken to be
    as exposed to rates as its last, which errs towards the lattice.
    """
    today, days, k = payments.today, payments.days, 0
    for row in range(len(exercises)):
        if exercises[row]["put"] > NO_PUT or payments.resets[-1] or payments.perpetual:
            return False
    day = exercises[0]["day"]
    first = start = (day - today) / DAYS_A_YEAR
    strike = exercises[0]["call"] * discount_factor(payments, discount, day, spread)
    while days[k] <= day:
        k += 1
    cost = 0.0
    for row in range(1, len(exercises) + 1):
        day, call, paid = days[-1], 0.0, 0.0
        if row < len(exercises):
            day = exercises[row]["day"]
            call = exercises[row]["call"] * discount_factor(payments, discount, day, spread)
        while k < len(days) and days[k] <= day:
            paid, k = paid + parts[0, k], k + 1
        end = (day - today) / DAYS_A_YEAR
        fall = zero_in_state(model, first, end, _SURE_STATE)
        if row == 1:
            cost = (paid + call) * fall - strike
        else:
            cost -= zero_put(model, start - first, end - start, (paid + call) * fall, strike)
        if not cost > 0.0:
            return False
        start, strike = end, call * fall
    return True

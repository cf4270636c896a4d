"""Prices under a rating generator (Korolkiewicz, chapter 4), on a grid of equal steps.

Prices are linear in the issuer's posterior, so everything is tabulated by state once per
curve or generator, and a bond costs one dot product a payment.
"""

from typing import NamedTuple

import numpy as np

from ..models.arrays import Floats, Ints, kernel, propagate
from ..models.migration import transition_over


class CreditTable(NamedTuple):
    """By step and starting state: ``survival``, and ``recovered`` during the next step."""

    survival: Floats
    recovered: Floats


class ValueTable(NamedTuple):
    """By step and starting state: the value of 1 ``promised`` then, and of ``recovery``
    on a face of 1 until then."""

    promised: Floats
    recovery: Floats


def credit_table(generator: Floats, recovery: Floats, step: float, steps: int) -> CreditTable:
    """``generator`` (N, N) ends with default; ``recovery`` (N - 1,) is by state; years."""
    alive = len(generator) - 1
    # With default rates scaled by recovery, the last column of the exponential is the
    # exact integral of exp(Ψt)(λ∘δ) over a step.
    scaled = generator.copy()
    scaled[:-1, -1] *= recovery
    one_step = transition_over(scaled, step)
    moves = one_step[:-1, :-1]
    return CreditTable(
        _powers(moves, np.ones(alive), steps), _powers(moves, one_step[:-1, -1], steps)
    )


def value_table(credit: CreditTable, log_discount: Floats) -> ValueTable:
    """Discount along the curve; recovery within a step is paid at its middle."""
    midpoint = np.exp(0.5 * (log_discount[1:] + log_discount[:-1]))
    recovery = np.zeros(credit.survival.shape)
    np.cumsum(midpoint[:, None] * credit.recovered[:-1], axis=0, out=recovery[1:])
    return ValueTable(np.exp(log_discount)[:, None] * credit.survival, recovery)


@kernel
def risky_price(
    promised: Floats, recovery: Floats, quality: Floats, steps: Ints, amounts: Floats
) -> float:
    """The value of ``amounts`` due at ``steps``, with recovery on a face of 100."""
    price = 0.0
    for state in range(len(quality)):
        value = 100.0 * recovery[steps[-1], state]
        for k in range(len(steps)):
            value += amounts[k] * promised[steps[k], state]
        price += quality[state] * value
    return price


@kernel
def implied_rate(times: Floats, amounts: Floats, price: float) -> tuple[float, float]:
    """The continuous rate that discounts ``amounts`` to ``price``, and their mean time.

    Newton on the log of the value, which is convex and nearly linear in the rate.
    NaN if there is no such rate.
    """
    rate = 0.0
    for _ in range(100):
        value = 0.0
        weighted = 0.0
        for k in range(len(times)):
            present = amounts[k] * np.exp(-rate * times[k])
            value += present
            weighted += times[k] * present
        error = np.log(value / price)
        if abs(error) < 1e-14 and weighted > 0.0:
            return rate, weighted / value
        rate += error * value / weighted
    return np.nan, np.nan


def _powers(matrix: Floats, start: Floats, steps: int) -> Floats:
    """Row k is ``matrix``^k @ ``start``."""
    out = np.empty((steps + 1, len(start)))
    out[0] = start
    _iterate(np.ascontiguousarray(matrix.T), out)
    return out


@kernel
def _iterate(transposed: Floats, rows: Floats) -> None:
    for step in range(len(rows) - 1):
        propagate(rows[step], transposed, rows[step + 1])

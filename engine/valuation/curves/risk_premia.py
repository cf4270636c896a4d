"""Default intensities under which a par bond of each quoted grade has the quoted z-spread.

Migration keeps its historical rates, and the premium is added to the default intensity. There is
one unknown for each quote: its grade's intensity up to that tenor.
"""

from typing import NamedTuple

import numpy as np

from ...models.arrays import Floats, Ints, kernel
from .claims import ACCRETED, CLAIM_ROWS, LAST_TENOR, LEVEL
from .quote_layout import layout_of
from .survival import MONTH_YEARS, Hazards, historical_hazards, multiply, one_month

_HIGHEST_INTENSITY = 10.0
_TOLERANCE = 1e-9  # of spread


class SpreadQuotes(NamedTuple):
    """Continuous z-spreads by state and tenor in months, sorted by both, with no pair twice."""

    state: Ints
    months: Ints
    spread: Floats


class Premia(NamedTuple):
    """``claim`` (months, CLAIM_ROWS, states): a bond with m months to run recovers on a share of
    its face, ``claim[m, LEVEL] + claim[m, BY_COUPON] * coupon``, and a zero on
    ``claim[m, ACCRETED]`` of its accreted value. The last month stands for longer bonds too.
    ``claim[m, LAST_TENOR]`` is the grade's longest quote in months, or 0.

    ``missed`` is the model's spread less each quote, to first order.
    """

    hazards: Hazards
    claim: Floats
    missed: Floats


def no_premia(generator: Floats) -> Premia:
    claim = np.zeros((1, CLAIM_ROWS, len(generator) - 1))
    claim[:, [LEVEL, ACCRETED]] = 1.0
    return Premia(historical_hazards(generator), claim, np.zeros(0))


def calibrate(
    generator: Floats, recovery: Floats, discount: Floats, quotes: SpreadQuotes
) -> Premia:
    """States run from best to default. ``discount`` is by month, to the longest tenor.

    Newton's method. An intensity that would have to pass a bound stays there and drops its quote.
    """
    par_bonds = _ParBonds(generator, recovery, discount, quotes)
    loss = np.maximum(1 - recovery[quotes.state], 0.05)
    point = np.clip(quotes.spread / loss, 0.0, _HIGHEST_INTENSITY)
    best = par_bonds.evaluate(point)
    for _ in range(40):
        worst = _worst(point, best.missed)
        if worst < _TOLERANCE:
            break
        step = _newton_step(point, best.missed, best.jacobian)
        for halvings in range(8):
            trial = np.minimum(np.maximum(point + step / 2**halvings, 0.0), _HIGHEST_INTENSITY)
            found = par_bonds.evaluate(trial)
            if _worst(trial, found.missed) < worst:
                point, best = trial, found
                break
        else:
            break
    return Premia(par_bonds.hazards(point), par_bonds.claim(best), best.missed)


@kernel
def _is_free(intensity: float, missed: float) -> bool:
    return not (intensity <= 0 < missed or (intensity >= _HIGHEST_INTENSITY and missed < 0))


@kernel
def _worst(point: Floats, missed: Floats) -> float:
    """The largest of ``missed`` (quotes,) whose intensity in ``point`` (quotes,) is free."""
    worst = 0.0
    for quote in range(len(point)):
        if _is_free(point[quote], missed[quote]) and not abs(missed[quote]) <= worst:
            worst = abs(missed[quote]) if np.isfinite(missed[quote]) else np.inf
    return worst


@kernel
def _newton_step(point: Floats, missed: Floats, jacobian: Floats) -> Floats:
    """The change in ``point`` (quotes,), given the ``jacobian`` (quotes, quotes) of ``missed``.

    Gauss-Jordan elimination on the largest pivot. An intensity that moves no quote stays as it is.
    """
    size = len(point)
    matrix, wanted, step = jacobian.copy(), missed.copy(), np.zeros(size)
    rows, columns, row_of = np.zeros(size, np.bool_), np.zeros(size, np.bool_), np.full(size, -1)
    for quote in range(size):
        rows[quote] = columns[quote] = _is_free(point[quote], missed[quote])
    least = 0.0
    for _ in range(size):
        largest, row, column = 0.0, 0, 0
        for i in range(size):
            for j in range(size if rows[i] else 0):
                if columns[j] and abs(matrix[i, j]) > largest:
                    largest, row, column = abs(matrix[i, j]), i, j
        if largest <= least:
            break
        least = max(least, 1e-12 * largest)
        rows[row], columns[column], row_of[column] = False, False, row
        for i in range(size):
            factor = matrix[i, column] / matrix[row, column] if i != row else 0.0
            wanted[i] -= factor * wanted[row]
            for j in range(size if factor else 0):
                matrix[i, j] -= factor * matrix[row, j]
    for column in range(size):
        if row_of[column] >= 0:
            step[column] = -wanted[row_of[column]] / matrix[row_of[column], column]
    return step


class _Evaluation(NamedTuple):
    missed: Floats
    jacobian: Floats
    annuity: Floats
    recovered: Floats
    survival: Floats


class _ParBonds:
    """A par bond for each quote, priced as a function of the unknown intensities, ``point``."""

    def __init__(
        self, generator: Floats, recovery: Floats, discount: Floats, quotes: SpreadQuotes
    ) -> None:
        self._generator, self._recovery, self._quotes = generator, recovery, quotes
        self._layout = layout = layout_of(generator[:-1, -1], quotes.state, quotes.months)
        self._middle = np.sqrt(discount[1:] * discount[:-1])
        self._coupons, self._principal = layout.accruals * discount, layout.maturing * discount
        months = np.arange(len(discount))
        widened = np.exp(-np.outer(quotes.spread, months * MONTH_YEARS))
        self._annuity = (self._coupons * widened).sum(axis=1)
        redemption = (self._principal * widened).sum(axis=1)
        self._coupon = np.clip((1 - redemption) / self._annuity, 0.0, 2.0)
        self._payments = self._coupon[:, None] * self._coupons + self._principal
        self._target = (self._payments * widened).sum(axis=1)
        self._spread_risk = (self._payments * widened * months * MONTH_YEARS).sum(axis=1)

    def hazards(self, point: Floats) -> Hazards:
        return Hazards(self._layout.starts, self._layout.offset + self._layout.weights @ point)

    def evaluate(self, point: Floats) -> _Evaluation:
        intensity = self.hazards(point).intensity
        figures, slopes = _par_bonds(
            *(self._generator, intensity, self._recovery, self._layout.segment, self._middle),
            *(self._payments, self._coupons, self._quotes.state, self._quotes.months),
        )
        price, annuity, recovery, survival = figures.T
        jacobian = -slopes.reshape(len(point), -1) @ self._layout.weights.reshape(-1, len(point))
        jacobian /= self._spread_risk[:, None]
        missed = (self._target - price) / self._spread_risk
        return _Evaluation(missed, jacobian, annuity, recovery, survival)

    def claim(self, found: _Evaluation) -> Floats:
        """The claim, linear in the coupon, with which every coupon has the par bond's z-spread."""
        quotes = self._quotes
        slope = (self._annuity - found.annuity) / np.maximum(found.recovered, 1e-12)
        slope = np.clip(slope, -10.0, 10.0)
        # A zero's spread is its mean intensity times (1 - recovery * accreted).
        intensity = -np.log(np.clip(found.survival, 1e-300, 1.0)) / (quotes.months * MONTH_YEARS)
        saved = intensity * self._recovery[quotes.state]
        accreted = (intensity - quotes.spread - found.missed) / np.maximum(saved, 1e-12)
        accreted = np.where(saved > 1e-12, np.clip(accreted, 0.0, 2.0), 1.0)
        by_month, by_state = self._layout.by_month, self._layout.by_state
        values = np.array([-slope * self._coupon, slope, accreted - 1])
        claim = np.empty((len(by_month), CLAIM_ROWS, by_state.shape[1]))
        claim[:, :LAST_TENOR] = (by_month[:, None] * values) @ by_state
        claim[:, LAST_TENOR] = self._layout.last_tenor
        claim[:, [LEVEL, ACCRETED]] += 1.0
        return claim


@kernel
def _par_bonds(
    generator: Floats,
    intensity: Floats,
    recovery: Floats,
    segment: Ints,
    middle: Floats,
    payments: Floats,
    coupons: Floats,
    starts: Ints,
    months: Ints,
) -> tuple[Floats, Floats]:
    """Each bond's price, annuity, value of recovery and survival (quotes, 4), and its price's
    derivative by each intensity (quotes, segments, states).

    intensity: (segments, states). recovery: (states,).
    segment: (months,) the segment of constant intensity that each month is in.
    middle: (months,) mid-month discount factors.
    payments, coupons: (quotes, months + 1) discounted cash flows, and those of a unit coupon.
    starts, months: (quotes,) each one's state and tenor.
    """
    (segments, states), quotes, longest = intensity.shape, len(starts), len(middle)
    moves, backward = np.empty((segments, states, states)), np.empty((segments, states, states))
    recovered = np.empty((segments, states))
    for index in range(segments):
        step, gained = one_month(generator, intensity[index], recovery)
        for row in range(states):
            recovered[index, row] = gained[row]
            for column in range(states):
                moves[index, row, column] = backward[index, column, row] = step[row, column]

    value = np.zeros((longest + 1, quotes, states))
    for month in range(longest - 1, -1, -1):
        now, later, gained = value[month], value[month + 1], recovered[segment[month]]
        for k in range(quotes):
            for state in range(states if payments[k, month + 1] else 0):
                later[k, state] += payments[k, month + 1]
        multiply(later, backward[segment[month]], now)
        for k in range(quotes):
            for state in range(states if month < months[k] else 0):
                now[k, state] += middle[month] * gained[state]

    figures, slopes = np.zeros((quotes, 4)), np.zeros((quotes, segments, states))
    before, after = np.zeros((quotes, states)), np.zeros((quotes, states))
    for k in range(quotes):
        before[k, starts[k]], figures[k, 0] = 1.0, value[0, k, starts[k]]
    for month in range(longest):
        index, weight = segment[month], middle[month]
        multiply(before, moves[index], after)
        for k in range(quotes):
            if month >= months[k]:
                continue
            alive = recovery_value = 0.0
            for state in range(states):
                was, left = before[k, state], after[k, state]
                alive += left
                recovery_value += was * recovered[index, state]
                lost = was * (value[month, k, state] - payments[k, month])
                lost += left * value[month + 1, k, state]
                kept = (was + left) * weight * recovery[state]
                slopes[k, index, state] += 0.5 * MONTH_YEARS * (kept - lost)
            figures[k, 1] += alive * coupons[k, month + 1]
            figures[k, 2] += weight * recovery_value
            figures[k, 3] = alive
        before, after = after, before
    return figures, slopes

"""Survival and recovery under a rating generator (Korolkiewicz, chapter 4), by starting state.

Generators end with default, and the tables cover the live states. Each row of a table is the
same to the last bit however long the table is.
"""

from typing import NamedTuple

import numpy as np

from ...models.arrays import Floats, Ints, kernel
from ...models.simd import LANES, broadcast, greater, lesser, load, store

MONTH_DAYS = 365.25 / 12
MONTH_YEARS = MONTH_DAYS / 365


class Hazards(NamedTuple):
    """Default ``intensity`` (segments, states) a year, from each of the months ``starts``."""

    starts: Ints
    intensity: Floats


def historical_hazards(generator: Floats) -> Hazards:
    return Hazards(np.zeros(1, dtype=np.int64), generator[None, :-1, -1].copy())


@kernel
def one_month(generator: Floats, intensity: Floats, recovery: Floats) -> tuple[Floats, Floats]:
    """Moves between live states, and the share of face recovered, with these default rates.

    generator: (states + 1, states + 1). intensity, recovery: (states,).
    """
    states = len(intensity)
    rates = generator * MONTH_YEARS
    for state in range(states):
        rates[state, state] += (generator[state, states] - intensity[state]) * MONTH_YEARS
        # Scaled by recovery, the last column of the exponential is the integral of exp(Ψt)(λ∘δ).
        rates[state, states] = intensity[state] * recovery[state] * MONTH_YEARS
    step = _exponential(rates)
    return step[:states, :states].copy(), step[:states, states].copy()


def daily_table(
    generator: Floats, hazards: Hazards, recovery: Floats, days: int, discount: Floats | None = None
) -> Floats:
    """Survival and the share recovered so far (2, days + 1, states).

    With daily ``discount`` factors it is (3, days + 1, states): survival, and the present value of
    recovery so far, at each state's rate and then at 100%. Each day's is paid at its middle.

    Cubics through the exact values and slopes of each month cost a tenth of daily steps.
    """
    states, months = len(recovery), int(days / MONTH_DAYS) + 1
    level, slope = _monthly_table(generator, *hazards, recovery, months)
    weights = np.zeros(0) if discount is None else np.sqrt(discount[1:] * discount[:-1])
    table = np.empty((2 if discount is None else 3, days + 1, level.shape[2]))
    _fill_days(level, slope, weights, table)
    return np.ascontiguousarray(table[:, :, :states])


@kernel
def _monthly_table(
    generator: Floats, starts: Ints, intensities: Floats, recovery: Floats, months: int
) -> tuple[Floats, Floats]:
    """Survival and the share recovered so far (2, months + 1, columns), and their change a month at
    the start and end of each month (2, 2, months, columns). Columns are states, padded to LANES.
    """
    states = len(recovery)
    level = np.zeros((2, months + 1, max(states, LANES)))
    slope = np.zeros((2, 2, months, max(states, LANES)))
    # From each state: alive, recovered in the next month, and the slopes of the two tables.
    within, moved, rows = np.empty((4, states)), np.empty((4, states)), np.empty((4, states))
    earlier, work = np.eye(states), np.empty((states, states))
    for state in range(states):
        level[0, 0, state] = 1.0
    for segment in range(len(starts)):
        start = starts[segment]
        end = min(starts[segment + 1], months) if segment + 1 < len(starts) else months
        if start >= months:
            break
        moves, recovered = one_month(generator, intensities[segment], recovery)
        backward = moves.T.copy()
        for state in range(states):
            defaulting = intensities[segment, state] * MONTH_YEARS
            within[0, state], within[1, state] = 1.0, recovered[state]
            within[2, state], within[3, state] = -defaulting, defaulting * recovery[state]
        for month in range(start, end + 1):
            if segment:
                multiply(within, earlier, rows)
            found = rows if segment else within
            for state in range(states):
                if month > start:
                    level[0, month, state] = found[0, state]
                    slope[0, 1, month - 1, state] = found[2, state]
                    slope[1, 1, month - 1, state] = found[3, state]
                if month < end:
                    level[1, month + 1, state] = level[1, month, state] + found[1, state]
                    slope[0, 0, month, state] = found[2, state]
                    slope[1, 0, month, state] = found[3, state]
            multiply(within, backward, moved)
            within, moved = moved, within
        for _ in range(start, end if end < months else start):
            multiply(backward, earlier, work)
            earlier, work = work, earlier
    return level, slope


@kernel
def _exponential(rates: Floats) -> Floats:
    """Of ``rates`` (n, n), which are negative only on the diagonal.

    Shifted to have no negative entry, its series has no cancellation. SciPy's takes four times as
    long, which every calibration would pay several times over.
    """
    size, fastest, squarings = len(rates), 0.0, 0
    for row in range(size):
        fastest = max(fastest, -rates[row, row])
    while fastest > 0.25 and squarings < 60:
        fastest, squarings = 0.5 * fastest, squarings + 1
    shifted, term, work = rates * 0.5**squarings, np.zeros((size, size)), np.empty((size, size))
    for row in range(size):
        shifted[row, row] += fastest
        term[row, row] = np.exp(-fastest)
    total, order, bound = term.copy(), 0, 1.0
    while bound > 1e-17:
        order += 1
        bound *= fastest / order
        multiply(term, shifted, work)
        for row in range(size):
            for column in range(size):
                term[row, column] = work[row, column] / order
                total[row, column] += term[row, column]
    for _ in range(squarings):
        multiply(total, total, work)
        total, work = work, total
    return total


@kernel
def multiply(rows: Floats, matrix: Floats, out: Floats) -> None:
    """Write ``rows`` (n, states) @ ``matrix`` (states, states) to another array, ``out``."""
    states = len(matrix)
    for row in range(len(rows)):
        for start in range(0, states if states >= LANES else 0, LANES):
            at, vector = min(start, states - LANES), broadcast(0.0)
            for state in range(states):
                vector += broadcast(rows[row, state]) * load(matrix, (state, at))
            store(out, (row, at), vector)
        for column in range(states if states < LANES else 0):
            total = 0.0
            for state in range(states):
                total += rows[row, state] * matrix[state, column]
            out[row, column] = total


@kernel
def _fill_days(level: Floats, slope: Floats, weights: Floats, out: Floats) -> None:
    """Cubic interpolation of a ``_monthly_table`` into ``out``, which is a ``daily_table``.

    weights: (days,) discount factors for the middle of each day, or none.
    """
    columns, zero = out.shape[2], broadcast(0.0)
    for start in range(0, columns, LANES):
        at = min(start, columns - LANES)
        alive, recovered, value, unit_value = load(level, (0, 0, at)), zero, zero, zero
        for table in range(len(out)):
            store(out, (table, 0, at), zero if table else alive)
        for day in range(1, out.shape[1]):
            month = int(day / MONTH_DAYS)
            u = day / MONTH_DAYS - month
            rise = broadcast(u * u * (3.0 - 2.0 * u))
            early, late = broadcast(u * (1.0 - u) ** 2), broadcast(u * u * (u - 1.0))
            first, second = load(level, (0, month, at)), load(level, (1, month, at))
            first += rise * (load(level, (0, month + 1, at)) - first)
            first += early * load(slope, (0, 0, month, at)) + late * load(slope, (0, 1, month, at))
            second += rise * (load(level, (1, month + 1, at)) - second)
            second += early * load(slope, (1, 0, month, at)) + late * load(slope, (1, 1, month, at))
            # Not even rounding may raise survival, or take back what was recovered.
            first, second = lesser(greater(zero, first), alive), greater(second, recovered)
            store(out, (0, day, at), first)
            if len(out) == 2:
                store(out, (1, day, at), second)
            else:
                weight = broadcast(weights[day - 1])
                value += weight * (second - recovered)
                unit_value += weight * (alive - first)
                store(out, (1, day, at), value)
                store(out, (2, day, at), unit_value)
            alive, recovered = first, second

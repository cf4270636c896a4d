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
#: The tables of ``monthly_cubics``, and the rows of each. Slopes are a month.
ALIVE, RECOVERED = range(2)
START, RISE, FIRST_SLOPE, LAST_SLOPE = range(4)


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


def daily_table(generator: Floats, hazards: Hazards, recovery: Floats, days: int) -> Floats:
    """Survival and the share recovered so far (2, days + 1, states)."""
    cubics = monthly_cubics(generator, *hazards, recovery, int(days / MONTH_DAYS) + 1)
    table = np.empty((2, days + 1, cubics.shape[3]))
    _fill_days(cubics, table)
    return np.ascontiguousarray(table[:, :, : len(recovery)])


@kernel
def cubic_at(day: int) -> tuple[int, float, float, float]:
    """The day's month, and its weights on RISE, FIRST_SLOPE and LAST_SLOPE."""
    month = int(day * (1.0 / MONTH_DAYS))
    u = day * (1.0 / MONTH_DAYS) - month
    return month, u * u * (3.0 - 2.0 * u), u * (1.0 - u) ** 2, u * u * (u - 1.0)


@kernel
def survival_on(cubics: Floats, day: int, state: int) -> float:
    """From ``monthly_cubics``."""
    month, rise, early, late = cubic_at(day)
    alive = cubics[month, ALIVE, START, state] + rise * cubics[month, ALIVE, RISE, state]
    alive += early * cubics[month, ALIVE, FIRST_SLOPE, state]
    return max(alive + late * cubics[month, ALIVE, LAST_SLOPE, state], 0.0)


@kernel
def discounted_sums(cubics: Floats, discount: Floats) -> tuple[Floats, Floats]:
    """What gives the present value of each day's change in the ``cubics``, paid at its middle.

    discount: (days + 1,).
    Returns that value until each month starts (months, 2, columns), and for the rest, until each
    day, the weights on that month's RISE, FIRST_SLOPE and LAST_SLOPE (days + 1, 3).
    """
    by_month, weights = np.zeros((len(cubics), 2, cubics.shape[3])), np.zeros((len(discount), 3))
    month, rise, early, late = cubic_at(0)
    one = two = three = 0.0
    for day in range(1, len(discount)):
        middle = np.sqrt(discount[day] * discount[day - 1])
        now = cubic_at(day)
        if now[0] > month:
            one, two, three = one + middle * (1 - rise), two - middle * early, three - middle * late
            for table in range(2):
                cubic = cubics[month, table]
                for state in range(cubics.shape[3]):
                    change = one * cubic[RISE, state] + two * cubic[FIRST_SLOPE, state]
                    change += three * cubic[LAST_SLOPE, state]
                    by_month[month + 1, table, state] = by_month[month, table, state] + change
            one = two = three = rise = early = late = 0.0
        one, two = one + middle * (now[1] - rise), two + middle * (now[2] - early)
        three += middle * (now[3] - late)
        weights[day, 0], weights[day, 1], weights[day, 2] = one, two, three
        month, rise, early, late = now
    return by_month, weights


@kernel
def monthly_cubics(
    generator: Floats, starts: Ints, intensities: Floats, recovery: Floats, months: int
) -> Floats:
    """Survival and the share recovered so far (months, 2, 4, columns), under ``Hazards``.

    Each month is a cubic through its exact values and slopes, which costs a tenth of daily steps.
    Columns are states, padded to LANES.
    """
    states = len(recovery)
    cubics = np.zeros((months, 2, 4, max(states, LANES)))
    # From each state: alive, recovered in the next month, and the slopes of the two tables.
    within, moved, rows = np.empty((4, states)), np.empty((4, states)), np.empty((4, states))
    earlier, work = np.eye(states), np.empty((states, states))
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
                    before = cubics[month - 1, ALIVE, START, state]
                    cubics[month - 1, ALIVE, RISE, state] = found[0, state] - before
                    cubics[month - 1, ALIVE, LAST_SLOPE, state] = found[2, state]
                    cubics[month - 1, RECOVERED, LAST_SLOPE, state] = found[3, state]
                if month < end:
                    cubics[month, ALIVE, START, state] = found[0, state]
                    cubics[month, ALIVE, FIRST_SLOPE, state] = found[2, state]
                    cubics[month, RECOVERED, RISE, state] = found[1, state]
                    cubics[month, RECOVERED, FIRST_SLOPE, state] = found[3, state]
                if month < min(end, months - 1):
                    before = cubics[month, RECOVERED, START, state]
                    cubics[month + 1, RECOVERED, START, state] = before + found[1, state]
            multiply(within, backward, moved)
            within, moved = moved, within
        for _ in range(start, end if end < months else start):
            multiply(backward, earlier, work)
            earlier, work = work, earlier
    return cubics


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
def _fill_days(cubics: Floats, out: Floats) -> None:
    """Interpolate ``monthly_cubics`` into ``out`` (2, days + 1, columns)."""
    columns = out.shape[2]
    for table in (ALIVE, RECOVERED):
        for start in range(0, columns, LANES):
            at = min(start, columns - LANES)
            before = load(cubics, (0, table, START, at))
            for day in range(out.shape[1]):
                month, rise, early, late = cubic_at(day)
                value = load(cubics, (month, table, START, at))
                value += broadcast(rise) * load(cubics, (month, table, RISE, at))
                value += broadcast(early) * load(cubics, (month, table, FIRST_SLOPE, at))
                value += broadcast(late) * load(cubics, (month, table, LAST_SLOPE, at))
                # Not even rounding may raise survival, or take back what was recovered.
                value = lesser(value, before) if table == ALIVE else greater(value, before)
                before = greater(broadcast(0.0), value)
                store(out, (table, day, at), before)

"""A scenario's market: shifted curves and spreads, and the moves of a past period played again."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from ...core.facts import FactStore
from ...dates import DAYS_A_YEAR, period_start
from ...errors import CreditstreamError
from ...valuation.curves.bootstrap import NoCurve, bootstrap
from ...valuation.curves.discounting import Discounting
from ...valuation.curves.grade_curves import live_notch
from ...valuation.curves.market import Market
from ...valuation.curves.quotes import StandingQuotes
from ..spread_history import OF_GRADES, OF_ISSUERS, periods_before, read_panel
from .scenario import Scenario, check_shift

LEAST_LEFT = 0.1  # of a spread, after a past tightening that was larger than it is today
_Moves = dict[tuple[str, ...], float]


class Replay(NamedTuple):
    """Past changes in spread, by grade and tenor and by issuer."""

    of_grades: _Moves
    of_issuers: dict[str, float]
    note: str | None

    @property
    def of_others(self) -> float:
        """With no grade spreads, an issuer with no move of its own takes the usual one."""
        return median(self.of_issuers.values()) if self.of_issuers and not self.of_grades else 0.0


class Shifted(NamedTuple):
    """``market`` has every move. Marks need them apart: the spreads after the ``by_grade`` shifts,
    the same ``with_replay``, and the ``parallel`` shift that comes on top of either."""

    market: Market
    by_grade: StandingQuotes | None
    with_replay: StandingQuotes | None
    parallel: float
    replay: Replay


def shift_market(base: Market, scenario: Scenario, facts: FactStore, carry_days: int) -> Shifted:
    """``market`` is ``base`` itself if nothing moves."""
    shift, replay, market = scenario.spread_shift, Replay({}, {}, None), base
    if check_shift("curve", scenario.curve_shift):
        discounting, projections = (
            {name: _shift_curve(curve, scenario.curve_shift) for name, curve in curves.items()}
            for curves in (base.discounting, base.projections)
        )
        market = base._replace(discounting=discounting, projections=projections)
    if scenario.replay:
        replay = _past_moves(facts, *scenario.replay, carry_days)
    parallel = check_shift("spread", shift) if not isinstance(shift, Mapping) else 0.0
    shifts = _by_notch(base.spreads, shift) if isinstance(shift, Mapping) else {}
    by_grade = _moved(base.spreads, lambda notch, key, value: shifts.get(notch, 0.0))
    with_replay = _moved(by_grade, _replayed(replay.of_grades)) if replay.of_grades else by_grade
    extra = parallel + replay.of_others
    if scenario.replay or parallel or shifts:
        if _quoted_notches(base.spreads):
            market = market._replace(spreads=_moved(with_replay, lambda *_: extra))
        else:
            market = market._replace(extra_spread=extra)
    return Shifted(market, by_grade, with_replay, parallel, replay)


def _shift_curve(base: Discounting, shift: float) -> Discounting:
    if not base.par:
        days, log_discounts = base.curve
        curve = base.curve._replace(log_discount=log_discounts - shift * days / DAYS_A_YEAR)
        return base._replace(curve=curve)
    par = {tenor: value + shift for tenor, value in base.par.items()}
    try:
        return base._replace(curve=bootstrap(base.as_of, par, base.convention), par=par)
    except NoCurve as error:
        raise CreditstreamError(f"the shifted curve has no solution: {error}") from None


def _notch_of(key: str) -> int | None:
    return live_notch(key.rpartition(" ")[0])


def _quoted_notches(spreads: StandingQuotes | None) -> set[int | None]:
    return {_notch_of(key) for key, _ in spreads.quotes} - {None} if spreads else set()


def _by_notch(
    spreads: StandingQuotes | None, shifts: Mapping[str, float]
) -> dict[int | None, float]:
    for grade in shifts:
        if live_notch(grade) not in _quoted_notches(spreads):
            raise CreditstreamError(f"the book has no spread quote for {grade} to shift")
    return {live_notch(grade): check_shift("spread", size) for grade, size in shifts.items()}


def _moved(
    spreads: StandingQuotes | None, move: Callable[[int, str, float], float]
) -> StandingQuotes | None:
    """``move`` is given each quote's notch, key and value."""
    return spreads and spreads._replace(
        quotes=tuple(
            (key, value if (notch := _notch_of(key)) is None else value + move(notch, key, value))
            for key, value in spreads.quotes
        )
    )


def _replayed(moves: _Moves) -> Callable[[int, str, float], float]:
    """A quote that did not exist then takes the move of the grades around it."""
    by_notch: defaultdict[int, list[float]] = defaultdict(list)
    for (grade, _), move in moves.items():
        by_notch[live_notch(grade) or 0].append(move)
    notches, by_key = sorted(by_notch), {" ".join(series): move for series, move in moves.items()}
    means = [fmean(by_notch[notch]) for notch in notches]

    def move_of(notch: int, key: str, value: float) -> float:
        move = by_key.get(key, float(np.interp(notch, notches, means)))
        return max(move, (LEAST_LEFT - 1) * max(value, 0.0))

    return move_of


def _past_moves(facts: FactStore, start: dt.date, end: dt.date, carry_days: int) -> Replay:
    if end <= start:
        raise CreditstreamError(f"replay: {end} is not after {start}")
    of_grades, of_series = (
        _changes(facts, types, start, end, carry_days) for types in (OF_GRADES, OF_ISSUERS)
    )
    if not (of_grades or of_series):
        months = [period_start(month) for month in facts.periods((*OF_GRADES, *OF_ISSUERS))]
        held = f"they run from {months[0]:%Y-%m} to {months[-1]:%Y-%m}" if months else "it has none"
        raise CreditstreamError(
            f"replay: none of the book's spreads has a quote for {start} and a later one for "
            f"{end}; {held}"
        )
    by_issuer: defaultdict[str, list[float]] = defaultdict(list)
    for (issuer, *_), move in of_series.items():
        by_issuer[issuer].append(move)
    replay = Replay(of_grades, {name: fmean(moves) for name, moves in by_issuer.items()}, None)
    parts = [f"{len(by_issuer):,} issuers by their own moves"] * bool(by_issuer)
    if of_grades:
        low, high = (f"{pick(of_grades.values()) * 1e4:+,.0f}" for pick in (min, max))
        parts.append(f"grades by {low}{f' to {high}' * (high != low)} bp")
    else:
        parts.append(f"any others by the median, {replay.of_others * 1e4:+,.0f} bp")
    return replay._replace(note=f"Spreads move as from {start} to {end}: {', and '.join(parts)}.")


def _changes(
    facts: FactStore, types: tuple[str, ...], start: dt.date, end: dt.date, carry_days: int
) -> _Moves:
    periods = {*periods_before(start, carry_days), *periods_before(end, carry_days)}
    panel = read_panel(facts, types, periods)
    (first, before), (last, after) = (
        panel.standing(date.toordinal(), carry_days) for date in (start, end)
    )
    changes = np.where(last > first, after - before, np.nan).tolist()
    return {
        one: move for one, move in zip(panel.series, changes, strict=True) if math.isfinite(move)
    }

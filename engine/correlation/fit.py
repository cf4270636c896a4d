"""The equicorrelation of one group over a whole sample of quotes."""

import datetime as dt
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from pydantic import ValidationError

from ..core.sample import facts_of
from ..errors import CreditstreamError
from ..events import Quote, describe
from ..frames import Events, parsed_events
from ..models import correlation as model
from ..models.arrays import Floats
from ..models.correlation.estimate import common_factor
from ..models.correlation.panel import fit_moves, step_starts
from ..results.correlation import CorrelationResult, PrincipalFactor, ShrunkCovariance
from ..settings import Settings
from ..settings.correlation import GroupSettings
from .logs import in_logs, with_logs
from .periods import Period, adjacent, moves_between, period_number
from .window import END, Window, dated

_Step = tuple[Period, Period]


def fit_correlation(
    events: Events,
    settings: Settings | None = None,
    *,
    group: str | None = None,
    start: dt.date | None = None,
    end: dt.date | None = None,
    horizon: int = 1,
    overlap: bool = False,
    factor_series: bool = False,
    factor_check: bool = False,
    shrink: bool | float = False,
    **choices: Any,
) -> CorrelationResult:
    """Fit the quotes of one group, dated from ``start`` to ``end``.

    ``choices`` are fields of the ``correlation`` settings, such as ``drift`` and ``log``, and
    override ``settings``. The window is the whole sample unless either of them sets one.
    A step spans ``horizon`` periods. ``shrink`` is the fitted covariance's weight, or True to
    estimate that weight.
    """
    group, quotes = _quotes(events, group, start or dt.date.min, end or dt.date.max)
    chosen = _settings((settings or Settings()).correlation.of(group), choices)
    periods = _periods(quotes, chosen)
    steps = _steps(periods, chosen, horizon, overlap)
    independent = horizon == 1 or not overlap
    rows = _rows(steps, chosen)
    window = Window().pushed(rows, chosen)
    fitted = window.fit(chosen, horizon, independent)
    result = window.result(group, periods[-1].last, chosen, fitted, horizon)
    logs = None
    if not chosen.log:
        twin = in_logs(chosen)
        log_steps = _steps(_periods(quotes, twin), twin, horizon, overlap)
        logs = Window().pushed(_rows(log_steps, twin), twin)
    result = with_logs(result, logs, chosen)

    extras: dict[str, Any] = {}
    if not independent:
        overlapping = "Overlapping steps give no standard errors or tests."
        extras["note"] = f"{result.note or ''} {overlapping}".strip()
    if factor_series:
        factors = zip(steps, common_factor(rows, fitted[0]).tolist(), strict=True)
        extras["factor_series"] = {b.last: f for (_, b), f in factors if not math.isnan(f)}
    if factor_check or shrink is not False:
        names, fit = _panel_fit(steps, chosen, horizon)
        if factor_check and fit.rho is not None:
            extras["factor_check"] = [*map(_principal, model.factor_check(fit))]
        if shrink is not False and fit.rho is not None and fit.sigma is not None:
            extras["covariance"] = _shrunk(fit, names, None if shrink is True else shrink)
    return result.model_copy(update=extras)


def _quotes(
    events: Events, group: str | None, start: dt.date, end: dt.date
) -> tuple[str, list[Quote]]:
    quotes = _facts(events)
    groups = sorted({quote.group for quote in quotes})
    listed = ", ".join(groups[:10]) + (", ..." if len(groups) > 10 else "")
    if not groups:
        raise CreditstreamError("there are no quotes: each needs a date, group, name and value")
    if group is None and len(groups) > 1:
        raise CreditstreamError(f"the quotes are of several groups; choose one of {listed}")
    if group is not None and group not in groups:
        raise CreditstreamError(f"there is no group {group!r}; choose one of {listed}")
    group = group or groups[0]
    quotes = [quote for quote in quotes if quote.group == group]
    if not (within := [quote for quote in quotes if start <= quote.date <= end]):
        span = f"{quotes[0].date} to {quotes[-1].date}"
        raise CreditstreamError(f"no quote of {group} is in that range; they run from {span}")
    return group, within


def _facts(events: Events) -> list[Quote]:
    """Quotes by date, with duplicates, corrections and retractions treated as a book does."""
    parsed = parsed_events(events, "quote")
    quotes = [event for event in parsed if isinstance(event, Quote)]
    plain = {(q.date, q.group, q.name) for q in quotes if not (q.id or q.retracted)}
    if len(plain) == len(
        quotes
    ):  # as in most files, where resolving them would be most of the work
        return sorted(quotes, key=lambda quote: quote.date)
    return [fact for fact in facts_of(parsed, ["quote"]) if isinstance(fact, Quote)]


def _settings(base: GroupSettings, choices: Mapping[str, Any]) -> GroupSettings:
    given = {name: value for name, value in choices.items() if value is not None}
    if {"length", "half_life"} <= given.keys():
        raise CreditstreamError("give a length or a half-life, not both")
    fields = base.model_dump(exclude_unset=True, exclude={"groups"}) | given
    if "window" not in given and "half_life" in given:
        fields["window"] = "exponential"
    elif "window" not in given and "length" in given:
        fields["window"] = "rolling"
    fields.setdefault("window", "rolling" if "length" in fields else "expanding")
    try:
        return GroupSettings.model_validate(fields)
    except ValidationError as error:
        raise CreditstreamError(f"bad setting: {describe(error)}") from None


def _periods(quotes: Iterable[Quote], settings: GroupSettings) -> list[Period]:
    quoted: dict[int, Period] = {}
    for quote in quotes:
        number = period_number(quote.date, settings.period)
        if number not in quoted:
            quoted[number] = Period(number, quote.date, quote.date)
        quoted[number].take(quote, settings.log)
    return [*quoted.values()]


def _steps(
    periods: list[Period], settings: GroupSettings, horizon: int, overlap: bool
) -> list[_Step]:
    """The window's steps. One that crosses a gap starts from no values."""
    try:
        starts = step_starts(len(periods), horizon, overlap)
    except ValueError as error:
        raise CreditstreamError(str(error)) from None
    links = [adjacent(before, after, settings) for before, after in pairwise(periods)]
    steps = []
    for i in starts[-settings.length :] if settings.window == "rolling" else starts:
        before = periods[i] if all(links[i : i + horizon]) else replace(periods[i], values={})
        steps.append((before, periods[i + horizon]))
    return steps


def _rows(steps: list[_Step], settings: GroupSettings) -> Floats:
    rows = [dated(moves_between(a, b, settings).row(), a.last, b.last) for a, b in steps]
    return np.array(rows, np.float64).reshape(-1, END + 1)


def _panel_fit(
    steps: list[_Step], settings: GroupSettings, horizon: int
) -> tuple[list[str], model.PanelFit]:
    names = sorted({name for before, _ in steps for name in before.values})
    before, after = np.full((2, len(steps), len(names)), np.nan)
    for i, step in enumerate(steps):
        before[i], after[i] = ([end.values.get(name, math.nan) for name in names] for end in step)
    half_life = settings.half_life if settings.window == "exponential" else None
    years, screens = horizon / settings.periods_a_year, (settings.max_move, settings.outliers)
    return names, fit_moves(before, after, settings.drift, years, half_life, screens, False)


def _principal(component: model.Component) -> PrincipalFactor:
    loadings = component.loadings
    return PrincipalFactor(
        explained=component.explained,
        min_loading=float(loadings.min()),
        max_loading=float(loadings.max()),
        mean_loading=float(loadings.mean()),
        sd_loading=float(loadings.std()),
    )


def _shrunk(fit: model.PanelFit, names: list[str], weight: float | None) -> ShrunkCovariance:
    try:
        shrunk = model.shrink_covariance(fit, weight)
    except ValueError as error:
        raise CreditstreamError(f"shrink: {error}") from None
    kept = [names[column] for column in shrunk.columns]
    return ShrunkCovariance(names=kept, weight=shrunk.weight, matrix=shrunk.covariance.tolist())

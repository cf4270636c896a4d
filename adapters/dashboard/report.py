"""A report: results, and the histories that their charts need, drawn from the events."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ...engine.book.quality_history import history_under
from ...engine.book.result_history import SELF_CONTAINED, result_history
from ...engine.book.series_values import series_values
from ...engine.core.sample import facts_of, held_facts
from ...engine.errors import CreditstreamError
from ...engine.events import Event, Quote, Rate, subject_of
from ...engine.results import CorrelationResult, IssuerResult, MigrationResult, RateResult
from ...engine.results.base import BaseResult
from ...engine.results.population import PopulationResult
from ...engine.settings import Settings
from ...engine.settings.ratings import WHOLE_BOOK
from .bundle import page
from .markets import RECENT, market_series

_MOST_QUALITY_HISTORIES = 1000
_MOST_MARKET_HISTORIES = 300
_MOST_MARKET_VALUES = 160
_MOST_OBSERVATIONS = 20_000
_Own = defaultdict[str | None, list[Event]]
_DRAWN = {
    "rate": {"as_of", "sigma", "se"},
    "correlation": {"as_of", "status", "window", "rho", "sigma", "se", "robust_se"},
    "population": {"as_of", "issuers", "shares", "posted", "lower", "upper"},
}


def write_report(
    path: Path,
    title: str,
    files: Sequence[Path],
    results: Sequence[BaseResult],
    events: Sequence[Event] = (),
    settings: Settings | None = None,
) -> None:
    """With ``settings``, estimates are also traced through time, as a book would give them."""
    by_kind = defaultdict(list)
    for result in map(BaseResult.to_dict, results):
        by_kind[result["kind"]].append(result)
    own = _by_subject(events)
    date = max(result.as_of for result in results).isoformat()
    names = [file.name for file in files]
    data = {
        "title": title,
        "files": names,
        "about": f"{names[0] if len(names) == 1 else f'{len(names)} files'}, as of {date}",
        "date": date,
        "results": by_kind,
        "series": _series(results, own),
        "history": _histories(results, events, own, settings) if settings else {},
        "quality": _quality(results, own),
        "markets": _markets(results, events),
    }
    text = page(f"creditstream {title}", data)
    try:
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise CreditstreamError(f"{path}: cannot be written: {error.strerror or error}") from None


def _by_subject(events: Sequence[Event]) -> _Own:
    """Events grouped by series, group or issuer, so that each history reads only its own."""
    own: _Own = defaultdict(list)
    of_markets = (event for event in events if isinstance(event, Rate | Quote))
    for event in (*of_markets, *facts_of(events, ("rating", "default"))):
        own[subject_of(event)[0]].append(event)
    return own


def _series(results: Iterable[BaseResult], own: _Own) -> dict[str, Any]:
    found = {}
    for result in results:
        if isinstance(result, RateResult):
            read = partial(series_values, end=result.as_of, points=_MOST_OBSERVATIONS)
            values = read(own[result.key], result.key)
            if not values.total:  # A fit of one point of a curve is keyed as "UST 3M".
                name, _, tenor = result.key.rpartition(" ")
                values = read(own[name], name, tenor=tenor)
            found[result.key] = values.model_dump(mode="json")
    return found


def _histories(
    results: Iterable[BaseResult], events: Sequence[Event], own: _Own, settings: Settings
) -> dict[str, Any]:
    found: defaultdict[str, dict[str, Any]] = defaultdict(dict)
    for result in results:
        if isinstance(result, RateResult | CorrelationResult | PopulationResult):
            behind = own[result.key] if result.kind in SELF_CONTAINED else events
            past = result_history(behind, result.kind, result.key, settings)
            found[result.kind][result.key] = [
                one.model_dump(mode="json", include=_DRAWN[result.kind]) for one in past
            ]
    return found


def _quality(results: Sequence[BaseResult], own: _Own) -> dict[str, Any]:
    """Implied-rating histories of the riskiest issuers, rounded for a heat map."""
    pools = {one.key: one for one in results if isinstance(one, MigrationResult)}
    rated = [one for one in results if isinstance(one, IssuerResult) and one.ratings]
    found = {}
    for issuer in sorted(rated, key=_risk, reverse=True)[:_MOST_QUALITY_HISTORIES] if pools else ():
        history = history_under(pools[WHOLE_BOOK], own[issuer.key], issuer.key)
        found[issuer.key] = history.model_dump(mode="json", include={"grades", "dates", "ratings"})
        for name in ("quality", "filtered"):
            probabilities = getattr(history, name)
            found[issuer.key][name] = [
                law and [round(p, 3) or 0 for p in law] for law in probabilities
            ]
    return found


def _markets(results: Sequence[BaseResult], events: Sequence[Event]) -> dict[str, Any]:
    """Recent shares and spreads of the issuers that are held, and then of the riskiest."""
    issuers = [one for one in results if isinstance(one, IssuerResult) and one.signals]
    if not issuers:
        return {}
    issuers.sort(key=lambda one: (bool(one.exposures), _risk(one)), reverse=True)
    names = {one.key: one.key for one in issuers[:_MOST_MARKET_HISTORIES]}
    start = max(one.as_of for one in issuers) - RECENT
    columns = held_facts(events, ("share", "issuer_spread")).columns.values()
    found = market_series(columns, names, start, _MOST_MARKET_VALUES)
    return {name: [one.model_dump(mode="json") for one in own] for name, own in found.items()}


def _risk(issuer: IssuerResult) -> float:
    return max((risk for risk in issuer.downgrade.values() if risk is not None), default=-math.inf)

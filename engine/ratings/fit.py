"""The rating model fitted to a whole sample by batch EM."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError

from ..errors import CreditstreamError
from ..events import describe
from ..frames import Events
from ..models.arrays import Floats
from ..models.hmm import MISSING
from ..models.hmm.batch import weighted_counts
from ..models.hmm.model import PADDING, split_counts
from ..results import MigrationResult
from ..results.ratings import Convergence
from ..settings import RatingSettings, Settings
from ..settings.ratings import WHOLE_BOOK
from .batch_em import Estimate, Sample, estimate
from .lives import Life, actions_by_issuer, lives_of, model_period
from .matrices import Matrices
from .model_spec import ModelSpec
from .regimes import Parameters, Prior
from .report import migration_of
from .survivors import History, Suspicion, suspicion_of

ITERATIONS = 500


class _Fit(NamedTuple):
    sample: Sample
    prior: Prior
    best: Estimate
    trace: list[float]
    converged: bool

    @property
    def observations(self) -> int:
        return int(self.sample.copies @ (self.sample.ratings >= 0).sum(axis=1))


def fit_ratings(
    events: Events,
    settings: Settings | None = None,
    *,
    model: str | None = None,
    period: str | None = None,
    scale: str | Mapping[str, Any] | None = None,
    start: dt.date | None = None,
    end: dt.date | None = None,
    iterations: int = ITERATIONS,
) -> MigrationResult:
    """The whole book's migration. ``model``, ``period`` and ``scale`` override the settings.

    Ratings that stand at ``start`` begin the histories, which run to ``end`` or the last event.
    """
    chosen = {"model": model, "period": period, "scale": scale, "by_sector": False}
    given = {name: value for name, value in chosen.items() if value is not None}
    try:
        ratings = RatingSettings.model_validate(dict((settings or Settings()).ratings) | given)
    except ValidationError as error:
        raise CreditstreamError(f"bad setting: {describe(error)}") from None
    whole = Settings(ratings=ratings)
    return fit_rating_pools(events, whole, start=start, end=end, iterations=iterations)[0]


def fit_rating_pools(
    events: Events,
    settings: Settings | None = None,
    *,
    start: dt.date | None = None,
    end: dt.date | None = None,
    iterations: int = ITERATIONS,
) -> list[MigrationResult]:
    """The whole book's migration and then, with ``ratings.by_sector``, each sector's."""
    spec = ModelSpec((settings or Settings()).ratings)
    everyone = actions_by_issuer(events)
    newest = max((actions[-1].event.date for actions in everyone.values()), default=dt.date.min)
    # Nothing is known of the time after the last event, so it is not counted as unchanged.
    as_of = min(newest, end or newest)
    oldest = min((actions[0].event.date for actions in everyone.values()), default=as_of)
    first, last = (model_period(date, spec) for date in (max(oldest, start or oldest), as_of))

    segments: defaultdict[str, list[Life]] = defaultdict(list)
    issuers = 0
    for actions in everyone.values() if first <= last else ():
        if known := [action for action in actions if action.event.date <= as_of]:
            own = lives_of(known, spec, first, last)
            segments[spec.segment_of(known[-1].after)] += own
            issuers += bool(own)
    lives = [life for segment in segments.values() for life in segment]
    if not lives:
        within = " between those dates" if everyone and (start or end) else ""
        raise CreditstreamError(f"no rating stands at the end of a {spec.settings.period}{within}")

    def fit(lives: list[Life], prior: Prior) -> _Fit:
        sample = _sample(lives, first, last, spec.keep)
        return _Fit(sample, prior, *estimate(sample, prior, iterations))

    fits = {WHOLE_BOOK: (book := fit(lives, spec.prior))}
    for name in sorted(name for name in segments if name != WHOLE_BOOK and segments[name]):
        fits[name] = fit(segments[name], spec.sector_prior(book.best.parameters))
    withdrawals = sum(life.ratings[-1] == MISSING for life in lives)
    history = History(withdrawals, book.observations, last + 1 - first, len(lives) / issuers)
    suspicion = suspicion_of(spec, book.best.counts, history)
    return [_report(name, one, spec, as_of, suspicion) for name, one in fits.items()]


def _sample(lives: list[Life], first: int, last: int, keep: float) -> Sample:
    copies = Counter((life.first - first, tuple(life.ratings)) for life in lives)
    ratings = np.full((len(copies), last + 1 - first), PADDING, np.int16)
    for row, (begins, history) in enumerate(copies):
        length = len(history)
        while history[length - 1] == MISSING:
            length -= 1
        ratings[row, begins : begins + length] = history[:length]
    weights = keep ** np.arange(last - first, -1, -1.0)
    return Sample(ratings, np.array([*copies.values()], np.float64), weights)


def _report(
    segment: str, fit: _Fit, spec: ModelSpec, as_of: dt.date, suspicion: Suspicion | None
) -> MigrationResult:
    best, iterations = fit.best, len(fit.trace) - 1
    result = migration_of(
        Matrices(segment, spec, best.parameters, best.counts, fit.prior).guarded(suspicion),
        as_of,
        best.loglik,
        fit.observations,
        _population(best.parameters, fit.sample),
    )
    changes: dict[str, Any] = {
        "fit": Convergence(converged=fit.converged, iterations=iterations, objective=fit.trace)
    }
    if not fit.converged:
        note = f"The fit did not converge in {iterations} iterations. Allow more iterations."
        note = f"{note} {result.note}" if suspicion else note
        changes |= {"status": "not_converged", "note": note}
    return result.model_copy(update=changes)


def _population(parameters: Parameters, sample: Sample) -> Floats:
    """The expected number of ratings in each hidden grade, in the last period."""
    last_only = np.zeros(len(sample.weights))
    last_only[-1] = 1.0
    joined, _ = weighted_counts(parameters.hmm(), sample.ratings, sample.copies, last_only)
    by_state = split_counts(joined).emissions[:-1].sum(axis=1)
    return by_state.reshape(parameters.default.shape).sum(axis=1)

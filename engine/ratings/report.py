"""Builds the ``migration`` result of a segment, for a live book or a whole-sample fit."""

import datetime as dt

import numpy as np

from ..models.arrays import Floats
from ..results import MigrationResult
from ..results.ratings import Bounds, MigrationParameters
from ..settings.ratings import WHOLE_BOOK
from . import survivors
from .matrices import Matrices
from .prior import transition_over
from .regimes import REGIMES, by_grade
from .uncertainty import increment_variance, interval, power_variance

_NOTABLE_REPAIR = 0.01


def migration_of(
    matrices: Matrices, as_of: dt.date, loglik: float, n: int, population: Floats
) -> MigrationResult:
    """``population`` is the expected number of standing ratings in each live grade."""
    emission, prior = matrices.parameters.emission, matrices.prior
    shares = np.append(population / population.sum(), 0.0) if population.any() else None
    status, note = "ok", None
    if matrices.learned.exposure.sum() < prior.periods:
        source = "the prior" if matrices.segment == WHOLE_BOOK else "the whole book's matrices"
        status = "warming_up"
        note = f"There are few ratings so far, so the estimates rest mostly on {source}."
    elif matrices.suspicion:
        status, note = survivors.STATUS, matrices.suspicion.note
    regimes = _regimes(matrices.learned) if matrices.spec.has_regimes else None
    if regimes and status == "ok" and regimes["sliding"]["down"] < regimes["climbing"]["down"]:
        note = (
            "In these data rating changes tend to reverse, so an issuer in the sliding regime "
            "is less likely to be downgraded than one in the climbing regime."
        )
    if (repair := matrices.spec.prior_repair) > _NOTABLE_REPAIR:
        changed = (
            "The prior is not the matrix of any valid, ordered generator, "
            f"so a probability in it was changed by {repair:.2f}."
        )
        note = f"{note} {changed}" if note else changed
    return MigrationResult(
        key=matrices.segment,
        as_of=as_of,
        status=status,
        note=note,
        grades=list(matrices.grades),
        transition=matrices.one_year.tolist(),
        learned_transition=matrices.learned.one_year.tolist() if matrices.suspicion else None,
        emission=emission.tolist(),
        loglik=loglik,
        n=n,
        repair_distance=max(matrices.repair_distance, repair),
        transition_interval=_transition_interval(matrices),
        emission_interval=_emission_interval(matrices),
        shares=None if shares is None else shares.tolist(),
        var_v=None if shares is None else increment_variance(matrices.one_year, shares).tolist(),
        var_w=None if shares is None else increment_variance(emission, shares).tolist(),
        regimes=regimes,
        parameters=_parameters(matrices),
    )


def _transition_interval(matrices: Matrices) -> Bounds:
    prior, seen = matrices.prior, matrices.exposure.sum(axis=1)
    variance = power_variance(
        transition_over(matrices.generator, prior.period),
        matrices.spec.per_year,
        seen + prior.periods,
        seen + prior.default_periods.sum(),
    )
    return _bounds(matrices.one_year, variance)


def _emission_interval(matrices: Matrices) -> Bounds:
    emission, by_state = matrices.parameters.emission, matrices.counts.emissions.sum(axis=1)
    seen = np.append(by_state[:-1].reshape(matrices.exposure.shape).sum(axis=1), by_state[-1])
    return _bounds(
        emission, emission * (1 - emission) / (seen + matrices.prior.noise_periods + 1)[:, None]
    )


def _bounds(mean: Floats, variance: Floats) -> Bounds:
    lower, upper = interval(mean, variance)
    return Bounds(lower=lower.tolist(), upper=upper.tolist())


def _regimes(matrices: Matrices) -> dict[str, dict[str, float]]:
    """Each regime's share of the time, and its one-year probabilities averaged over grades."""
    grades = matrices.evidence.sum(axis=1) / matrices.evidence.sum()
    if matrices.exposure.any():
        grades = matrices.exposure.sum(axis=1) / matrices.exposure.sum()
    shares = grades @ (matrices.evidence / matrices.evidence.sum(axis=1, keepdims=True))
    found = {}
    for name, share, alone in zip(REGIMES, shares, np.eye(len(REGIMES)), strict=True):
        year = by_grade(matrices.year_by_state, np.tile(alone, (len(grades), 1)))[:-1]
        found[name] = {
            "share": float(share),
            "up": float(grades @ np.tril(year, -1).sum(axis=1)),
            "down": float(grades @ np.triu(year[:, :-1], 1).sum(axis=1)),
            "default": float(grades @ year[:, -1]),
        }
    return found


def _parameters(matrices: Matrices) -> MigrationParameters:
    settings, arrays = matrices.spec.settings, matrices.parameters._asdict()
    return MigrationParameters(
        model=settings.model,
        period=settings.period,
        scale=matrices.spec.scale.floors,
        withdrawn=settings.withdrawn,
        exposure=matrices.exposure.tolist(),
        **{name: values.tolist() for name, values in arrays.items() if name != "emission"},
    )

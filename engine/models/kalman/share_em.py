"""EM for shares. Aggregates say little about who moved where, so it leans on a prior."""

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from .descent import descend
from .moments import emission_moments, scatter, transition_moments
from .passes import Smoothed, run_backward
from .shares import (
    Periods,
    ShareModel,
    Shares,
    bounded,
    checked_model,
    checked_periods,
    implied_noise,
    initial_of,
    padded,
    pass_over,
)

Noise = Literal["learned", "implied"]

_NOISE_PRIOR_PERIODS = 6.0


class Prior(NamedTuple):
    """The matrices of ``model`` are worth ``weight`` issuer-periods in each grade."""

    model: ShareModel
    weight: float
    noise: Noise


class ShareFit(NamedTuple):
    """``objective`` is ln L less the prior's penalty, from the start to ``model``."""

    model: ShareModel
    smoothed: Shares
    objective: list[float]
    converged: bool


def fit_shares(
    prior: ShareModel,
    posted: ArrayLike,
    issuers: ArrayLike,
    inflow: ArrayLike | None = None,
    *,
    noise: Noise = "learned",
    prior_weight: float = 600.0,
    iterations: int = 1000,
    tolerance: float = 1e-5,
) -> ShareFit:
    """Learn the model by EM, until the objective moves by less than ``tolerance`` a period.

    The data are as for ``filter_shares``. The matrices of ``prior`` are the start, and are worth
    ``prior_weight`` issuer-periods in each grade; their zeros stay zero.
    """
    belief = Prior(checked_model(prior), float(prior_weight), noise)
    _check(belief)
    periods = checked_periods(len(belief.model.transition), posted, issuers, inflow)
    steps, sizes = len(periods.issuers), periods.issuers
    typical = padded(periods.opening, sizes[:, None]).mean(axis=0)
    mean, spread = initial_of(belief.model, periods)
    noises = noises_of(belief.model, typical) if noise == "learned" else (None, None)
    model = ShareModel(belief.model.transition, belief.model.emission, *noises, mean, spread)
    objective: list[float] = []
    while True:
        states = run_backward(pass_over(model, periods, for_smoothing=True))
        objective.append(states.loglik - _penalty(belief, model, typical, spread))
        converged = len(objective) > 1 and abs(objective[-1] - objective[-2]) < tolerance * steps
        if converged or len(objective) > iterations:
            smoothed = bounded(model, states.mean, states.covariance, states.loglik)
            return ShareFit(model, smoothed, objective, converged)
        moments = expect(belief, model, periods, states, np.ones((1, steps)), typical)[0]
        # One draw cannot tell a covariance, so the starting one counts as another.
        model = maximise(belief, model, moments, (steps - 1, steps), typical)._replace(
            initial=states.mean[0], initial_covariance=(spread + states.covariance[0]) / 2
        )


def noises_of(model: ShareModel, shares: Floats) -> tuple[Floats, Floats]:
    """The model's own noises, or else those implied at ``shares``."""
    moves, views = model.transition_noise, model.emission_noise
    return (
        implied_noise(model.transition, shares) if moves is None else moves,
        implied_noise(model.emission, shares) if views is None else views,
    )


def expect(
    prior: Prior,
    model: ShareModel,
    periods: Periods,
    states: Smoothed,
    weights: Floats,
    typical: Floats,
) -> Floats:
    """The moments (J, 2, 2N, 2N) of moves and of postings, for each row of ``weights`` (J, T)."""
    sizes, reference = periods.issuers, prior.model
    moves = transition_moments(
        states,
        reference.transition.T,
        weights[:, 1:] * sizes[1:],
        periods.carry[1:],
        periods.inflow[1:],
    )
    noise = noises_of(model, typical)[1]
    views = emission_moments(
        states, reference.emission.T, weights, periods.posted, model.emission.T, noise, sizes
    )
    return np.stack([moves, views], axis=1)


def maximise(
    prior: Prior, model: ShareModel, moments: Floats, counts: tuple[float, float], typical: Floats
) -> ShareModel:
    """Each matrix given its noise, then each noise given its matrix."""
    centres = prior.model.transition, prior.model.emission
    noises, usual = noises_of(model, typical), noises_of(prior.model, typical)
    (transition, moves), (emission, views) = (
        _refit(prior, matrix, centres[k], noises[k], usual[k], moments[k], counts[k], typical)
        for k, matrix in enumerate((model.transition, model.emission))
    )
    return ShareModel(transition, emission, moves, views)


def _refit(
    prior: Prior,
    matrix: Floats,
    centre: Floats,
    noise: Floats,
    usual: Floats,
    moments: Floats,
    count: float,
    typical: Floats,
) -> tuple[Floats, Floats | None]:
    """One matrix and its noise, whose prior values are ``centre`` and ``usual``."""
    n, basis = len(typical), _basis(usual)
    precision = basis @ np.linalg.solve(basis.T @ noise @ basis, basis.T)
    own = moments[:n, :n].copy()
    slope = (own @ (matrix - centre) - moments[:n, n:]) @ precision
    problem = matrix, centre, prior.weight, own, precision, slope, typical
    if prior.noise == "implied":
        excess = scatter(moments, (matrix - centre).T) - count * noise
        return descend(*problem, float(count), precision @ excess @ precision / 2), None
    matrix = descend(*problem, 0.0, np.zeros((n, n)))
    squares = _NOISE_PRIOR_PERIODS * usual + scatter(moments, (matrix - centre).T)
    inside = basis @ basis.T
    return matrix, inside @ squares @ inside / (_NOISE_PRIOR_PERIODS + count)


def _basis(noise: Floats) -> Floats:
    """The directions that have noise: N - 1 at most, and fewer if a grade is seen exactly."""
    values, vectors = np.linalg.eigh(noise)
    return vectors[:, values > 1e-12 * values[-1]]


def _penalty(prior: Prior, model: ShareModel, typical: Floats, spread: Floats) -> float:
    """Minus the log of the prior density, less its least value."""
    now = np.array([model.transition, model.emission])
    centre = np.array([prior.model.transition, prior.model.emission])
    total = prior.weight * ((now - centre)[centre > 0] ** 2 / centre[centre > 0]).sum()
    for covariance, usual, weight in zip(
        (model.transition_noise, model.emission_noise, model.initial_covariance),
        (*noises_of(prior.model, typical), spread),
        (_NOISE_PRIOR_PERIODS, _NOISE_PRIOR_PERIODS, 1.0),
        strict=True,
    ):
        if covariance is not None:
            basis = _basis(usual)
            ratio = np.linalg.solve(basis.T @ covariance @ basis, basis.T @ usual @ basis)
            total += weight * (np.trace(ratio) - np.linalg.slogdet(ratio)[1] - len(ratio))
    return float(total) / 2


def _check(prior: Prior) -> None:
    model = prior.model
    if prior.noise not in ("learned", "implied"):
        raise ValueError(f"noise must be 'learned' or 'implied', not {prior.noise!r}")
    if not 0 < prior.weight < math.inf:
        raise ValueError("prior_weight must be a positive number")
    if not (model.transition.diagonal().all() and model.emission.diagonal().all()):
        raise ValueError("the prior must let each grade stay, and be posted, as itself")
    own = model.transition_noise is not None or model.emission_noise is not None
    if own and prior.noise == "implied":
        raise ValueError("with implied noise the prior can have no noise of its own")

"""Maximum likelihood for a general linear Gaussian model, by EM."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from .linear import LinearGaussian, cheapest_direction, checked_observations, system_of
from .moments import emission_moments, inverse_of, scatter, transition_moments
from .passes import Smoothed, roots_of, run_backward, run_forward

_PARAMETERS = LinearGaussian.__slots__


class KalmanFit(NamedTuple):
    """``logliks`` runs from the starting model's to ``model``'s, which gave ``smoothed``."""

    model: LinearGaussian
    smoothed: Smoothed
    logliks: list[float]
    converged: bool


def kalman_em(
    start: LinearGaussian,
    observations: ArrayLike,
    *,
    fixed: Collection[str] = (),
    sum_to_one: bool = False,
    iterations: int = 500,
    tolerance: float = 1e-6,
) -> KalmanFit:
    """Learn every parameter not named in ``fixed``, until ln L gains under ``tolerance`` a step.

    ``sum_to_one`` keeps the initial mean and each column of both matrices summing to one.
    A direction with no noise in ``start`` never gains any.
    """
    seen = checked_observations(observations, len(start.emission))
    _check(start, seen, fixed, sum_to_one)
    model, logliks = start, list[float]()
    while True:
        states = run_backward(run_forward(system_of(model), seen, for_smoothing=True))
        logliks.append(states.loglik)
        converged = len(logliks) > 1 and abs(logliks[-1] - logliks[-2]) < tolerance * len(seen)
        if converged or len(logliks) > iterations:
            return KalmanFit(model, states, logliks, converged)
        model = _maximise(model, states, seen, fixed, sum_to_one)


def _check(start: LinearGaussian, seen: Floats, fixed: Collection[str], sum_to_one: bool) -> None:
    if isinstance(fixed, str) or {*fixed} - {*_PARAMETERS}:
        raise ValueError(f"fixed must be a list of names from {', '.join(_PARAMETERS)}")
    if len(seen) < 2 or np.isnan(seen).all():
        raise ValueError("EM needs at least two steps, and something observed")
    sums = [*start.transition.sum(axis=0), *start.emission.sum(axis=0), start.initial.sum()]
    if sum_to_one and not np.allclose(sums, 1.0, rtol=0, atol=1e-8):
        raise ValueError(
            "with sum_to_one, start from an initial mean and columns of transition and emission "
            "that sum to one"
        )


def _maximise(
    model: LinearGaussian, states: Smoothed, seen: Floats, fixed: Collection[str], sum_to_one: bool
) -> LinearGaussian:
    ones, n = np.ones(len(seen)), len(model.initial)
    moves = transition_moments(states, model.transition, ones[None, 1:], ones[1:], np.zeros(n))
    views = emission_moments(
        states, model.emission, ones[None], seen, model.emission, model.emission_noise, ones
    )
    # The initial state is a regression too, on a constant.
    miss = np.append(1.0, states.mean[0] - model.initial)
    first = np.outer(miss, miss)
    first[1:, 1:] += states.covariance[0]

    learned: dict[str, Floats] = {}
    for name, noise_name, moments, count in (
        ("transition", "transition_noise", moves[0], len(seen) - 1),
        ("emission", "emission_noise", views[0], len(seen)),
        ("initial", "initial_covariance", first, 1),
    ):
        matrix, noise = getattr(model, name), getattr(model, noise_name)
        noisy, width = _range_of(noise), len(moments) - len(noise)
        change = np.zeros((len(noise), width))
        if name not in fixed:
            change = noisy @ moments[width:, :width] @ inverse_of(moments[:width, :width])
            if sum_to_one:
                change -= np.outer(cheapest_direction(noise), change.sum(axis=0))
        if noise_name not in fixed:
            noise = _covariance(noisy @ scatter(moments, change) @ noisy.T / count)
        learned |= {name: matrix + change.reshape(matrix.shape), noise_name: noise}
    return LinearGaussian(**learned)


def _range_of(noise: Floats) -> Floats:
    """Projects onto the directions that have noise, so that rounding adds none to the rest."""
    root = roots_of(noise[None])[0]
    if root[-1].any():
        return np.eye(len(noise))
    basis = np.linalg.qr(root[root.any(axis=1)].T).Q * root.any(axis=0)[:, None]
    return basis @ basis.T


def _covariance(matrix: Floats) -> Floats:
    """Without the negative variance that rounding leaves when a noise tends to zero."""
    root = roots_of(matrix[None])[0]
    return root.T @ root

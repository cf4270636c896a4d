"""The forward and backward passes, on arrays that are already checked."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .kernels import backward, factorise, forward


class System(NamedTuple):
    """x = carry · transition x + offset + noise, and y = emission x + noise.

    The last four have an entry a step, and repeat their last if they run out. Step 0 has no
    state before it, so its offset and its noise are the initial mean and covariance.
    """

    transition: Floats
    emission: Floats
    carry: Floats
    offsets: Floats
    transition_noise: Floats
    emission_noise: Floats


class Forward(NamedTuple):
    predicted: Floats
    means: Floats
    roots: Floats
    logliks: Floats
    links: Floats

    @property
    def covariances(self) -> Floats:
        return self.roots.mT @ self.roots


class Smoothed(NamedTuple):
    """Given all observations: ``mean`` (T, N), ``covariance`` (T, N, N), and ``lag_one``
    (T - 1, N, N), whose entry k is the covariance of state k + 1 with state k.
    """

    mean: Floats
    covariance: Floats
    lag_one: Floats
    loglik: float


def roots_of(covariances: Floats) -> Floats:
    roots = np.zeros(covariances.shape)
    factorise(np.ascontiguousarray(covariances), roots)
    return roots


def run_forward(system: System, observations: Floats, for_smoothing: bool = False) -> Forward:
    steps, n = len(observations), len(system.transition)
    design = np.ascontiguousarray(np.concatenate([system.emission.T, np.eye(n)], axis=1))
    out = Forward(
        predicted=np.zeros((steps, n)),
        means=np.zeros((steps, n)),
        roots=np.zeros((steps, n, n)),
        logliks=np.zeros(steps),
        links=np.zeros((steps if for_smoothing else 0, 2 * n + 1, n)),
    )
    noises = roots_of(system.transition_noise), roots_of(system.emission_noise)
    moved = system.transition.T @ design
    forward(design, moved, system.carry, system.offsets, *noises, observations, *out)
    if not np.isfinite(out.logliks).all():
        raise ValueError(
            f"observation {np.argmin(np.isfinite(out.logliks))} is impossible under the model: "
            "it departs from a value that has no noise, or the numbers overflow"
        )
    return out


def run_backward(passed: Forward) -> Smoothed:
    roots = passed.roots
    means, covariances = np.zeros(passed.means.shape), np.zeros(roots.shape)
    lagged = np.zeros(roots[1:].shape)
    backward(passed.links, means, covariances, lagged)
    return Smoothed(
        passed.means + (means[:, None] @ roots)[:, 0],
        roots.mT @ covariances @ roots,
        roots[1:].mT @ lagged @ roots[:-1],
        float(passed.logliks.sum()),
    )

"""The random numbers of a simulation. They depend only on its seed and size, so they are kept."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from ..models.arrays import Floats, Ints

BATCHES = 20
_TAIL_CENTRE = 2.5  # a quarter of the scenarios are drawn around each of Z = ±2.5
_SMALLEST_POOL = 2**17


class Draws(NamedTuple):
    """The common ``factor`` and the ``weight`` of each scenario, and a ``pool`` of normal numbers.

    Any other variable reads the pool from one of ``starts``, which is far quicker than drawing
    numbers for each issuer. The starts are random and differ, so the variables are independent
    within a scenario.
    """

    factor: Floats
    weight: Floats
    pool: NDArray[np.float32]
    starts: Ints

    def stream(self, number: int) -> Floats:
        start = self.starts[number]
        return self.pool[start : start + len(self.factor)].astype(np.float64)


def draws_of(seed: int, scenarios: int, streams: int) -> Draws:
    size = max(_SMALLEST_POOL, 4 * scenarios, streams + 1)
    return _draws(seed, scenarios, 1 << (size - 1).bit_length())


@lru_cache(maxsize=2)
def _draws(seed: int, scenarios: int, size: int) -> Draws:
    rng = np.random.default_rng(seed)
    factor, weight = _factor_sample(rng, scenarios)
    pool = ndtri((rng.permutation(size) + 0.5) / size).astype(np.float32)
    return Draws(factor, weight, np.append(pool, pool[: len(factor)]), rng.permutation(size))


def _factor_sample(rng: np.random.Generator, scenarios: int) -> tuple[Floats, Floats]:
    """Stratified within each batch, and with both tails oversampled: a book may be short."""
    strata = -(-scenarios // (4 * BATCHES))
    draws = []
    for centre, count in ((0.0, 2 * strata), (-_TAIL_CENTRE, strata), (_TAIL_CENTRE, strata)):
        uniform = (np.arange(count)[:, None] + rng.random((count, BATCHES))) / count
        draws.append(centre + ndtri(np.clip(uniform, 1e-12, 1 - 1e-12)).ravel())
    factor = np.concatenate(draws)
    weight = 1 / (1 + np.exp(-(_TAIL_CENTRE**2) / 2) * np.cosh(_TAIL_CENTRE * factor))
    return factor, weight / weight.sum()

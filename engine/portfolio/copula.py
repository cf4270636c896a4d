"""The Gaussian copula that joins the obligors' outcomes and recoveries.

A family of obligors shares a latent variable X = rF + sε, with r² + s² = 1. F is its systematic
factor, a blend of the common factor and its sector's, and ε is its own. Each obligor's outcomes run
from the worst to the best, and X picks among them.

Recovery follows Y = √q (sF - rε) + √(1 - q) η. That is independent of X, so the mean recovery of
an issuer that defaults is the one given, exactly. Yet it falls with F, when defaults are many.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..models.arrays import Floats, Ints

NO_SECTOR = -1


class Exposures(NamedTuple):
    """``probability`` and the mean ``loss`` are (obligors, outcomes).

    The first outcomes are defaults, one for each column of ``swing`` (obligors, defaults): their
    loss is uniform within that much of its mean. ``family`` (obligors,) rises from 0, and
    ``sector`` (obligors,) is that of the family.
    """

    probability: Floats
    loss: Floats
    swing: Floats
    family: Ints
    sector: Ints

    def take(self, chosen: np.ndarray) -> "Exposures":
        return Exposures(*(array[chosen] for array in self))  # pyright: ignore[reportArgumentType]

    def thresholds(self) -> Floats:
        """(obligors, outcomes - 1): the latent values that separate neighbouring outcomes."""
        return ndtri(np.clip(np.cumsum(self.probability[:, :-1], axis=1), 0.0, 1.0))


class Copula(NamedTuple):
    """The correlation between any two families, between two in one sector, and q."""

    rho: float
    sector_rho: float
    recovery_rho: float

    def loading(self, sector: int) -> float:
        """r, for a family in this sector."""
        return (self.rho if sector == NO_SECTOR else self.sector_rho) ** 0.5

    def systematic(self, common: Floats, sectors_own: Floats) -> Floats:
        """F, for a family that has a sector."""
        share = self.rho / self.sector_rho if self.sector_rho else 1.0
        return share**0.5 * common + max(1 - share, 0.0) ** 0.5 * sectors_own

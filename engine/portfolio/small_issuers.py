"""Obligors that enter the simulation through the mean and variance of their loss given the factor.

Their sum is taken as normal, so they cost nothing for each scenario.
"""

import numpy as np
from scipy.special import erf, ndtr

from ..models.arrays import Floats, kernel
from .copula import Copula, Exposures

_FACTORS = np.linspace(-7.0, 7.0, 113)
_LATENTS = np.linspace(-8.0, 8.0, 1601)


class SmallIssuers:
    def __init__(self, exposures: Exposures, copula: Copula) -> None:
        self._exposures, self._copula = exposures, copula
        self._tables: dict[float, Floats] = {}
        self._positions = _position(exposures.thresholds(), _LATENTS)
        #: By obligor, the mean and the variance of its loss in the tail.
        self._in_tail = np.zeros((2, len(exposures.loss)))

    def add_moments(self, sector: int, factor: Floats, moments: Floats) -> None:
        """``moments`` (2, 2, scenarios) gains the mean and the variance, given the sector's
        ``factor``, of all its losses and of those from default alone."""
        if not len(chosen := np.flatnonzero(self._exposures.sector == sector)):
            return
        _, loss, swing, family, _ = self._exposures.take(chosen)
        defaults, is_last = swing.shape[1], np.append(np.diff(family) > 0, True)
        alone = np.column_stack([loss[:, :defaults], np.zeros(len(loss))])
        for losses, sums in zip((loss, alone), moments, strict=True):
            on_grid, table = np.zeros((2, len(_FACTORS))), self._table(sector)
            _add_moments(self._positions[chosen], losses, swing, is_last, table, on_grid)
            sums += [np.interp(factor, _FACTORS, row) for row in on_grid]

    def add_tail(self, sector: int, factor: Floats, share: Floats) -> None:
        """Note the sector's losses in the tail, whose scenarios have this ``factor``."""
        if not len(chosen := np.flatnonzero(self._exposures.sector == sector)):
            return
        _, loss, swing, _, _ = self._exposures.take(chosen)
        part, low = np.modf(_position(factor, _FACTORS))
        knots = np.append(low, low + 1).astype(np.int64)
        mass = np.bincount(knots, np.append(share * (1 - part), share * part), len(_FACTORS))
        below, shocked = (
            np.interp(self._positions[chosen], np.arange(len(_LATENTS)), row)
            for row in np.einsum("tlf,f->tl", self._table(sector), mass)
        )
        chance = np.diff(below, axis=1, prepend=0.0, append=1.0)
        shock = np.diff(shocked[:, : swing.shape[1]], axis=1, prepend=0.0)
        means = (chance * loss).sum(axis=1) - (shock * swing).sum(axis=1)
        self._in_tail[:, chosen] = means, (chance * (loss - means[:, None]) ** 2).sum(axis=1)

    def contributions(self, total: float) -> Floats:
        """Mean losses given the factors, with the rest of ``total`` shared by variance."""
        means, variance = self._in_tail
        spread = variance.sum()
        return means + (total - means.sum()) * variance / spread if spread > 0 else means

    def _table(self, sector: int) -> Floats:
        """(2, latents, factors): given each factor, the probability of a lower latent value, and
        the recovery's shock, from -1 to 1, summed over that probability."""
        r, q = self._copula.loading(sector), self._copula.recovery_rho
        if r not in self._tables:
            s = max(1 - r * r, 1e-12) ** 0.5
            own = (_LATENTS[:, None] - r * _FACTORS) / s
            below, density = ndtr(own), np.exp(-0.5 * own**2) / (2 * np.pi) ** 0.5
            mass, drop = (np.diff(one, axis=0, prepend=0.0) for one in (below, density))
            mean_own = -drop / np.maximum(mass, 1e-100)
            shock = erf((s * _FACTORS - r * mean_own) * (0.5 * q / (2 - q)) ** 0.5)
            self._tables[r] = np.array([below, np.cumsum(mass * shock, axis=0)])
        return self._tables[r]


def _position(values: Floats, grid: Floats) -> Floats:
    return np.clip((values - grid[0]) / (grid[1] - grid[0]), 0.0, len(grid) - 1.000001)


@kernel
def _add_moments(
    position: Floats, loss: Floats, swing: Floats, is_last: np.ndarray, table: Floats, out: Floats
) -> None:
    """Add these obligors' mean and variance of loss, given the factor, to ``out`` (2, factors).

    position: (obligors, at least outcomes - 1) each threshold's place among the latents.
    loss: (obligors, outcomes). swing: (obligors, defaults).
    is_last: (obligors,) of its family, within which deviations add up.
    """
    factors, defaults = table.shape[2], swing.shape[1]
    mean, square, deviation = np.zeros(factors), np.zeros(factors), np.zeros(factors)
    for obligor in range(len(loss)):
        for z in range(factors):
            mean[z] = loss[obligor, -1]
            square[z] = loss[obligor, -1] ** 2
        for cut in range(loss.shape[1] - 1):
            worse, better = loss[obligor, cut], loss[obligor, cut + 1]
            wide = swing[obligor, cut] if cut < defaults else 0.0
            narrow = swing[obligor, cut + 1] if cut + 1 < defaults else 0.0
            if worse == better and wide == narrow:
                continue
            row = int(position[obligor, cut])
            part = position[obligor, cut] - row
            squares = worse**2 - better**2 + (wide**2 - narrow**2) / 3.0
            for z in range(factors):
                below = table[0, row, z] + part * (table[0, row + 1, z] - table[0, row, z])
                shock = table[1, row, z] + part * (table[1, row + 1, z] - table[1, row, z])
                mean[z] += below * (worse - better) - shock * (wide - narrow)
                square[z] += below * squares - 2.0 * shock * (worse * wide - better * narrow)
        sign = -1.0 if loss[obligor, 0] < 0.0 else 1.0
        for z in range(factors):
            out[0, z] += mean[z]
            deviation[z] += sign * np.sqrt(max(square[z] - mean[z] * mean[z], 0.0))
            if is_last[obligor]:
                out[1, z] += deviation[z] ** 2
                deviation[z] = 0.0

"""A portfolio's loss under the copula, by seeded simulation."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..models.arrays import Floats, Ints, kernel
from .copula import NO_SECTOR, Copula, Exposures
from .draws import BATCHES, Draws, draws_of
from .small_issuers import SmallIssuers

#: The streams of random numbers that go with each number of a family or a sector.
_STREAMS = 3
_OWN, _RECOVERY, _SECTOR = range(_STREAMS)
#: A latent variable cannot be further from 0 than the first, and is looked up in such cells.
_REACH, _CELLS_A_UNIT = 16, 64


class Tail(NamedTuple):
    """``share`` is each scenario's part in the tail beyond the quantile. Ties share alike."""

    quantile: float
    shortfall: float
    share: Floats


class LossSample(NamedTuple):
    """By scenario. Scenarios ``[k::BATCHES]`` are an independent sample for each k."""

    weight: Floats
    loss: Floats

    def tail(self, confidence: float) -> Tail:
        quantile, shortfall = (one.item() for one in _risks(*self, confidence, 1))
        mass = (1 - confidence) * self.weight.sum()
        share, tied = self.weight * (self.loss > quantile), self.weight * (self.loss == quantile)
        return Tail(quantile, shortfall, (share + tied * (mass - share.sum()) / tied.sum()) / mass)

    def risk(self, confidence: float) -> tuple[float, float]:
        """The quantile and the expected shortfall."""
        return self.tail(confidence)[:2]

    def errors(self, confidence: float) -> tuple[float, float]:
        """Their standard errors, from the spread between batches."""
        spread = np.std(_risks(*self, confidence, BATCHES), axis=1, ddof=1) / BATCHES**0.5
        return spread.item(0), spread.item(1)


class Simulation(NamedTuple):
    """``contribution`` is by obligor, and adds up to the expected shortfall of ``total``."""

    total: LossSample
    defaults_only: LossSample
    tail: Tail
    contribution: Floats


def simulate_loss(
    exposures: Exposures, copula: Copula, confidence: float, scenarios: int, named: int, seed: int
) -> Simulation:
    """The first ``named`` families are simulated one by one, and the rest by their moments."""
    is_named = exposures.family < named
    most = max(exposures.family[is_named].max(initial=0), exposures.sector.max(initial=0)) + 1
    draws = draws_of(seed, scenarios, _STREAMS * int(most))
    by_name = _NamedIssuers(exposures.take(is_named), copula, draws)
    rest = SmallIssuers(exposures.take(~is_named), copula)
    sectors = np.unique(exposures.sector).tolist()

    def factors(places: Ints) -> Iterator[tuple[int, Floats]]:
        common = draws.factor[places]
        for sector in sectors:
            if sector == NO_SECTOR:
                yield sector, common
            else:
                own = draws.stream(_STREAMS * sector + _SECTOR)[places]
                yield sector, copula.systematic(common, own)

    everywhere = np.arange(len(draws.factor))
    sums, moments = np.zeros((2, len(everywhere))), np.zeros((2, 2, len(everywhere)))
    for sector, factor in factors(everywhere):
        by_name.add(sector, factor, everywhere, sums, np.zeros(0))
        rest.add_moments(sector, factor, moments)
    rest_losses = moments[:, 0] + draws.stream(-1) * np.sqrt(moments[:, 1])
    total, defaults_only = (LossSample(draws.weight, row) for row in sums + rest_losses)

    tail = total.tail(confidence)
    places = np.flatnonzero(tail.share)
    share, unused = tail.share[places], np.zeros((2, len(places)))
    for sector, factor in factors(places):
        by_name.add(sector, factor, places, unused, share)
        rest.add_tail(sector, factor, share)
    of_rest = rest.contributions(float((share * rest_losses[0, places]).sum()))
    return Simulation(total, defaults_only, tail, np.append(by_name.contribution, of_rest))


def _risks(weight: Floats, loss: Floats, confidence: float, batches: int) -> tuple[Floats, Floats]:
    """The quantile and the expected shortfall of each batch."""
    weight, loss = (one.reshape(-1, batches).T.copy() for one in (weight, loss))
    order = np.argsort(-loss, axis=1)
    mass = (1 - confidence) * weight.sum(axis=1)
    # The slack keeps rounding from choosing between two atoms.
    inside = np.cumsum(np.take_along_axis(weight, order, 1), axis=1) < mass[:, None] * (1 + 1e-12)
    rows = np.arange(batches)
    quantile = loss[rows, order[rows, np.minimum(inside.sum(axis=1), loss.shape[1] - 1)]]
    excess = (weight * np.maximum(loss - quantile[:, None], 0.0)).sum(axis=1)
    return quantile, quantile + excess / mass


class _NamedIssuers:
    def __init__(self, exposures: Exposures, copula: Copula, draws: Draws) -> None:
        self._exposures, self._copula, self._pool = exposures, copula, draws.pool
        self._cuts = exposures.thresholds()
        self._starts = draws.starts[_STREAMS * exposures.family[:, None] + [_OWN, _RECOVERY]]
        self._at_risk = exposures.loss.any(axis=1)
        self.contribution = np.zeros(len(exposures.loss))

    def add(self, sector: int, factor: Floats, places: Ints, sums: Floats, share: Floats) -> None:
        """Add the sector's losses in these scenarios to ``sums``, and by any ``share`` of each
        to ``contribution``."""
        exposures, copula = self._exposures, self._copula
        _add_losses(
            np.flatnonzero((exposures.sector == sector) & self._at_risk),
            (self._cuts, exposures.loss, exposures.swing),
            (float(copula.loading(sector)), float(copula.recovery_rho)),
            *(factor, places, self._pool, np.ascontiguousarray(self._starts)),
            *(share, sums, self.contribution),
        )


@kernel
def _add_losses(
    obligors: Ints,
    outcomes: tuple[Floats, Floats, Floats],
    weights: tuple[float, float],
    factor: Floats,
    places: Ints,
    pool: np.ndarray,
    starts: Ints,
    share: Floats,
    sums: Floats,
    contribution: Floats,
) -> None:
    """Simulate some ``obligors`` of one sector, in the scenarios ``places`` (n,).

    outcomes: the thresholds, the mean losses and the swings, by obligor.
    weights: r and q of the copula.
    factor: (n,) the sector's F.
    starts: (obligors, 2) where ε and η begin in ``pool``.
    share: (n or 0,) weighs each obligor's losses into ``contribution``.
    sums: (2, n) gains the loss, and the loss from default alone.
    """
    all_cuts, all_losses, all_swings = outcomes
    r, q = weights
    s, defaults, cells = math.sqrt(max(1.0 - r * r, 0.0)), all_swings.shape[1], _cell(_REACH)
    # A cell holds its outcome. Where that is in doubt or a default, it is -1 less the worst.
    table, own = np.empty(cells + 1, np.int16), np.empty(len(places))
    for obligor in obligors:
        cuts, loss, cell = all_cuts[obligor], all_losses[obligor], 0
        for outcome in range(len(loss)):
            end = _cell(min(max(cuts[outcome], -_REACH), _REACH)) if outcome < len(cuts) else cells
            for inner in range(cell, end):
                table[np.uint64(inner)] = outcome if outcome >= defaults else -1 - outcome
            if cell <= end:
                table[end], cell = -1 - outcome, end + 1
        noise, recovery_noise = pool[starts[obligor, 0] :], pool[starts[obligor, 1] :]
        for k in range(len(places)):
            place = np.uint64(places[k])
            latent = r * factor[k] + s * noise[place]
            outcome = np.int64(table[np.uint64(_cell(latent))])
            if outcome >= 0:
                own[k] = loss[np.uint64(outcome)]
                continue
            outcome = -1 - outcome
            while outcome < len(cuts) and latent >= cuts[outcome]:
                outcome += 1
            own[k] = loss[outcome]
            if outcome < defaults:
                level = math.sqrt(q) * (s * factor[k] - r * noise[place])
                level += math.sqrt(1.0 - q) * recovery_noise[place]
                own[k] -= all_swings[obligor, outcome] * math.erf(level * math.sqrt(0.5))
                sums[1, k] += own[k]
        for k in range(len(places)):
            sums[0, k] += own[k]
        in_tail = 0.0
        for k in range(len(share)):
            in_tail += share[k] * own[k]
        contribution[obligor] += in_tail


@kernel
def _cell(latent: float) -> int:
    return int((latent + _REACH) * _CELLS_A_UNIT)

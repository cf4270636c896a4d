"""A portfolio's loss under the copula, by seeded simulation."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ..models.arrays import Floats, Ints, kernel
from .copula import NO_SECTOR, Copula, Exposures
from .draws import BATCHES, Draws, draws_of
from .small_issuers import SmallIssuers

#: The streams of random numbers that go with each number of a family or a sector.
_STREAMS = 3
_OWN, _RECOVERY, _SECTOR = range(_STREAMS)
#: A latent variable cannot be further from 0 than the first, and is looked up in such cells.
_REACH, _CELLS_A_UNIT, _SHOCKS_A_UNIT = 16, 256, 32
_CELLS = 2 * _REACH * _CELLS_A_UNIT
#: A cell holds its outcome. One with a threshold or a default holds this plus its worst outcome.
_OPEN = 128
_FEW = 4  # one in this many obligors
_SHOCKS = 2 * ndtr(np.linspace(-_REACH, _REACH, 2 * _REACH * _SHOCKS_A_UNIT + 1)) - 1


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
        quantile, shortfall = self.risk(confidence)
        mass = (1 - confidence) * self.weight.sum()
        share, tied = self.weight * (self.loss > quantile), self.weight * (self.loss == quantile)
        return Tail(quantile, shortfall, (share + tied * (mass - share.sum()) / tied.sum()) / mass)

    def risk(self, confidence: float) -> tuple[float, float]:
        """The quantile and the expected shortfall."""
        quantile, shortfall = _risks(*self, confidence, 1)
        return quantile.item(), shortfall.item()

    def errors(self, confidence: float) -> tuple[float, float]:
        """Their standard errors, from the spread between batches."""
        spread = np.std(_risks(*self, confidence, BATCHES), axis=1, ddof=1) / BATCHES**0.5
        return spread.item(0), spread.item(1)


class Simulation(NamedTuple):
    """``contribution`` is by obligor, and adds up to the expected shortfall of ``total``.

    ``named_losses`` (2, scenarios) are those of the obligors ``named``: all, and from default.
    """

    total: LossSample
    defaults_only: LossSample
    tail: Tail
    contribution: Floats
    named: Exposures
    named_losses: Floats


def simulate_loss(
    exposures: Exposures,
    copula: Copula,
    confidence: float,
    scenarios: int,
    named: int,
    seed: int,
    base: Simulation | None = None,
) -> Simulation:
    """The first ``named`` families are simulated one by one, and the rest by their moments.

    ``base`` is a run with the same obligors and arguments. If few obligors differ from it, only
    they are simulated again.
    """
    is_named = exposures.family < named
    most = max(exposures.family[is_named].max(initial=0), exposures.sector.max(initial=0)) + 1
    draws = draws_of(seed, scenarios, _STREAMS * int(most))
    own = exposures.take(is_named)
    by_name = _NamedIssuers(own, copula, draws)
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
    to_add = [by_name]
    if base and _FEW * (differs := _differences(own, base.named)).sum() < len(own.loss):
        old = base.named.take(differs)
        undone = old._replace(loss=-old.loss, swing=-old.swing)
        to_add = [_NamedIssuers(some, copula, draws) for some in (undone, own.take(differs))]
        sums += base.named_losses
    for sector, factor in factors(everywhere):
        for some in to_add:
            some.add(sector, factor, everywhere, sums, np.zeros(0))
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
    contribution = np.append(by_name.contribution, of_rest)
    return Simulation(total, defaults_only, tail, contribution, own, sums)


def _differences(one: Exposures, other: Exposures) -> np.ndarray:
    return np.hstack([one[k] != other[k] for k in range(3)]).sum(axis=1) > 0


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
        if not len(obligors := np.flatnonzero((exposures.sector == sector) & self._at_risk)):
            return
        _add_losses(
            obligors,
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
    share: (n,) weighs each obligor's losses into ``contribution``. Empty, for all scenarios.
    sums: (2, n) gains the loss, and the loss from default alone.
    """
    all_cuts, all_losses, all_swings = outcomes
    r, q = weights
    s, defaults, count = math.sqrt(max(1.0 - r * r, 0.0)), all_swings.shape[1], len(places)
    table, by_code = np.empty(_CELLS + 1, np.uint8), np.zeros(2 * _OPEN)
    cells, searched = np.empty(count, np.uint32), np.empty(count + 1, np.uint32)
    scaled, gathered = np.empty(count, np.float32), np.empty(count, np.float32)
    for k in range(count):
        scaled[k] = (r * factor[k] + _REACH) * _CELLS_A_UNIT
    noise_scale, total, tiny = np.float32(s * _CELLS_A_UNIT), sums[0], 0.01 / _CELLS_A_UNIT
    for obligor in obligors:
        cuts, loss, first = all_cuts[obligor], all_losses[obligor], 0
        for outcome in range(len(loss)):
            cut = min(max(cuts[outcome], -_REACH), _REACH) if outcome < len(cuts) else _REACH
            by_code[outcome] = loss[outcome]
            # A cell near a threshold is open too, since cells are found in single precision.
            near = max(int((cut - tiny + _REACH) * _CELLS_A_UNIT), first)
            end = int((cut + tiny + _REACH) * _CELLS_A_UNIT) + 1
            for cell in range(np.uint64(first), np.uint64(near)):
                table[cell] = outcome + _OPEN * (outcome < defaults)
            for cell in range(near, end):
                table[cell] = outcome + _OPEN
            first = end

        # Separate loops, since all but the last then have no branch.
        noise, recovery_noise = pool[starts[obligor, 0] :], pool[starts[obligor, 1] :]
        if len(share):
            for k in range(count):
                gathered[k] = noise[np.uint64(places[k])]
            noise = gathered
        for k in range(count):
            cells[k] = np.int32(scaled[k] + noise_scale * noise[k])
        found, in_tail = np.uint64(0), 0.0
        if len(share):
            for k in range(count):
                code = table[cells[k]]
                in_tail += share[k] * by_code[code]
                searched[found] = k
                found += np.uint64(code >= _OPEN)
        else:
            for k in range(count):
                code = table[cells[k]]
                total[k] += by_code[code]
                searched[found] = k
                found += np.uint64(code >= _OPEN)
        for at in range(found):
            k = searched[at]
            latent, outcome = r * factor[k] + s * noise[k], table[cells[k]] - _OPEN
            while outcome < len(cuts) and latent >= cuts[outcome]:
                outcome += 1
            amount = loss[outcome]
            if outcome < defaults:
                level = math.sqrt(q) * (s * factor[k] - r * noise[k])
                level += math.sqrt(1.0 - q) * recovery_noise[np.uint64(places[k])]
                amount -= all_swings[obligor, outcome] * _shock(level)
                sums[1, k] += amount
            total[k] += amount
            if len(share):
                in_tail += share[k] * amount
        contribution[obligor] += in_tail


@kernel
def _shock(level: float) -> float:
    """2Φ - 1, interpolated, which takes a fraction of the time."""
    position = (level + _REACH) * _SHOCKS_A_UNIT
    low = np.uint64(position)
    return _SHOCKS[low] + (position - low) * (_SHOCKS[low + np.uint64(1)] - _SHOCKS[low])

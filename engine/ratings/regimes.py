"""Rating migration with hidden regimes. Three regimes give rating momentum.

With one regime this is the hidden Markov model of Korolkiewicz (2004).

A live state is a grade and a regime, numbered ``grade * R + regime``, and default comes last.
In a period an issuer defaults, or else moves between grades with odds that its regime tilts
up or down; the direction of that move then decides its next regime. The tilts and switches
are shared by all grades, so they can be learned from a small book.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import kl_div

from ..models.arrays import Floats, Ints
from ..models.hmm import Counts, Hmm
from .generator import balance
from .prior import rating_model, transition_over

REGIMES = ("stable", "sliding", "climbing")
UP, STAY, DOWN = range(3)

# The mode of the prior. A row is a regime; the fields of ``Parameters`` explain the columns.
_MIX = np.array([0.7, 0.17, 0.13])
_TILT = np.array([[0.7, 1.0, 0.5], [0.3, 1.0, 3.5], [3.0, 1.0, 0.25]])
_DEFAULT_TILT = np.array([0.55, 3.4, 0.3])
_QUIET_SWITCHES = balance(np.array([[0, 0.06, 0.06], [0.6, 0, 0.05], [0.4, 0.03, 0]]))  # a year
_AFTER_UPGRADE = np.array([[0.38, 0.02, 0.6], [0.5, 0.05, 0.45], [0.28, 0.02, 0.7]])
_AFTER_DOWNGRADE = np.array([[0.28, 0.7, 0.02], [0.18, 0.8, 0.02], [0.45, 0.5, 0.05]])

_MOVES_A_YEAR = 0.1  # each way; turns the prior's weight in years into one in rating actions
# Per year. With this cap, survival does not round to zero even over three centuries.
_HIGHEST_DEFAULT_RATE = 2.0
_NOISE_SHARE = 0.02  # of the prior's weight: its noise is a guess, not a measured table
_SCALING_ROUNDS = 4


class Parameters(NamedTuple):
    """For one period, over K live grades and R regimes.

    ``moves`` (K, K): between grades, given survival, before the tilt.
    ``tilt`` (R, 3): a factor on the odds of moving up, staying and moving down.
    ``switch`` (R, 3, R): the next regime, given the regime and that direction.
    ``default`` (K, R): the chance of default.
    ``emission`` (K + 1, K + 1): the agency's grade, given the hidden one.
    ``mix`` (R,): the regime of a new issuer.
    """

    moves: Floats
    tilt: Floats
    switch: Floats
    default: Floats
    emission: Floats
    mix: Floats

    def transition(self) -> Floats:
        direction = _directions(len(self.moves))
        odds = self.moves[:, None] * self.tilt[:, direction].swapaxes(0, 1)
        grades = odds * ((1 - self.default) / odds.sum(axis=2))[:, :, None]
        states = grades[..., None] * self.switch[:, direction].swapaxes(0, 1)
        live = self.default.size
        matrix = np.zeros((live + 1, live + 1))
        matrix[:-1, :-1] = states.reshape(live, live)
        matrix[:-1, -1], matrix[-1, -1] = self.default.ravel(), 1.0
        return matrix

    def hmm(self) -> Hmm:
        grades, regimes = self.default.shape
        initial = np.append(np.tile(self.mix / grades, grades), 0.0)
        emission = self.emission[np.arange(grades * regimes + 1) // regimes]
        return Hmm(initial, self.transition(), emission)


class Prior(NamedTuple):
    """A prior centred on ``mode``, as strong as ``weight`` years of observations in each grade.

    Default rates have their own ``default_weight``, because defaults are rare and often missing
    from rating histories. ``period`` is the length of the model's period in years.
    """

    mode: Parameters
    weight: float
    default_weight: float
    period: float

    @property
    def periods(self) -> float:
        return self.weight / self.period

    @property
    def default_periods(self) -> Floats:
        return self.default_weight / self.period * self.mode.mix

    @property
    def noise_periods(self) -> float:
        return self.periods * _NOISE_SHARE

    @property
    def actions(self) -> float:
        return self.weight * _MOVES_A_YEAR

    @property
    def switches(self) -> Floats:
        """Pseudo-counts. The shared parameters get the weight of one grade, not of them all."""
        weights = np.full((len(self.mode.mix), 3, 1), 2 * self.actions)
        weights[:, STAY, 0] = self.periods * self.mode.mix
        return weights * self.mode.switch


def without_regimes(generator: Floats, period: float, noise: float) -> Parameters:
    model = rating_model(generator, period, noise)
    moves = _rows(np.maximum(model.transition[:-1, :-1], 1e-12))
    default = _capped(model.transition[:-1, -1:], period)
    return Parameters(
        moves, np.ones((1, 3)), np.ones((1, 3, 1)), default, model.emission, np.ones(1)
    )


def with_momentum(generator: Floats, period: float, noise: float) -> Parameters:
    """Three regimes that together move about as ``generator`` does in a year.

    An agency's rating is at most one grade off, which keeps the model sparse.
    """
    plain = without_regimes(generator, period, noise)
    near = np.triu(np.tril(plain.emission, 1), -1) * (1 - np.eye(len(generator)))
    emission = np.diag(plain.emission.diagonal())
    if noise:
        emission[:-1] += noise * _rows(near[:-1])
    half, whole = (transition_over(_QUIET_SWITCHES, years) for years in (period / 2, period))
    switch = np.stack([_AFTER_UPGRADE @ half, whole, _AFTER_DOWNGRADE @ half], axis=1)

    def scaled(factors: Floats) -> Parameters:
        tilts = np.column_stack([factors[:, 0], np.ones(len(factors)), factors[:, 1]])
        moves = plain.moves * np.take_along_axis(tilts, _directions(len(tilts)), axis=1)
        default = _capped(plain.default * factors[:, 2:] * _DEFAULT_TILT, period)
        return Parameters(_rows(moves), _TILT, switch, default, emission, _MIX)

    # Momentum compounds moves, so the rates are scaled until a year's totals agree.
    target = _up_down_default(transition_over(generator, 1.0))
    factors = np.ones(target.shape)
    for _ in range(10):
        year = np.linalg.matrix_power(scaled(factors).transition(), round(1 / period))
        found = _up_down_default(by_grade(year, np.tile(_MIX, (len(target), 1))))
        ratio = np.divide(target, found, out=np.ones(target.shape), where=found > 0)
        factors = np.clip(factors * ratio, 0.25, 4.0)
    return scaled(factors)


def with_tilt_of(parameters: Parameters, other: Parameters) -> Parameters:
    """With the other's tilts and switches, and moves rescaled so that a new issuer's stay alike."""
    factors = (parameters.mix @ parameters.tilt) / (other.mix @ other.tilt)
    moves = _rows(parameters.moves * factors[_directions(len(parameters.moves))])
    return parameters._replace(moves=moves, tilt=other.tilt, switch=other.switch)


def by_grade(matrix: Floats, mix: Floats) -> Floats:
    """A matrix between states as one between grades, given (K, R) weights of the regimes."""
    grades, regimes = mix.shape
    columns = np.add.reduceat(matrix, np.arange(0, len(matrix), regimes), axis=1)
    rows = (columns[:-1].reshape(grades, regimes, -1) * _rows(mix)[:, :, None]).sum(axis=1)
    return np.vstack([rows, columns[-1]])


def m_step(current: Parameters, counts: Counts, prior: Prior) -> Parameters:
    """Re-estimate the parameters from expected counts. Never lowers E[ln L] + ``log_prior``."""
    mode = prior.mode
    grades, regimes = mode.default.shape
    jumps = counts.jumps[:-1, :-1].reshape(grades, regimes, grades, regimes)
    ways = np.eye(3)[_directions(grades)]
    switches = (ways.swapaxes(1, 2)[:, None] @ jumps).sum(axis=0)
    moved = jumps.sum(axis=3)
    defaulted = counts.jumps[:-1, -1].reshape(grades, regimes)
    default = (defaulted + prior.default_periods * mode.default) / (
        defaulted + moved.sum(axis=2) + prior.default_periods
    )
    posted = np.add.reduceat(counts.emissions, np.arange(0, len(counts.jumps), regimes))
    return Parameters(
        *_scale_odds(current, moved, switches.sum(axis=2), prior),
        _rows(switches + prior.switches),
        _capped(default, prior.period),
        _rows(posted + prior.noise_periods * mode.emission),
        mode.mix,
    )


def log_prior(parameters: Parameters, prior: Prior) -> float:
    """The log of the prior density over its peak, so never above zero."""
    mode = prior.mode
    ratio = parameters.tilt / mode.tilt
    survival = kl_div(1 - mode.default, 1 - parameters.default)
    switches = prior.switches
    penalties = (
        prior.periods * kl_div(mode.moves, parameters.moves),
        prior.noise_periods * kl_div(mode.emission, parameters.emission),
        prior.actions * (ratio - 1 - np.log(ratio)),
        prior.default_periods * (kl_div(mode.default, parameters.default) + survival),
        kl_div(switches, switches.sum(axis=2, keepdims=True) * parameters.switch),
    )
    return -float(sum(penalty.sum() for penalty in penalties))


def _scale_odds(
    current: Parameters, moved: Floats, directions: Floats, prior: Prior
) -> tuple[Floats, Floats]:
    """``moves`` and ``tilt`` by iterative scaling: each round maximises a lower bound."""
    seen = moved.sum(axis=1) + prior.periods * prior.mode.moves
    if len(current.mix) == 1:
        return _rows(seen), current.tilt
    moves, tilt, survived = current.moves, current.tilt, moved.sum(axis=2)
    direction = _directions(len(moves))
    ways, grades = np.eye(3)[direction], np.arange(len(moves))[:, None]
    totals = (moves[:, None] @ ways)[:, 0]
    for _ in range(_SCALING_ROUNDS):
        exposure = (survived / (totals @ tilt.T)) @ tilt + prior.periods
        moves = _rows(seen / exposure[grades, direction])
        totals = (moves[:, None] @ ways)[:, 0]
        exposure = (survived / (totals @ tilt.T)).T @ totals
        tilt = (directions + prior.actions) / (exposure + prior.actions / prior.mode.tilt)
        tilt[:, STAY] = 1.0
    return moves, tilt


@cache
def _directions(grades: int) -> Ints:
    return np.sign(np.arange(grades) - np.arange(grades)[:, None]) + STAY


def _up_down_default(matrix: Floats) -> Floats:
    live = matrix[:-1, :-1]
    return np.column_stack([np.tril(live, -1).sum(1), np.triu(live, 1).sum(1), matrix[:-1, -1]])


def _capped(default: Floats, period: float) -> Floats:
    return np.minimum(default, -np.expm1(-_HIGHEST_DEFAULT_RATE * period))


def _rows(weights: Floats) -> Floats:
    return weights / weights.sum(axis=-1, keepdims=True)

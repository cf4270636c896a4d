"""The prior and the M-step for rating migration. States run from best to default."""

import numpy as np
from scipy.linalg import expm

from .arrays import Floats
from .generator import balance, make_monotone, to_generator
from .hmm import Counts, Hmm, maximise

# Standard & Poor's one-year matrix of July 1998 (Korolkiewicz 2004, Appendix IIA), with a
# row per from-grade: AAA, AA, A, BBB, BB, B, CCC, D. Rounded, so rows need renormalising.
LETTER_MATRIX = np.array(
    [
        [0.908, 0.083, 0.007, 0.001, 0.001, 0.000, 0.000, 0.000],
        [0.006, 0.909, 0.077, 0.006, 0.001, 0.001, 0.000, 0.000],
        [0.001, 0.024, 0.913, 0.052, 0.007, 0.002, 0.000, 0.001],
        [0.000, 0.003, 0.059, 0.875, 0.050, 0.011, 0.001, 0.002],
        [0.000, 0.001, 0.006, 0.077, 0.812, 0.084, 0.010, 0.010],
        [0.000, 0.001, 0.002, 0.004, 0.069, 0.835, 0.039, 0.049],
        [0.002, 0.000, 0.004, 0.012, 0.027, 0.117, 0.645, 0.193],
        [0.000, 0.000, 0.000, 0.000, 0.000, 0.000, 0.000, 1.000],
    ]
)
LETTER_OF_NOTCH = np.repeat(np.arange(7), [1, 3, 3, 3, 3, 3, 5])
_PLAIN_NOTCHES = np.array([0, 2, 5, 8, 11, 14, 17])  # AAA, AA, A, ... with no + or -
_TOP_DEFAULT_RATES = (5e-5, 2e-4)  # assumed for AAA and AA, which the table rounds to zero
_MOVE_DECAY = 0.4  # each further notch makes a move this much less likely
_NOISE_DECAY = 0.2
_RAREST_MOVE = 1e-5  # a year; keeps every rating possible


def notch_generator() -> Floats:
    """The letter matrix as a generator over 21 notches and default."""
    letters = to_generator(LETTER_MATRIX / LETTER_MATRIX.sum(axis=1, keepdims=True), 1.0)
    notches = np.arange(len(LETTER_OF_NOTCH))
    nearness = _MOVE_DECAY ** np.abs(notches[:, None] - notches)
    members = [np.flatnonzero(letter == LETTER_OF_NOTCH) for letter in range(7)]

    moves = np.zeros(nearness.shape)
    for source, rows in enumerate(members):
        for target, columns in enumerate(members):
            block = np.ix_(rows, columns)
            if source != target:
                share = nearness[block] / nearness[block].sum(axis=1).mean()
                moves[block] = letters[source, target] * share
        # Inside a letter, one notch is as likely as the one notch that leaves it.
        up = moves[rows[0], rows[0] - 1] if source > 0 else 0.0
        down = moves[rows[-1], rows[-1] + 1] if source < 6 else up
        inside = nearness[np.ix_(rows, rows)] / _MOVE_DECAY
        moves[np.ix_(rows, rows)] = down * np.triu(inside, 1) + up * np.tril(inside, -1)

    log_defaults = np.log([*_TOP_DEFAULT_RATES, *letters[2:7, 7]])
    slope = (log_defaults[-1] - log_defaults[-2]) / 3
    below_ccc = np.maximum(notches - _PLAIN_NOTCHES[-1], 0)
    defaults = np.exp(np.interp(notches, _PLAIN_NOTCHES, log_defaults) + slope * below_ccc)

    rates = np.zeros((len(notches) + 1, len(notches) + 1))
    rates[:-1] = np.column_stack([np.maximum(moves, _RAREST_MOVE), defaults])
    return make_monotone(balance(rates), np.ones(len(notches)))


def rating_model(generator: Floats, years: float, noise: float) -> Hmm:
    """Periods of ``years``, a posted rating off with chance ``noise``, default seen exactly."""
    alive = len(generator) - 1
    distance = np.abs(np.arange(alive)[:, None] - np.arange(alive))
    errors = np.where(distance > 0, _NOISE_DECAY**distance, 0.0)
    emission = np.eye(alive + 1)
    emission[:-1, :-1] *= 1 - noise
    emission[:-1, :-1] += noise * errors / errors.sum(axis=1, keepdims=True)
    initial = np.append(np.full(alive, 1 / alive), 0.0)
    return Hmm(initial, transition_over(generator, years), emission)


def transition_over(generator: Floats, years: float) -> Floats:
    """exp(Q·years), with rounding errors kept inside [0, 1]."""
    return np.clip(np.asarray(expm(generator * years), dtype=np.float64), 0.0, 1.0)


def retune(prior: Hmm, counts: Counts, weight: float, default_weight: float) -> Hmm:
    """The M-step, with the prior worth ``weight`` periods in each state.

    Defaults are rare, and often missing from rating histories, so the chance of default
    has its own weight and the other moves are estimated given survival.
    """
    jumps = counts.jumps + weight * prior.transition
    default = (counts.jumps[:-1, -1] + default_weight * prior.transition[:-1, -1]) / (
        counts.occupation[:-1] + default_weight
    )
    jumps[:-1, -1] = jumps[:-1, :-1].sum(axis=1) * default / (1 - default)
    return maximise(prior, Counts(jumps, counts.emissions + weight * prior.emission))

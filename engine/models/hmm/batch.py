"""The E-step over whole histories, and batch EM."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, kernel
from .model import (
    UNBORN,
    Codes,
    Counts,
    Hmm,
    check_possible,
    check_range,
    maximise,
    split_counts,
)
from .sparse import chances_of, pack, spans_of, steps_of, sweep

_LANES = 64  # histories that step together, as one matrix product
_SPARSE_SHARE = 0.3  # of the states; below it, skipping the impossible ones is quicker


class Expectation(NamedTuple):
    """Expected ``counts`` given every rating, and ``loglik``, ln L."""

    counts: Counts
    loglik: float


class HmmFit(NamedTuple):
    """``logliks`` holds ln L at the start and after each iteration; the last is the model's."""

    model: Hmm
    logliks: list[float]
    converged: bool


def expected_counts(model: Hmm, histories: ArrayLike) -> Expectation:
    """Forward-backward counts, summed over (chains, T) histories."""
    ratings = _checked(model, histories)
    joined, logliks = _dense(model, ratings, np.ones(len(ratings)), np.ones(ratings.shape[1]))
    return Expectation(split_counts(joined), float(logliks.sum()))


def fit_hmm(
    start: Hmm, histories: ArrayLike, iterations: int = 200, tolerance: float = 1e-4
) -> HmmFit:
    """Maximum likelihood by EM, until an iteration adds less than ``tolerance`` to ln L."""
    model, logliks = start, []
    while True:
        counts, loglik = expected_counts(model, histories)
        logliks.append(loglik)
        converged = len(logliks) > 1 and loglik - logliks[-2] < tolerance
        if converged or len(logliks) > iterations:
            return HmmFit(model, logliks, converged)
        model = maximise(model, counts)


def weighted_counts(
    model: Hmm, ratings: Codes, copies: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """[jumps | emissions], with each history's ``copies`` and each step's ``weights``, and ln L
    by step. A history is UNBORN before its first rating and after its last.
    """
    spans, states = spans_of(model), len(model.initial)
    if np.diff(spans[-UNBORN:]).mean() > _SPARSE_SHARE * states:
        return _dense(model, ratings, copies, weights)
    counts = np.zeros((1, 1, states, states + model.emission.shape[1]))
    unborn = pack(spans, np.full(len(ratings), UNBORN, np.int16))
    groups = np.zeros(len(ratings), np.int64)
    likelihoods = sweep(steps_of([model]), spans, unborn, ratings, copies, groups, weights, counts)
    return counts[0, 0], copies @ np.log(likelihoods, out=likelihoods)


def _checked(model: Hmm, histories: ArrayLike) -> Codes:
    array = np.asarray(histories)
    if array.ndim != 2 or (array.size and array.dtype.kind not in "iu"):
        raise ValueError("histories must be integers, a row for each chain")
    if model.emission.shape[1] > np.iinfo(np.int16).max:
        raise ValueError("batch counts take at most 32,767 kinds of rating")
    return np.ascontiguousarray(check_range(model, array), dtype=np.int16)


def _dense(model: Hmm, ratings: Codes, copies: Floats, weights: Floats) -> tuple[Floats, Floats]:
    chances, states = chances_of(model), len(model.initial)
    flows, emitted = np.zeros((states, states)), np.zeros(chances.shape)
    likelihoods, logliks = np.empty((_LANES, ratings.shape[1])), np.zeros(ratings.shape[1])
    forward = np.zeros((ratings.shape[1], _LANES, states))
    work, backward = np.zeros((2, _LANES, states)), model.transition.T.copy()
    for first in range(0, len(ratings) if ratings.size else 0, _LANES):
        block = slice(first, first + _LANES)
        chance = likelihoods[: len(ratings[block])]
        seen = ratings[block], chance
        _forward(model.initial, model.transition, chances, *seen, forward, work[0])
        if not chance.min() > 0:
            check_possible(np.append(np.ones(first), chance.min(axis=1)), "chain")
        _backward(backward, chances, *seen, copies[block], weights, forward, work, flows, emitted)
        logliks += copies[block] @ np.log(chance, out=chance)
    return np.hstack([flows * model.transition, emitted[-UNBORN:].T]), logliks


@kernel
def _forward(
    initial: Floats,
    transition: Floats,
    chances: Floats,
    ratings: Codes,
    likelihoods: Floats,
    forward: Floats,
    predicted: Floats,
) -> None:
    """``forward`` is each posterior times its step's likelihood, which saves a pass."""
    states = len(initial)
    for t in range(ratings.shape[1]):
        if t:
            np.dot(forward[t - 1], transition, predicted)
        for lane in range(len(ratings)):
            row, scale, total = np.uint64(ratings[lane, t] - UNBORN), 1.0, 0.0
            if t and ratings[lane, t - 1] != UNBORN:
                scale /= likelihoods[lane, t - 1]
            else:
                for j in range(states):
                    predicted[lane, j] = initial[j]
            for j in range(states):
                joint = predicted[lane, j] * chances[row, j]
                forward[t, lane, j] = joint * scale
                total += joint
            likelihoods[lane, t] = total * scale if row else 1.0


@kernel
def _backward(
    backward: Floats,
    chances: Floats,
    ratings: Codes,
    likelihoods: Floats,
    copies: Floats,
    weights: Floats,
    forward: Floats,
    work: Floats,
    flows: Floats,
    emitted: Floats,
) -> None:
    """``flows`` are jump counts short of their factor A[i, j], which all chains share."""
    states, last = len(backward), ratings.shape[1] - 1
    ahead, ratio, flow = work[0], work[1], np.empty((states, states))
    for lane in range(len(ratings), len(ratio)):
        for j in range(states):
            ratio[lane, j] = 0.0
    for t in range(last, -1, -1):
        weight = weights[t]
        for lane in range(len(ratings)):
            row = np.uint64(ratings[lane, t] - UNBORN)
            if t == last or ratings[lane, t + 1] == UNBORN:
                for j in range(states):
                    ahead[lane, j] = copies[lane] / likelihoods[lane, t]
            scale = 1.0 / likelihoods[lane, t - 1] if t else 0.0
            for j in range(states):
                ratio[lane, j] = chances[row, j] * ahead[lane, j] * scale
            for j in range(states):
                emitted[row, j] += weight * forward[t, lane, j] * ahead[lane, j]
        if t:
            np.dot(ratio, backward, ahead)
            np.dot(forward[t - 1].T, ratio, flow)
            for i in range(states):
                for j in range(states):
                    flows[i, j] += weight * flow[i, j]

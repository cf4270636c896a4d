"""Filtering and counting on only the states that can emit each rating.

A rating confines the state to a span of neighbours: 9 of the momentum model's 64. Laws are
kept on their spans alone, which saves both the memory and the arithmetic.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints, kernel
from .model import MISSING, UNBORN, Codes, Hmm

# Unsigned, so that the compiler need not allow for negative indices.
Spans = NDArray[np.uint64]


class Laws(NamedTuple):
    """Chain i's law is ``values[starts[i]:]``, over the span of its last rating."""

    ratings: Codes
    starts: Ints
    values: Floats

    def take(self, rows: Ints) -> "Laws":
        return Laws(self.ratings[rows], self.starts[rows], self.values)


class Steps(NamedTuple):
    """``transitions`` (T, N, N) and ``chances`` (T, M + 2, N). With T = 1 they never change."""

    initial: Floats
    transitions: Floats
    chances: Floats


def spans_of(model: Hmm) -> Spans:
    """First state and one past the last for each rating. Row ``rating - UNBORN`` is its own."""
    possible = chances_of(model) > 0
    first = possible.argmax(axis=1)
    last = np.where(possible.any(axis=1), len(model.initial) - possible[:, ::-1].argmax(axis=1), 0)
    return np.column_stack([first, last]).astype(np.uint64)


def chances_of(model: Hmm) -> Floats:
    """Each rating's probability by state, in the rows of ``spans_of``."""
    chances = np.zeros((model.emission.shape[1] - UNBORN, len(model.initial)))
    chances[MISSING - UNBORN] = 1.0
    chances[-UNBORN:] = model.emission.T
    return chances


def steps_of(models: Sequence[Hmm]) -> Steps:
    return Steps(
        models[-1].initial,
        np.array([model.transition for model in models]),
        np.array([chances_of(model) for model in models]),
    )


def pack(spans: Spans, ratings: Codes, values: Floats | None = None) -> Laws:
    """Laws that lie end to end."""
    starts, size = _lay_out(spans, ratings)
    return Laws(ratings, starts, np.empty(size) if values is None else values)


def step(steps: Steps, t: int, spans: Spans, before: Laws, ratings: Codes) -> tuple[Laws, Floats]:
    """The laws after step ``t``, and each rating's predictive probability."""
    after, likelihoods = pack(spans, ratings), np.ones(len(ratings))
    _step(
        steps.initial, steps.transitions[t], steps.chances[t], spans, *before, *after, likelihoods
    )
    return after, likelihoods


def sweep(
    steps: Steps,
    spans: Spans,
    anchors: Laws,
    ratings: Codes,
    copies: Floats,
    groups: Ints,
    weights: Floats,
    counts: Floats,
) -> Floats:
    """Add forward-backward counts of (chains, T) ``ratings``, which follow their ``anchors``.

    ``counts[group, part]`` is [jumps | emissions]. The first step goes to part 0 and the rest
    to the last part, times its chain's ``copies`` and its step's ``weights``. Steps after a
    chain's last rating say nothing, and are left out. Returns the predictive probabilities.
    """
    likelihoods = np.ones(ratings.shape)
    scratch = np.zeros((3, ratings.shape[1] + 1, len(steps.initial)))
    _sweep(*steps, spans, *anchors, ratings, copies, groups, weights, scratch, counts, likelihoods)
    return likelihoods


@kernel
def _lay_out(spans: Spans, ratings: Codes) -> tuple[Ints, int]:
    starts, size = np.empty(len(ratings), np.int64), 0
    for chain in range(len(ratings)):
        starts[chain] = size
        size += np.int64(spans[ratings[chain] - UNBORN, 1] - spans[ratings[chain] - UNBORN, 0])
    return starts, int(size)


@kernel
def _step(
    initial: Floats,
    transition: Floats,
    chances: Floats,
    spans: Spans,
    previous: Codes,
    sources: Ints,
    before: Floats,
    ratings: Codes,
    targets: Ints,
    after: Floats,
    likelihoods: Floats,
) -> None:
    law, out, gain = np.empty(len(initial)), np.empty(len(initial)), np.empty(len(initial))
    for chain in range(len(ratings)):
        old, new = previous[chain] - UNBORN, ratings[chain] - UNBORN
        if new == 0:
            continue
        _unpack(before, sources[chain], spans[old, 0], spans[old, 1], law)
        likelihoods[chain] = _forward(initial, transition, chances, spans, old, new, law, out, gain)
        at = targets[chain]
        for j in range(spans[new, 0], spans[new, 1]):
            after[at] = out[j]
            at += 1


@kernel
def _unpack(values: Floats, at: int, first: int, last: int, law: Floats) -> None:
    for j in range(first, last):
        law[j] = values[at]
        at += 1


@kernel
def _forward(
    initial: Floats,
    transition: Floats,
    chances: Floats,
    spans: Spans,
    old: int,
    new: int,
    law: Floats,
    out: Floats,
    gain: Floats,
) -> float:
    """One filter step into ``out``. ``gain`` is the posterior over the prediction."""
    first, last = spans[new, 0], spans[new, 1]
    for j in range(first, last):
        out[j] = initial[j] if old == 0 else 0.0
    for i in range(spans[old, 0], spans[old, 1]):
        weight = law[i]
        for j in range(first, last):
            out[j] += weight * transition[i, j]
    total = 0.0
    for j in range(first, last):
        total += out[j] * chances[new, j]
    scale = 1.0 / total
    for j in range(first, last):
        gain[j] = chances[new, j] * scale
        out[j] *= gain[j]
    return total


@kernel
def _sweep(
    initial: Floats,
    transitions: Floats,
    chances: Floats,
    spans: Spans,
    previous: Codes,
    sources: Ints,
    anchors: Floats,
    ratings: Codes,
    copies: Floats,
    groups: Ints,
    weights: Floats,
    scratch: Floats,
    counts: Floats,
    likelihoods: Floats,
) -> None:
    states, newest = len(initial), len(transitions) - 1
    filtered, gains, ahead, ratio = scratch[0], scratch[1], scratch[2, 0], scratch[2, 1]
    for chain in range(len(ratings)):
        start, end = 0, ratings.shape[1]
        while end > 0 and ratings[chain, end - 1] < 0:
            end -= 1
        while start < end and ratings[chain, start] == UNBORN:
            start += 1
        old = previous[chain] - UNBORN
        _unpack(anchors, sources[chain], spans[old, 0], spans[old, 1], filtered[start])
        for t in range(start, end):
            new, at = ratings[chain, t] - UNBORN, min(t, newest)
            likelihoods[chain, t] = _forward(
                initial, transitions[at], chances[at], spans,
                old, new, filtered[t], filtered[t + 1], gains[t],
            )  # fmt: skip
            old = new

        for j in range(spans[old, 0], spans[old, 1]):
            ahead[j] = 1.0
        for t in range(end - 1, start - 1, -1):
            rating, at, weight = ratings[chain, t], min(t, newest), copies[chain] * weights[t]
            first, last = spans[rating - UNBORN, 0], spans[rating - UNBORN, 1]
            total = counts[groups[chain], min(t, counts.shape[1] - 1)]
            for j in range(first, last):
                ratio[j] = ahead[j] * gains[t, j]
                if rating >= 0:
                    total[j, states + rating] += weight * filtered[t + 1, j] * ahead[j]
            old = (ratings[chain, t - 1] if t > 0 else previous[chain]) - UNBORN
            for i in range(spans[old, 0], spans[old, 1]):
                before, onward = weight * filtered[t, i], 0.0
                for j in range(first, last):
                    flow = transitions[at, i, j] * ratio[j]
                    onward += flow
                    total[i, j] += before * flow
                ahead[i] = onward

"""Forward-only EM statistics pooled over many chains, in bounded memory.

The exact recursion carries every count conditional on a chain's current state. That
dependence fades geometrically, so a step's counts are folded into the pool once ``lag``
later periods have been seen. The rest is kept in factored form: one old posterior and the
ratings since, instead of N³ + N²M numbers a chain. Each step keeps the matrices that it was
filtered with, so up to ``lag`` periods this is the exact recursion.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Floats, Ints, kernel
from .model import MISSING, UNBORN, Codes, Hmm, check_possible, checked_ratings
from .sparse import Laws, Spans, Steps, pack, spans_of, step, steps_of, sweep

_WORTH_SHARING = 100  # chains


class Pool:
    """Chains that step together, one period at a time. A chain keeps its row for ever.

    Later models must give zero emission probability wherever ``model`` does. ``counts``
    (groups, N, N + M) holds [jumps | emissions] of all history, each period weighing ``keep``
    times the next. ``loglik`` and ``observations`` are by group too, and forget nothing.
    """

    def __init__(self, model: Hmm, lag: int, keep: float = 1.0) -> None:
        states, symbols = model.emission.shape
        self.spans = spans_of(model)
        self.counts = np.zeros((1, states, states + symbols))
        self.loglik = np.zeros(1)
        self.observations = np.zeros(1, np.int64)
        self._folded = self.counts.copy()
        self._keep = keep
        self._weights = keep ** np.arange(lag, -1, -1.0)
        self._window = np.zeros((0, lag), np.int16)
        # The anchor is the posterior just before the window.
        self._posterior = self._anchor = pack(self.spans, np.zeros(0, np.int16))
        self._past = steps_of([model] * (lag + 1))

    def peek(self, steps: Steps, rows: Ints, ratings: Ints) -> Laws:
        """The posteriors that ``close`` would give these rows. Other rows are new chains."""
        last, starts, values = self._posterior
        previous, sources, codes = _look_up(last, starts, rows, ratings)
        return step(steps, 0, self.spans, Laws(previous, sources, values), codes)[0]

    def close(
        self,
        model: Hmm,
        ratings: ArrayLike,
        last: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> None:
        """Take a period's rating for every chain. A chain is born with its first rating.

        Ratings past the last row add rows. A chain with a rating in ``last`` ends on that
        one, and its row takes ``ratings`` as a new chain. ``groups`` keep their counts apart.
        """
        posted = checked_ratings(model, ratings)
        size = len(posted)
        final = np.full(size, MISSING) if last is None else checked_ratings(model, last)
        group = np.zeros(size, np.int64) if groups is None else np.array(groups, np.int64)
        if not len(self._window) <= size == len(final) == len(group) or (group < 0).any():
            raise ValueError("every chain needs one rating, one last rating and one group")
        self._grow(size, int(group.max(initial=0)) + 1)
        now = steps_of([model])
        steps = self._past = Steps(
            now.initial,
            np.concatenate([self._past.transitions[1:], now.transitions]),
            np.concatenate([self._past.chances[1:], now.chances]),
        )
        self._folded = self._folded * self._keep
        self._end(steps, final.astype(np.int16), group)

        observed = _codes(self._posterior.ratings, posted)
        self._posterior = self._filter(steps, self._posterior, observed, group)
        window = np.column_stack([self._window, observed])
        fresh = self._count(steps, window, group)
        self._anchor = step(steps, 0, self.spans, self._anchor, window[:, 0].copy())[0]
        self._window = window[:, 1:]
        self._folded += fresh[:, 0]
        self.counts = self._folded + fresh[:, 1]

    def save(self) -> dict[str, NDArray[Any]]:
        return {
            "counts": self.counts,
            "loglik": self.loglik,
            "observations": self.observations,
            "folded": self._folded,
            "window": self._window,
            "posterior_ratings": self._posterior.ratings,
            "posterior": self._posterior.values,
            "anchor_ratings": self._anchor.ratings,
            "anchor": self._anchor.values,
        }

    def restore(self, arrays: Mapping[str, NDArray[Any]], models: Sequence[Hmm]) -> None:
        """``models`` are those of the last ``lag`` closes, or of all if there were fewer."""
        self.counts, self._folded = arrays["counts"], arrays["folded"]
        self.loglik, self.observations = arrays["loglik"], arrays["observations"]
        self._window = np.ascontiguousarray(arrays["window"])
        self._posterior, self._anchor = (
            pack(self.spans, arrays[f"{name}_ratings"], arrays[name])
            for name in ("posterior", "anchor")
        )
        if models:
            self._past = steps_of([models[0]] * (len(self._weights) - len(models)) + [*models])

    def _grow(self, chains: int, groups: int) -> None:
        if (born := chains - len(self._window)) > 0:
            unborn = np.full((born, self._window.shape[1]), UNBORN, np.int16)
            self._window = np.concatenate([self._window, unborn])
            first = np.full(born, UNBORN, np.int16)
            self._posterior, self._anchor = (
                pack(self.spans, np.concatenate([laws.ratings, first]), laws.values)
                for laws in (self._posterior, self._anchor)
            )
        if (more := groups - len(self.loglik)) > 0:
            self._folded = np.pad(self._folded, ((0, more), (0, 0), (0, 0)))
            self.loglik = np.pad(self.loglik, (0, more))
            self.observations = np.pad(self.observations, (0, more))

    def _filter(self, steps: Steps, before: Laws, ratings: Codes, group: Ints) -> Laws:
        after, likelihoods = step(steps, -1, self.spans, before, ratings)
        check_possible(likelihoods, "chain")
        groups = len(self.loglik)
        self.loglik = self.loglik + np.bincount(group, np.log(likelihoods), groups)
        self.observations = self.observations + np.bincount(group[ratings >= 0], None, groups)
        return after

    def _end(self, steps: Steps, final: Codes, group: Ints) -> None:
        ends = (final != MISSING) & (self._posterior.ratings != UNBORN)
        rows = np.flatnonzero(ends)
        if len(rows):
            self._filter(steps, self._posterior.take(rows), final[rows], group[rows])
            window = np.column_stack([self._window[rows], final[rows]])
            anchors, copies = self._anchor.take(rows), np.ones(len(rows))
            into = self._folded[:, None]
            sweep(steps, self.spans, anchors, window, copies, group[rows], self._weights, into)
            self._window = np.where(ends[:, None], np.int16(UNBORN), self._window)
            self._posterior, self._anchor = (
                laws._replace(ratings=np.where(ends, np.int16(UNBORN), laws.ratings))
                for laws in (self._posterior, self._anchor)
            )

    def _count(self, steps: Steps, window: Codes, group: Ints) -> Floats:
        """By group, the counts of the window's first step and of the rest."""
        counts = np.zeros((len(self._folded), 2, *self._folded.shape[1:]))
        anchors, copies = self._anchor, np.ones(len(window))
        if len(window) >= _WORTH_SHARING:
            steady = (window == anchors.ratings[:, None]).all(axis=1) & (anchors.ratings >= 0)
            shared, moved = np.flatnonzero(steady), np.flatnonzero(~steady)
            merged, number, where = _merge(steps, self.spans, anchors.take(shared), group[shared])
            same = np.repeat(merged.ratings[:, None], window.shape[1], axis=1)
            sweep(steps, self.spans, merged, same, number, where, self._weights, counts)
            anchors, window = anchors.take(moved), window[moved]
            copies, group = copies[moved], group[moved]
        sweep(steps, self.spans, anchors, window, copies, group, self._weights, counts)
        return counts


def _codes(previous: Codes, ratings: Ints) -> Codes:
    observed = ratings.astype(np.int16)
    observed[(observed == MISSING) & (previous == UNBORN)] = UNBORN
    return observed


@kernel
def _look_up(last: Codes, starts: Ints, rows: Ints, ratings: Ints) -> tuple[Codes, Ints, Codes]:
    """These rows' ``last`` ratings and ``starts``, and their new ratings as ``_codes``."""
    previous, codes = np.empty(len(rows), np.int16), np.empty(len(rows), np.int16)
    sources = np.empty(len(rows), np.int64)
    for chain in range(len(rows)):
        known = 0 <= rows[chain] < len(last)
        previous[chain] = last[rows[chain]] if known else UNBORN
        sources[chain] = starts[rows[chain]] if known else 0
        unborn = ratings[chain] == MISSING and previous[chain] == UNBORN
        codes[chain] = UNBORN if unborn else ratings[chain]
    return previous, sources, codes


def _merge(steps: Steps, spans: Spans, anchors: Laws, group: Ints) -> tuple[Laws, Floats, Ints]:
    """One chain, with its copies and group, for all whose rating stood through the window.

    Most ratings stand. Counts are linear in the anchor once it is divided by the window's
    likelihood, so the sum of such anchors gives the sum of the counts exactly.
    """
    ahead = np.ones(steps.chances.shape[1:])
    for transition, chances in zip(steps.transitions[::-1], steps.chances[::-1], strict=True):
        ahead = (ahead * chances) @ transition.T
        ahead /= np.maximum(ahead.max(axis=1, keepdims=True), np.finfo(float).tiny)
    slots = group * len(spans) + (anchors.ratings - UNBORN)
    copies = np.bincount(slots)
    used = np.flatnonzero(copies)
    merged = pack(spans, (used % len(spans) + UNBORN).astype(np.int16))
    merged.values[:] = 0.0
    targets = np.zeros(len(copies), np.int64)
    targets[used] = merged.starts
    _add_anchors(spans, ahead, *anchors, targets[slots], merged.values)
    return merged, copies[used].astype(np.float64), used // len(spans)


@kernel
def _add_anchors(
    spans: Spans,
    ahead: Floats,
    ratings: Codes,
    starts: Ints,
    values: Floats,
    targets: Ints,
    merged: Floats,
) -> None:
    for chain in range(len(ratings)):
        row = ratings[chain] - UNBORN
        onward = ahead[row, spans[row, 0] : spans[row, 1]]
        likelihood = 0.0
        for j in range(len(onward)):
            likelihood += values[starts[chain] + j] * onward[j]
        for j in range(len(onward)):
            merged[targets[chain] + j] += values[starts[chain] + j] / likelihood

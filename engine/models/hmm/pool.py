"""Forward-only EM statistics pooled over many chains, in bounded memory.

The exact recursion carries every count conditional on a chain's current state. That
dependence fades geometrically, so a step's counts are folded into the pool once ``lag``
later periods have been seen. The rest is kept in factored form: one old posterior and the
ratings since, 2N + lag numbers a chain instead of N³ + N²M. Each step keeps the matrices
that it was filtered with, so up to ``lag`` periods this is the exact recursion.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Floats, Ints, kernel, propagate
from .filtering import condition, filter_step, is_started
from .model import MISSING, Counts, Hmm, checked_ratings

_UNBORN = -2
_ARRAYS = ("posterior", "_anchor", "_window", "_transitions", "_emissions", "_folded")


class Pool:
    """Chains that step together, one period at a time."""

    def __init__(self, states: int, symbols: int, lag: int) -> None:
        self.posterior = np.zeros((0, states))
        self.loglik = 0.0
        self.observations = 0
        # The posterior just before the window; zeros for a chain born inside it.
        self._anchor = np.zeros((0, states))
        self._window = np.zeros((0, lag), dtype=np.int64)
        self._transitions = np.zeros((lag, states, states))
        self._emissions = np.zeros((lag, states, symbols))
        self._folded = np.zeros((states, states + symbols))

    def close(self, model: Hmm, ratings: ArrayLike, ending: ArrayLike | None = None) -> Counts:
        """Take a period's rating for every chain and return the counts of all history.

        Ratings past the last chain start new chains. Chains flagged in ``ending`` take
        this last step and are dropped; the others keep their order.
        """
        observed = checked_ratings(model, ratings)
        ends = np.zeros(len(observed), bool) if ending is None else np.asarray(ending, bool)
        born = len(observed) - len(self.posterior)
        if born < 0 or ends.shape != observed.shape:
            raise ValueError("every chain needs one rating and one ending flag")
        new_rows = ((0, born), (0, 0))
        filtered = filter_step(model, np.pad(self.posterior, new_rows), observed)

        anchor = np.pad(self._anchor, new_rows)
        window = np.column_stack(
            [np.pad(self._window, new_rows, constant_values=_UNBORN), observed]
        )
        transitions = np.concatenate([self._transitions, model.transition[None]])
        emissions = np.concatenate([self._emissions, model.emission[None]])
        folded, pending = _smooth(model.initial, transitions, emissions, anchor, window, ends)

        self.posterior = filtered.posterior[~ends]
        self.loglik += filtered.loglik
        self.observations += int((observed != MISSING).sum())
        self._anchor, self._window = anchor[~ends], window[~ends, 1:]
        self._transitions, self._emissions = transitions[1:], emissions[1:]
        self._folded = self._folded + folded
        return Counts(*np.hsplit(self._folded + pending, [len(model.initial)]))

    def save(self) -> dict[str, NDArray[Any]]:
        arrays = {name.lstrip("_"): getattr(self, name) for name in _ARRAYS}
        totals = {"loglik": np.array(self.loglik), "observations": np.array(self.observations)}
        return arrays | totals

    def restore(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        for name in _ARRAYS:
            setattr(self, name, np.ascontiguousarray(arrays[name.lstrip("_")]))
        self.loglik = float(arrays["loglik"])
        self.observations = int(arrays["observations"])


def _smooth(
    initial: Floats,
    transitions: Floats,
    emissions: Floats,
    anchors: Floats,
    window: Ints,
    ends: NDArray[np.bool_],
) -> Floats:
    """Counts [jumps | emissions] to fold, and still pending. Moves ``anchors`` one step on."""
    steps, states, symbols = emissions.shape
    # Jump counts short of their factor A[i, j], which all chains share within a step.
    flows = np.zeros((2, steps, states, states))
    emitted = np.zeros((2, states, symbols))
    backward = np.ascontiguousarray(transitions.transpose(0, 2, 1))
    scratch = np.empty((2, steps + 1, states))
    _sweep(
        initial, transitions, backward, emissions, anchors, window, ends, scratch, flows, emitted
    )
    return np.concatenate([(flows * transitions).sum(axis=1), emitted], axis=2)


@kernel
def _sweep(
    initial: Floats,
    transitions: Floats,
    backward: Floats,
    emissions: Floats,
    anchors: Floats,
    window: Ints,
    ends: NDArray[np.bool_],
    scratch: Floats,
    flows: Floats,
    emitted: Floats,
) -> None:
    steps, states = len(transitions), len(initial)
    filtered, predicted = scratch[0], scratch[1]
    smoothed, ratio = np.empty(states), np.empty(states)
    for chain in range(len(window)):
        first = 0
        while window[chain, first] == _UNBORN:
            first += 1
        for j in range(states):
            filtered[first, j] = anchors[chain, j]
        for t in range(first, steps):
            propagate(filtered[t], transitions[t], predicted[t])
            prior = predicted[t] if is_started(predicted[t]) else initial
            condition(prior, emissions[t], window[chain, t], filtered[t + 1])
        for j in range(states):
            smoothed[j] = filtered[steps, j]
            if first == 0:
                anchors[chain, j] = filtered[1, j]

        for t in range(steps - 1, first - 1, -1):
            rating = window[chain, t]
            part = 0 if t == 0 or ends[chain] else 1
            for j in range(states):
                if rating != MISSING:
                    emitted[part, j, rating] += smoothed[j]
                ratio[j] = smoothed[j] / predicted[t, j] if predicted[t, j] > 0.0 else 0.0
            flow = flows[part, t]
            propagate(ratio, backward[t], smoothed)
            for i in range(states):
                before = filtered[t, i]
                smoothed[i] *= before
                for j in range(states):
                    flow[i, j] += before * ratio[j]

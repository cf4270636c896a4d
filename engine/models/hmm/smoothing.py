"""Smoothed states (Korolkiewicz, Theorem 1.4) and their recursive update (Lemma 1.13)."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from .filtering import filter_path
from .model import MISSING, Hmm, checked_ratings


def smooth_path(model: Hmm, ratings: ArrayLike) -> Floats:
    """(T, N): the state's law at each step, given all T ratings."""
    filtered = filter_path(model, ratings).posterior
    smoothed = filtered.copy()
    for t in range(len(filtered) - 2, -1, -1):
        smoothed[t] = _reverse(model, filtered[t]) @ smoothed[t + 1]
    return smoothed


class Smoother:
    """Revises the past at each new rating, with no backward pass and no rating kept.

    It follows the last ``lag`` steps, or all of them, at N² numbers each.

    >>> smoother = Smoother(Hmm([0.5, 0.5], [[0.9, 0.1], [0.1, 0.9]], [[0.8, 0.2], [0.2, 0.8]]))
    >>> smoother.update(0).round(2).tolist()
    [[0.8, 0.2]]
    >>> smoother.update(1).round(2).tolist()
    [[0.58, 0.42], [0.42, 0.58]]
    """

    def __init__(self, model: Hmm, lag: int | None = None) -> None:
        if lag is not None and lag < 0:
            raise ValueError("lag must be at least 0")
        self._model = model
        self._kept = slice(None) if lag is None else slice(-lag - 1, None)
        self._posterior: Floats | None = None
        # [k, i, j]: the chance of state i at step k, given state j now. It is the thesis's
        # product V, scaled by the filter so that it can neither overflow nor vanish.
        self._given_now = np.zeros((0, *model.transition.shape))

    def update(self, rating: int) -> Floats:
        """Take a rating; return the laws of the steps followed, oldest first."""
        model, before = self._model, self._posterior
        law = model.initial if before is None else before @ model.transition
        if checked_ratings(model, [rating])[0] != MISSING:
            law = law * model.emission[:, rating]
        if not law.sum() > 0:
            raise ValueError(f"rating {rating} has zero probability under the model")
        past = self._given_now if before is None else self._given_now @ _reverse(model, before)
        self._given_now = np.concatenate([past, np.eye(len(law))[None]])[self._kept]
        self._posterior = posterior = law / law.sum()
        return self._given_now @ posterior


def _reverse(model: Hmm, filtered: Floats) -> Floats:
    """[i, j]: the chance of state i now, given state j next."""
    joint = filtered[:, None] * model.transition
    predicted = joint.sum(axis=0)
    return np.divide(joint, predicted, out=np.zeros(joint.shape), where=predicted > 0)

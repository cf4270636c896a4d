"""The recursive filter (Korolkiewicz, Theorem 1.1), normalised at each step."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints, kernel, propagate
from .model import MISSING, Hmm, check_possible, checked_ratings


class Filtered(NamedTuple):
    """``posterior`` (T, N): the state's law given the ratings so far. ``loglik``: ln L."""

    posterior: Floats
    loglik: float


def filter_path(model: Hmm, ratings: ArrayLike) -> Filtered:
    """Filter one history of T ratings."""
    posterior, likelihoods = _filter_path(
        model.initial, model.transition, model.emission, checked_ratings(model, ratings)
    )
    check_possible(likelihoods, "step")
    return Filtered(posterior, float(np.log(likelihoods).sum()))


def filter_step(model: Hmm, previous: Floats, ratings: ArrayLike) -> Filtered:
    """One step for many chains. An all-zero row of ``previous`` starts a new chain."""
    observed = checked_ratings(model, ratings)
    if previous.shape != (len(observed), len(model.initial)):
        raise ValueError(f"{len(observed)} ratings do not fit posteriors of {previous.shape}")
    posterior, likelihoods = np.empty(previous.shape), np.empty(len(observed))
    _filter_step(
        model.initial, model.transition, model.emission, previous, observed, posterior, likelihoods
    )
    check_possible(likelihoods, "chain")
    return Filtered(posterior, float(np.log(likelihoods).sum()))


@kernel
def condition(predicted: Floats, emission: Floats, rating: int, out: Floats) -> float:
    """Bayes' rule into ``out``; returns the rating's predictive probability."""
    total = 0.0
    for j in range(len(out)):
        out[j] = predicted[j] if rating == MISSING else predicted[j] * emission[j, rating]
        total += out[j]
    for j in range(len(out)):
        out[j] /= total
    return total


@kernel
def is_started(law: Floats) -> bool:
    j = 0
    while j < len(law) and law[j] == 0.0:
        j += 1
    return j < len(law)


@kernel
def _filter_path(
    initial: Floats, transition: Floats, emission: Floats, ratings: Ints
) -> tuple[Floats, Floats]:
    posterior = np.empty((len(ratings), len(initial)))
    likelihoods = np.empty(len(ratings))
    predicted = initial.copy()
    for t in range(len(ratings)):
        likelihoods[t] = condition(predicted, emission, ratings[t], posterior[t])
        propagate(posterior[t], transition, predicted)
    return posterior, likelihoods


@kernel
def _filter_step(
    initial: Floats,
    transition: Floats,
    emission: Floats,
    previous: Floats,
    ratings: Ints,
    posterior: Floats,
    likelihoods: Floats,
) -> None:
    predicted = np.empty(len(initial))
    for chain in range(len(ratings)):
        propagate(previous[chain], transition, predicted)
        prior = predicted if is_started(predicted) else initial
        likelihoods[chain] = condition(prior, emission, ratings[chain], posterior[chain])

"""One EM iteration of a dense hidden Markov model, against hmmlearn."""

import logging

import numpy as np
from benchmarks.harness import Line, agree, peer, race
from creditstream.engine.models.hmm import Hmm, expected_counts, maximise


def simulate(rng, model, issuers, periods):
    def draw(laws):
        return (laws.cumsum(axis=1)[:, :-1] < rng.random((issuers, 1))).sum(axis=1)

    ratings, laws = np.empty((issuers, periods), np.int64), np.tile(model.initial, (issuers, 1))
    for period in range(periods):
        states = draw(laws)
        ratings[:, period], laws = draw(model.emission[states]), model.transition[states]
    return ratings


def compare(options, hmmlearn, states):
    rng = np.random.default_rng(states)
    issuers, periods = (70, 12) if options.tiny else (10_000, 120)
    sticky = 0.8 * np.eye(states) + 0.2 * rng.dirichlet(np.ones(states), (2, states))
    start = Hmm(rng.dirichlet(np.ones(states)), *sticky)
    ratings = simulate(rng, start, issuers, periods)
    column, lengths = ratings.reshape(-1, 1), np.full(issuers, periods)

    def ours():
        counts, loglik = expected_counts(start, ratings)
        return maximise(start, counts), loglik

    def theirs():
        model = hmmlearn.CategoricalHMM(
            states, n_features=states, n_iter=1, params="te", init_params="",
            implementation="scaling",
        )  # fmt: skip
        model.startprob_, model.transmat_ = start.initial, start.transition
        model.emissionprob_ = start.emission
        return model.fit(column, lengths)

    (model, loglik), fitted = ours(), theirs()
    agree("ln L", loglik, fitted.monitor_.history[-1], relative=1e-11)
    agree("transition", model.transition, fitted.transmat_, absolute=1e-11)
    agree("emission", model.emission, fitted.emissionprob_, absolute=1e-11)
    times = race(options, ours, theirs, per=ratings.size, rounds=4)
    work = f"HMM EM iteration, {states} states, {issuers:,} issuers x {periods} periods"
    return Line(work, "hmmlearn", *times, target=20, per="observation")


def measure(options):
    hmmlearn = peer("hmmlearn.hmm")
    logging.getLogger("hmmlearn").setLevel(logging.ERROR)
    for states in (8, 22):
        yield compare(options, hmmlearn, states)

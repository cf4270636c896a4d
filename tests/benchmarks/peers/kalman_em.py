"""One EM iteration of a linear Gaussian model, against pykalman."""

from benchmarks.harness import Line, agree, peer, race
from benchmarks.peers._linear import STATES, linear_problem
from creditstream.engine.models.kalman import kalman_em

_THEIR_NAMES = {
    "transition": "transition_matrices",
    "emission": "observation_matrices",
    "transition_noise": "transition_covariance",
    "emission_noise": "observation_covariance",
    "initial": "initial_state_mean",
    "initial_covariance": "initial_state_covariance",
}


def measure(options):
    pykalman = peer("pykalman")
    steps, iterations = (40, 2) if options.tiny else (200, 5)
    start, seen = linear_problem(steps)
    given = {theirs: getattr(start, ours) for ours, theirs in _THEIR_NAMES.items()}

    def ours():
        return kalman_em(start, seen, iterations=iterations, tolerance=0).model

    def theirs():
        return pykalman.KalmanFilter(**given).em(seen, n_iter=iterations, em_vars=[*given])

    model, fitted = ours(), theirs()
    for name, their_name in _THEIR_NAMES.items():
        agree(name, getattr(model, name), getattr(fitted, their_name), absolute=1e-9)
    times = race(options, ours, theirs, per=iterations, rounds=5)
    work = f"Kalman EM iteration, {STATES} states, {steps} steps"
    yield Line(work, "pykalman", *times, target=20, per="iteration")

"""One step of the square-root Kalman filter, against filterpy's."""

import numpy as np
from benchmarks.harness import Line, agree, peer, race
from benchmarks.peers._linear import STATES, linear_problem
from creditstream.engine.models.kalman import kalman_filter


def measure(options):
    filterpy = peer("filterpy.kalman")
    model, seen = linear_problem(20 if options.tiny else 200)

    def ours():
        return kalman_filter(model, seen)

    def theirs():
        live = filterpy.SquareRootKalmanFilter(STATES, STATES)
        live.F, live.H = model.transition, model.emission
        live.Q, live.R = model.transition_noise, model.emission_noise
        live.x, live.P = model.initial[:, None].copy(), model.initial_covariance
        means, covariances = [], []
        for values in seen[:, :, None]:
            live.update(values)
            means.append(live.x_post[:, 0])
            covariances.append(live.P)
            live.predict()
        return np.array(means), np.array(covariances)

    filtered, (means, covariances) = ours(), theirs()
    agree("filtered means", filtered.mean, means, absolute=1e-10)
    agree("filtered covariances", filtered.covariance, covariances, absolute=1e-10)
    times = race(options, ours, theirs, per=len(seen))
    yield Line(f"Square-root Kalman step, {STATES} states", "filterpy", *times, 20, per="step")

"""The problem that both Kalman rows solve."""

import numpy as np
from creditstream.engine.models.kalman import LinearGaussian

STATES = 8


def linear_problem(steps):
    """A stable model with dense matrices and as many series as states, and draws from it."""
    rng = np.random.default_rng(0)
    turn, emission, moves, errors = rng.normal(size=(4, STATES, STATES))
    transition, unit = 0.9 * np.linalg.qr(turn).Q, np.eye(STATES)
    noises = moves @ moves.T / STATES + unit / 10, errors @ errors.T / STATES + unit / 10
    model = LinearGaussian(transition, emission, *noises, np.zeros(STATES), unit)
    states, seen = (rng.multivariate_normal(model.initial, noise, steps) for noise in noises)
    for step in range(1, steps):
        states[step] += transition @ states[step - 1]
    return model, seen + states @ emission.T

"""The trace that past defaults leave in the intensity."""

import math

import numpy as np

from ..arrays import Floats, Ints, kernel


@kernel
def excitation(onsets: Floats, weights: Floats, decay: float, at: Floats, begun: Ints) -> Floats:
    """Sums over the first ``begun[n]`` defaults at each sorted time ``at[n]``.

    The rows are the weights as faded by their ages, the same times those ages, and the
    weights unfaded.
    """
    sums = np.empty((3, len(at)))
    faded = aged = whole = now = 0.0
    taken = 0
    for n in range(len(at)):
        while True:
            arrives = taken < begun[n]
            then = onsets[taken] if arrives else at[n]
            fade = math.exp(-decay * (then - now))
            aged = (aged + (then - now) * faded) * fade
            faded *= fade
            now = then
            if not arrives:
                break
            faded += weights[taken]
            whole += weights[taken]
            taken += 1
        sums[0, n], sums[1, n], sums[2, n] = faded, aged, whole
    return sums

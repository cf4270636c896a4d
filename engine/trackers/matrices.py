"""What one set of rating parameters implies, tabulated by hidden state."""

import numpy as np

from ..dates import PERIODS_A_YEAR
from ..models.arrays import Floats
from ..models.generator import make_monotone, to_generator
from ..models.hmm import Hmm
from ..models.migration import transition_over

PD_YEARS = (1, 2, 3, 5, 10)


class Matrices:
    """PDs, prices and the published matrix all come from one generator, so they agree."""

    def __init__(self, model: Hmm, evidence: Floats) -> None:
        self.generator = make_monotone(to_generator(model.transition, 1 / PERIODS_A_YEAR), evidence)
        # The notch that stands for each live state, and the state of each live notch.
        self.notches = np.arange(len(self.generator) - 1)
        self.state_of_notch = np.arange(len(self.generator) - 1)
        self.pool = "all"
        self.one_year = transition_over(self.generator, 1.0)
        estimated = np.linalg.matrix_power(model.transition, PERIODS_A_YEAR)
        self.repair_distance = float(np.abs(self.one_year - estimated).max())
        # default[h, state], for each horizon in PD_YEARS
        self.default = np.array(
            [np.linalg.matrix_power(self.one_year, years)[:-1, -1] for years in PD_YEARS]
        )
        # lower[notch, state]: the chance of a rating below that notch in a year
        posted = (self.one_year @ model.emission)[:-1]
        self.lower = np.cumsum(posted[:, :0:-1], axis=1)[:, ::-1].T.copy()

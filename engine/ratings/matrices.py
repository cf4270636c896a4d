"""Migration matrices and PDs from the parameters of one segment: the whole book, or a sector."""

from functools import cached_property

import numpy as np
from scipy.optimize import isotonic_regression

from ..models.arrays import Floats
from ..models.hmm import Counts
from .generator import make_monotone, nearest_generator
from .model_spec import ModelSpec
from .prior import transition_over
from .regimes import REGIMES, Parameters, Prior, by_grade
from .survivors import Suspicion, guarded_parameters

PD_YEARS = (1, 2, 3, 5, 10)


class Matrices:
    """Tables over K live grades and R regimes, which make N = K * R live hidden states.

    Each is computed when first read, because a replay publishes only its last period.

    ``generator``, ``one_year`` (K + 1, K + 1): migration between grades, averaged over regimes.
    ``notches`` (K,): the notch that represents each live grade.
    ``state_of_notch`` (21,): the grade of each live notch.
    ``exposure`` (K, R): the periods observed in each grade and regime.
    ``evidence`` (K, R): the same, plus the periods that the prior is worth.
    ``suspicion``: why the history is taken for one of survivors, if it is.
    ``learned``: the matrices that the history gives, whether or not it is believed.
    """

    def __init__(
        self, segment: str, spec: ModelSpec, parameters: Parameters, counts: Counts, prior: Prior
    ) -> None:
        self.segment = segment
        self.spec = spec
        self.parameters = parameters
        self.counts = counts
        self.prior = prior
        self.grades = spec.scale.grades
        self.notches = spec.scale.notches
        self.state_of_notch = spec.scale.state_of_notch
        self.exposure = counts.occupation[:-1].reshape(len(self.notches), -1)
        self.evidence = self.exposure + prior.periods * parameters.mix
        self.suspicion: Suspicion | None = None
        self._set_aside: Matrices | None = None

    def guarded(self, suspicion: Suspicion | None) -> "Matrices":
        """Under suspicion, the matrices that take their place. Downgrade forecasts keep these."""
        if suspicion is None:
            return self
        parameters, trust = guarded_parameters(self.spec, self.parameters, suspicion)
        by_state = np.append(trust.repeat(len(parameters.mix)), 0.0)[:, None]
        counts = self.counts._replace(jumps=self.counts.jumps * by_state)
        kept = Matrices(self.segment, self.spec, parameters, counts, self.spec.prior)
        kept.suspicion, kept._set_aside = suspicion, self
        return kept

    @property
    def learned(self) -> "Matrices":
        return self._set_aside or self

    @cached_property
    def year_by_state(self) -> Floats:
        return np.linalg.matrix_power(self.parameters.transition(), self.spec.per_year)

    @cached_property
    def generator(self) -> Floats:
        # Regimes compound moves within a year, so they are summed out of the year, not the period.
        period = by_grade(self.parameters.transition(), self.evidence)
        rates = nearest_generator(self._estimated_year, period, 1 / self.spec.per_year)
        return make_monotone(rates, self.evidence.sum(axis=1))

    @cached_property
    def one_year(self) -> Floats:
        return transition_over(self.generator, 1.0)

    @property
    def repair_distance(self) -> float:
        """The largest change to a one-year probability in making the generator valid and
        ordered.
        """
        return float(np.abs(self.one_year - self._estimated_year).max())

    @cached_property
    def by_state(self) -> Floats:
        """(N, columns): each state's regime as indicators, its notch, and its PD at
        ``PD_YEARS``.
        """
        grades, regimes = self.exposure.shape
        regime = np.tile(np.eye(regimes, len(REGIMES)), (grades, 1))
        notch = np.repeat(self.notches, regimes).astype(np.float64)
        return np.column_stack([regime, notch, self._default().T])

    @cached_property
    def downgrade_by_state(self) -> Floats:
        """(K, N): P(a lower rating or default in a year), by agency grade and hidden state."""
        year, regimes = self.learned._forecast, self.exposure.shape[1]
        hidden = np.add.reduceat(year[:-1], np.arange(0, len(year), regimes), axis=1)
        return np.cumsum((hidden @ self.parameters.emission)[:, :0:-1], axis=1)[:, ::-1].T.copy()

    @property
    def _estimated_year(self) -> Floats:
        return by_grade(self.year_by_state, self.evidence)

    @property
    def _forecast(self) -> Floats:
        """With no regimes, forecasts come from the published matrix, and so agree with it."""
        return self.year_by_state if self.spec.has_regimes else self.one_year

    def _default(self) -> Floats:
        """(horizons, N): cumulative PD, made to rise as the grade worsens within each regime."""
        reached = [self._forecast[:, -1]]
        while len(reached) < PD_YEARS[-1]:
            reached.append(self._forecast @ reached[-1])
        table = np.array([reached[years - 1][:-1] for years in PD_YEARS])
        table = table.reshape(len(PD_YEARS), *self.exposure.shape)
        for horizon, regime in np.argwhere((np.diff(table, axis=1) < 0).any(axis=1)):
            column = table[horizon, :, regime]
            column[:] = isotonic_regression(column, weights=self.evidence[:, regime]).x
        return table.reshape(len(PD_YEARS), -1)

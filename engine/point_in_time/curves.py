"""Term structures of PD: through the cycle, and with the odds of default scaled for today."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

# Unlike numpy's, these give an element the same bits wherever it lies in an array.
from scipy.special import exp2, expit, expm1, log1p, logit

from ..models.arrays import Floats
from ..ratings.matrices import PD_YEARS, Matrices
from ..ratings.prior import transition_over
from ..scale import DEFAULT

#: Half of what is unusual about an issuer, or about the climate, is gone a year later.
HALF_LIFE_YEARS = 1.0

_STARTS = np.array([0, *PD_YEARS[:-1]], np.float64)
_LENGTHS = PD_YEARS - _STARTS
_LONGEST = np.append(_LENGTHS[:-1], np.inf)
#: The share of today's shift in log-odds that is left in each span between two horizons.
_LEFT = np.array(
    [
        np.mean(0.5 ** (np.arange(start, end) / HALF_LIFE_YEARS))
        for start, end in zip(_STARTS, PD_YEARS, strict=True)
    ]
)
_LEAST, _MOST = 1e-12, 1 - 1e-15


class PdCurves(NamedTuple):
    """The term structures of some issuers or grades. One of which nothing is known is NaN.

    ``through_the_cycle`` (n, horizons): the cumulative PD at ``PD_YEARS``; 1 in default.
    ``shift`` (n,): what each one's own signals add to its log-odds of default in the next year.
    """

    through_the_cycle: Floats
    shift: Floats

    def at(self, years: Sequence[float] | Floats, climate: float) -> Floats:
        """(n, len(years)): the cumulative point-in-time PD, given ``Climate.shift``.

        The hazard is constant between two of ``PD_YEARS``, and after the last.
        """
        usual = -log1p(-np.minimum(self.through_the_cycle, _MOST))
        usual[:, 1:] -= usual[:, :-1].copy()
        factors = exp2((self.shift + climate)[:, None] * (_LEFT / np.log(2)))
        hazards = log1p(expm1(np.maximum(usual, 0.0) / _LENGTHS) * factors)
        spent = np.minimum(np.maximum(np.asarray(years)[:, None] - _STARTS, 0.0), _LONGEST).T
        total = hazards[:, :1] * spent[0]
        for span in range(1, len(PD_YEARS)):
            total += hazards[:, span, None] * spent[span]
        return np.where(self.through_the_cycle[:, :1] >= 1, 1.0, -expm1(-total))


class GradePds:
    """A segment's through-the-cycle PDs by notch. Between grades, log-odds are linear."""

    def __init__(self, matrices: Matrices) -> None:
        year, reached = transition_over(matrices.generator, 1.0), []
        for _ in range(PD_YEARS[-1]):
            reached.append(year @ reached[-1] if reached else year[:, -1])
        by_grade = np.array([reached[years - 1][:-1] for years in PD_YEARS])
        self._notches = matrices.notches.astype(np.float64)
        self._log_odds = logit(np.clip(by_grade, _LEAST, _MOST))

    def log_odds(self, notches: Floats) -> Floats:
        """Of default within a year."""
        return np.interp(notches, self._notches, self._log_odds[0])

    def curves(self, notches: Sequence[float] | Floats) -> PdCurves:
        """For notches from 0 (AAA) to 21 (D), whole or not. NaN gives NaN."""
        notches = np.asarray(notches, np.float64)
        log_odds = np.column_stack([np.interp(notches, self._notches, y) for y in self._log_odds])
        pd = np.where(notches[:, None] >= DEFAULT, 1.0, expit(log_odds))
        return PdCurves(pd, np.zeros(len(pd)))

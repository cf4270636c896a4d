"""A pool's maximum in the paper's annual parameters, with errors, tests and a status."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .covariances import covariances
from .likelihood import (
    BOUNDARY,
    DEGENERATE,
    FOUND,
    LOG_OWN,
    ODDS,
    ONE_NAME,
    Maximum,
    information,
    maximise,
)
from .pool import MDD, ONE, PRODUCTS, SIZE, Pool
from .rows import COUNT, D, X

#: In order of their number of free terms.
DRIFTS = ("zero", "constant", "mean-reverting")
WARM = 20
_PARAMETERS = ("sigma", "rho", "mu", "kappa")
_NOTES = {
    "warming_up": f"Standard errors cannot be trusted on fewer than {WARM} periods.",
    "degenerate": "The values do not vary, or vary only by the drift.",
    "too_few_names": "No period has two names with a value at both of its ends.",
    "boundary": "The likelihood has no peak inside the range of rho, which is given at its edge.",
    "no_mean_reversion": "The values revert to no level; a constant drift may suit them.",
    "no_persistence": "Each value is unrelated or opposed to the last, which no diffusion gives. "
    "These may be returns rather than levels.",
    "no_errors": "The periods are too much alike to give standard errors.",
}


class LikelihoodRatio(NamedTuple):
    """A test of the drift ``null`` against the richer drift ``alternative``."""

    null: str
    alternative: str
    statistic: float
    df: int
    p_value: float


@dataclass(frozen=True)
class Estimate:
    """Annual parameters, and ``a``, ``b`` and ``s`` of one step: x' = a x + b + noise."""

    status: str
    note: str | None
    kappa: float | None = None
    mu: float | None = None
    sigma: float | None = None
    rho: float | None = None
    a: float | None = None
    b: float | None = None
    s: float | None = None
    loglik: float | None = None
    se: dict[str, float | None] = field(default_factory=dict)
    robust_se: dict[str, float | None] = field(default_factory=dict)
    error_correlation: dict[str, dict[str, float]] = field(default_factory=dict)
    drift_tests: list[LikelihoodRatio] = field(default_factory=list)


class RhoReading(NamedTuple):
    """Rho alone, with the larger of its model-based and robust errors."""

    rho: float
    se: float
    periods: int
    names: int


def estimate(pool: Pool, drift: str, step: float, independent: bool = True) -> Estimate:
    """``step`` is in years. Periods that are not ``independent`` give no errors or tests."""
    terms = DRIFTS.index(drift)
    weight, squared = float(pool.lines[:, ONE].sum()), float(pool.lines[:, PRODUCTS].sum())
    warm = weight * weight >= WARM * squared > 0
    peaks = [maximise(pool, free) for free in range(len(DRIFTS))]
    peak = peaks[terms]
    unknown: dict[str, float | None] = dict.fromkeys(_PARAMETERS[: terms + 2])
    if peak.outcome == DEGENERATE:
        status = "degenerate" if warm else "warming_up"
        return Estimate(status, _NOTES[status], se=unknown, robust_se=dict(unknown))

    values, gradients = _annual(peak, pool.origin, terms, step)
    testable = independent and peak.outcome == FOUND
    errors = _errors(pool, peak, gradients, terms, squared / weight) if testable else None
    se, robust_se, error_correlation = errors or ({}, {}, {})
    status = _status(peak, terms, testable and not errors) if warm else "warming_up"
    return Estimate(
        status,
        _NOTES.get(status),
        kappa=values.get("kappa"),
        mu=values.get("mu"),
        sigma=values.get("sigma"),
        rho=values.get("rho"),
        a=1 + peak.slope,
        b=peak.level - peak.slope * pool.origin,
        s=peak.own * (1 + peak.odds),
        loglik=None if peak.outcome == BOUNDARY else peak.loglik,
        se=unknown | se,
        robust_se=unknown | robust_se,
        error_correlation=error_correlation,
        drift_tests=_drift_tests(peaks, weight / squared) if independent else [],
    )


def common_factor(rows: Floats, fit: Estimate) -> Floats:
    """Each period's mean change less the drift (equation 19); NaN where there is none."""
    if fit.a is None or fit.b is None:
        return np.full(len(rows), np.nan)
    return np.where(rows[:, COUNT] > 0, rows[:, D] - (fit.a - 1) * rows[:, X] - fit.b, np.nan)


def read_rho(rows: Floats, drift: str, fewest: int = WARM) -> RhoReading | None:
    """A quick fit of equally weighted rows; None without a peak or the ``fewest`` periods."""
    pool = Pool().extended(rows)
    periods = int(pool.lines[:, ONE].sum())
    if periods < fewest or (peak := maximise(pool, DRIFTS.index(drift))).outcome != FOUND:
        return None
    expected, outer = (matrix.tolist() for matrix in information(pool, peak))
    # The drift is orthogonal to the variances, so only the own variance is partialled out.
    share = expected[LOG_OWN][ODDS] / expected[LOG_OWN][LOG_OWN]
    known = expected[ODDS][ODDS] - share * expected[LOG_OWN][ODDS]
    seen = outer[ODDS][ODDS] + share * (share * outer[LOG_OWN][LOG_OWN] - 2 * outer[LOG_OWN][ODDS])
    if not (known > 0 and math.isfinite(seen)):
        return None
    se = math.sqrt(max(known, seen)) / known / (1 + peak.odds) ** 2
    return RhoReading(peak.odds / (1 + peak.odds), se, periods, int(pool.lines[:, SIZE].max()))


def _status(peak: Maximum, terms: int, singular: bool) -> str:
    troubles = {
        "too_few_names": peak.outcome == ONE_NAME,
        "boundary": peak.outcome == BOUNDARY,
        "no_persistence": peak.slope <= -1,
        "no_mean_reversion": terms == 2 and peak.slope >= 0,
        "no_errors": singular,
    }
    return next((status for status, found in troubles.items() if found), "ok")


def _annual(
    peak: Maximum, origin: float, terms: int, step: float
) -> tuple[dict[str, float], dict[str, list[float]]]:
    """Equation 8, with each parameter's gradient in the order of the information matrix."""
    level, slope, total = peak.level, peak.slope, 1 + peak.odds
    values, gradients = {}, {}
    if slope > -1:
        # How much more variance a step would have with no reversion, and the slope of its log.
        stretch, tilt = 1.0, -1.0
        if abs(slope) > 1e-12:
            log_a = math.log1p(slope)
            stretch = 2 * log_a / (slope * (2 + slope))
            tilt = 1 / ((1 + slope) * log_a) - 1 / slope - 1 / (2 + slope)
        sigma = values["sigma"] = math.sqrt(peak.own * total * stretch / step)
        gradients["sigma"] = [sigma / 2, sigma / (2 * total), 0, sigma * tilt / 2]
    if peak.outcome != ONE_NAME:
        values["rho"], gradients["rho"] = peak.odds / total, [0, total**-2, 0, 0]
    if terms < 2:
        values["mu"] = level / step
    if terms == 1:
        gradients["mu"] = [0, 0, 1 / step, 0]
    if terms == 2 and slope < 0:
        values["mu"] = origin - level / slope
        gradients["mu"] = [0, 0, -1 / slope, level / slope / slope]
    if terms == 2 and slope > -1:
        values["kappa"] = -math.log1p(slope) / step
        gradients["kappa"] = [0, 0, 0, -1 / ((1 + slope) * step)]
    return {name: value for name, value in values.items() if math.isfinite(value)}, gradients


def _errors(
    pool: Pool, peak: Maximum, gradients: dict[str, list[float]], terms: int, dilution: float
) -> tuple[dict[str, float], dict[str, float], dict[str, dict[str, float]]] | None:
    """BHHH errors, sandwich errors, and the correlation matrix of the former.

    ``dilution``, the sum of squared weights over the sum of weights, is 1 for equal weights.
    """
    # A drift that dwarfs the noise leaves no digits in pooled fourth powers.
    ones, sizes, squares = (pool.lines[:, column].tolist() for column in (ONE, SIZE, MDD))
    noise = peak.own * sum(one * (1 / n + peak.odds) for one, n in zip(ones, sizes, strict=True))
    if sum(squares) > 1e6 * noise:
        return None
    size = len(gradients)
    jacobian = np.array([*gradients.values()], np.float64).reshape(size, 4)
    found = np.zeros((size + 2, size))
    if not covariances(*information(pool, peak), terms + 2, jacobian, dilution, found):
        return None
    se, robust, *correlation = (dict(zip(gradients, row, strict=True)) for row in found.tolist())
    return se, robust, dict(zip(gradients, correlation, strict=True))


def _drift_tests(peaks: list[Maximum], scale: float) -> list[LikelihoodRatio]:
    tests = []
    for null, other in ((0, 1), (0, 2), (1, 2)):
        if {peaks[null].outcome, peaks[other].outcome} <= {FOUND, ONE_NAME}:
            gain = max(0.0, scale * (peaks[other].loglik - peaks[null].loglik))
            df = other - null
            p_value = math.erfc(math.sqrt(gain)) if df == 1 else math.exp(-gain)
            tests.append(LikelihoodRatio(DRIFTS[null], DRIFTS[other], 2 * gain, df, p_value))
    return tests

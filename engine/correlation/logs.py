"""A group's fit in logs, beside one in levels, and a warning when levels are the wrong scale."""

import math

from ..models.correlation.estimate import estimate
from ..models.correlation.moments import MX, NAME_COUNT, ONE
from ..results.correlation import CorrelationResult
from ..settings.correlation import GroupSettings
from .window import Window

_POSITIVE_SHARE = 0.9  # of the moves; with fewer, logs describe another sample
#: In log-likelihood a move. Names whose levels differ by a typical factor of 1.65 give this.
_PLAINLY_BETTER = 0.25
_LARGE_GAP = 0.1  # in rho
_BAD_TICK = 30.0  # robust deviations
_SLIPPED_DECIMAL = math.log(5)  # for a group too small or too stale to screen for outliers


def in_logs(settings: GroupSettings) -> GroupSettings:
    """``max_move`` is in the units of the levels, so screens with no units take its place."""
    screens = {"max_move": _SLIPPED_DECIMAL, "outliers": settings.outliers or _BAD_TICK}
    return settings.model_copy(update={"log": True, **(screens if settings.max_move else {})})


def with_logs(
    result: CorrelationResult, logs: Window | None, settings: GroupSettings
) -> CorrelationResult:
    """``logs`` is the same window in logs, unless ``result`` already is."""
    if logs is None:
        return result.model_copy(update={"log_rho": result.rho, "log_sigma": result.sigma})
    moments, totals = logs.sums(settings)
    if not totals.n or totals.n < _POSITIVE_SHARE * result.n:
        return result
    fit = estimate(moments, settings.drift, result.horizon / result.per_year, independent=False)
    fields: dict[str, object] = {"log_rho": fit.rho, "log_sigma": fit.sigma}
    is_warm = "warming_up" not in (result.status, fit.status)
    if is_warm and result.sigma and fit.sigma and result.rho is not None and fit.rho is not None:
        names, sums = moments.sums[:, NAME_COUNT], moments.sums
        mean_log = moments.origin + (names * sums[:, MX]).sum() / (names * sums[:, ONE]).sum()
        # The mean log is the Jacobian, without which the two likelihoods do not compare.
        if math.log(result.sigma) - math.log(fit.sigma) - mean_log > _PLAINLY_BETTER:
            note = (
                "Levels are the wrong scale: the largest values move most and dominate the fit. "
                f"In logs rho is {fit.rho:.2f}; set correlation.log, or give --log."
            )
            fields["note"] = f"{note} {result.note or ''}".strip()
            if result.status == "ok" and abs(fit.rho - result.rho) > _LARGE_GAP:
                fields["status"] = "wrong_scale"
    return result.model_copy(update=fields)

"""Which correlation a portfolio's credit VaR uses."""

import datetime as dt
from typing import Literal, NamedTuple

from ..results import CorrelationResult, Result
from ..settings import ValuationSettings


class Correlation(NamedTuple):
    rho: float
    group: str | None
    source: Literal["logs", "levels", "default"]
    note: str | None


def correlation_of(settings: ValuationSettings, fit: Result | None, today: dt.date) -> Correlation:
    """``fit`` is the result of the chosen group, if there is one."""
    group = settings.correlation_group
    if not isinstance(fit, CorrelationResult) or fit.rho is None or fit.status == "warming_up":
        why = f"{group} has no fit yet" if group else "no group is chosen"
        note = f"The correlation is the default, {settings.correlation:g}: {why}."
        return Correlation(settings.correlation, None, "default", note)
    source, rho = ("levels", fit.rho) if fit.log_rho is None else ("logs", fit.log_rho)
    notes = []
    if rho < 0:
        notes.append(f"The correlation of {group} is negative; 0 is used.")
    elif source == "levels":
        notes.append(f"The correlation is that of {group} in levels, as its values have no logs.")
    elif not fit.log:
        notes.append(f"The correlation is that of {group} in logs, {rho:.2f}.")
    if fit.status not in ("ok", "wrong_scale"):
        notes.append(f"The fit of {group} is {fit.status}.")
    if (today - fit.as_of).days > settings.quiet_days + 365 / fit.per_year:
        notes.append(f"Stale correlation, from {fit.as_of}.")
    return Correlation(min(max(rho, 0.0), 1.0), group, source, " ".join(notes) or None)

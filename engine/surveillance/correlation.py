"""The alert for a group whose correlation has shifted by more than its error explains."""

import datetime as dt
import math
from dataclasses import dataclass

from ..events import digest
from ..models.arrays import Floats
from ..models.correlation.estimate import RhoReading, read_rho
from ..results import Alert
from ..settings.correlation import GroupSettings

_RULE = "correlation_shift"
#: An alert ends when the shift falls to this share of the errors that raise one.
_CLEARS_AT = 0.4


@dataclass(frozen=True)
class ShiftRule:
    """Compares the latest periods with those before them, which share no move."""

    group: str
    settings: GroupSettings

    def __call__(self, rows: Floats, standing: Alert | None, date: dt.date) -> Alert | None:
        settings = self.settings
        split = -settings.shift_periods
        before = read_rho(rows[split - settings.shift_baseline : split], settings.drift)
        if not (before and (recent := read_rho(rows[split:], settings.drift))):
            return None
        z = _distance(before, recent)
        if standing:
            direction = math.copysign(1, standing.numbers["z"] or 0)
            due = z * direction < _CLEARS_AT * settings.shift_errors
        else:
            large = abs(recent.rho - before.rho) >= settings.shift_size
            due = large and abs(z) > settings.shift_errors
        return self._alert(before, recent, z, standing, date) if due else None

    def _alert(
        self, before: RhoReading, recent: RhoReading, z: float, ends: Alert | None, date: dt.date
    ) -> Alert:
        levels = (
            f"{recent.rho:.2f} over the last {recent.periods} periods, "
            f"against {before.rho:.2f} over the {before.periods} before"
        )
        if ends:
            message = f"Correlation in {self.group} has stopped shifting: {levels}."
        else:
            advice = (
                "Its names diversify each other less: review portfolio limits and tranche prices."
                if z > 0
                else "Its names move together less: review index hedges and tranche prices."
            )
            message = (
                f"Correlation in {self.group} has {'risen' if z > 0 else 'fallen'} to {levels} "
                f"({abs(z):.1f} standard errors). {advice}"
            )
        return Alert(
            key=digest(_RULE, self.group, "ends" if ends else None, date.isoformat()),
            as_of=date,
            rule=_RULE,
            subject=self.group,
            severity="info" if ends else "warning",
            message=message,
            numbers={
                "rho": recent.rho,
                "se": recent.se,
                "baseline_rho": before.rho,
                "baseline_se": before.se,
                "z": z,
            },
            clears=ends.key if ends else None,
        )


def _distance(before: RhoReading, recent: RhoReading) -> float:
    """In standard errors, after Fisher's transformation, which frees an error of its rho."""
    others = min(before.names, recent.names) - 1

    def transformed(reading: RhoReading) -> tuple[float, float]:
        common, own = 1 + others * reading.rho, 1 - reading.rho
        return math.log(common / own), reading.se * (others / common + 1 / own)

    (old, old_error), (new, new_error) = transformed(before), transformed(recent)
    return (new - old) / math.hypot(old_error, new_error)

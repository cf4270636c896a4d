"""Builds ``pd_now`` and ``pd_drivers`` of the ``issuer`` result."""

import datetime as dt
import math
from collections.abc import Iterator
from typing import Any

from ..ratings.matrices import PD_YEARS
from .climate import Climate
from .issuers import IssuerPds

_HORIZONS = tuple(map(str, PD_YEARS))


def issuer_fields(found: IssuerPds, climate: Climate) -> Iterator[dict[str, Any]]:
    """``as_of`` is the least date that the result may bear."""
    shared = {
        "grade_spreads": _factor(climate.spreads),
        "defaults": _factor(climate.defaults),
        "stale": climate.stale,
        "note": climate.note,
    }
    dated = {"as_of": dt.date.fromordinal(climate.day)} if climate.day else {}
    columns = found.curves.at(PD_YEARS, climate.shift), found.curves.through_the_cycle[:, 0]
    lists = (column.tolist() for column in (*columns, found.implied, found.outlook))
    for pd, usual, implied, outlook in zip(*lists, strict=True):
        if math.isnan(usual):
            yield unknown_fields()
        elif usual == 1:
            yield {"pd_now": dict.fromkeys(_HORIZONS, 1.0)}
        else:
            drivers = {"implied_rating": _factor(implied), "outlook": _factor(outlook), **shared}
            yield {"pd_now": dict(zip(_HORIZONS, pd, strict=True)), "pd_drivers": drivers, **dated}


def unknown_fields() -> dict[str, Any]:
    return {"pd_now": dict.fromkeys(_HORIZONS)}


def _factor(shift: float | None) -> float | None:
    return None if shift is None or math.isnan(shift) else math.exp(shift)

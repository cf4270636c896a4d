"""Issuers' share prices and spreads through time, thinned for drawing."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Literal

import numpy as np
from pydantic import BaseModel

from ...engine.book.series_values import extremes
from ...engine.core.columns import Columns
from ...engine.core.derived_spreads import DERIVED_SPREAD

RECENT = dt.timedelta(days=3 * 365)


class MarketSeries(BaseModel):
    """As sent, except that ``derived`` is the spread of the issuer's curve, from bond prices."""

    of: Literal["share", "cds", "bond", "derived"]
    tenor: str | None
    dates: list[dt.date]
    values: list[float]


def market_series(
    columns: Iterable[Columns], issuer_of: Mapping[str, str], start: dt.date, points: int
) -> dict[str, list[MarketSeries]]:
    """By issuer, for the names in ``issuer_of``. An issuer's own name stands over an alias."""
    by_day: defaultdict[tuple, dict[int, float]] = defaultdict(dict)
    for values in columns:
        wanted = [number for number, one in enumerate(values.subjects) if one[0] in issuer_of]
        values = values.take(np.isin(values.subject, wanted) & (values.days >= start.toordinal()))
        rows = values.days.tolist(), values.subject.tolist(), values.values[:, 0].tolist()
        for day, number, value in zip(*rows, strict=True):
            name, *terms = values.subjects[number]
            tenor, of = terms or (None, "share")
            series = ("derived", None) if values.type == DERIVED_SPREAD else (of, tenor)
            known = by_day[issuer_of[name], *series]
            if day not in known or issuer_of[name] == name:
                known[day] = value
    found: defaultdict[str, list[MarketSeries]] = defaultdict(list)
    for (issuer, of, tenor), known in sorted(by_day.items()):
        days = sorted(known)
        days = [days[place] for place in extremes([known[day] for day in days], points)]
        dates, kept = [*map(dt.date.fromordinal, days)], [known[day] for day in days]
        found[issuer].append(MarketSeries(of=of, tenor=tenor, dates=dates, values=kept))
    return dict(found)

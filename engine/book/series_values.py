"""The values of a series as they were observed, thinned for drawing."""

import datetime as dt
from collections.abc import Sequence

from pydantic import BaseModel, ConfigDict

from ..core.sample import facts_of
from ..events import Covariate, Rate
from ..frames import Events


class SeriesValues(BaseModel):
    """``total`` counts the observations before thinning, which keeps the highs and lows."""

    model_config = ConfigDict(frozen=True)

    name: str
    tenor: str | None
    dates: list[dt.date]
    values: list[float]
    total: int


def series_values(
    events: Events,
    name: str,
    *,
    tenor: str | None = None,
    type: str = "rate",
    start: dt.date | None = None,
    end: dt.date | None = None,
    points: int = 2000,
) -> SeriesValues:
    """A ``rate`` or ``covariate`` series, or one canonical ``tenor`` of a curve."""
    facts = [
        fact
        for fact in facts_of(events, [type])
        if isinstance(fact, Rate | Covariate)
        and (fact.series, getattr(fact, "tenor", None)) == (name, tenor)
        and (start or fact.date) <= fact.date <= (end or fact.date)
    ]
    kept = [facts[index] for index in extremes([fact.value for fact in facts], points)]
    return SeriesValues(
        name=name,
        tenor=tenor,
        dates=[fact.date for fact in kept],
        values=[fact.value for fact in kept],
        total=len(facts),
    )


def extremes(values: Sequence[float], points: int) -> Sequence[int]:
    """Both ends, and the lowest and highest of each stretch between them."""
    count, stretches = len(values), max(points // 2 - 1, 0)
    if count <= points:
        return range(count)
    kept = {0, count - 1}
    for index in range(stretches):
        stretch = range(index * count // stretches, (index + 1) * count // stretches)
        kept |= {min(stretch, key=values.__getitem__), max(stretch, key=values.__getitem__)}
    return sorted(kept)

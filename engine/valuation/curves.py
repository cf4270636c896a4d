"""The newest par quote of each series and tenor, and the curves that they make."""

import datetime as dt
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..dates import DAYS_A_YEAR, tenor_days
from ..events import Event, Rate, digest, load_event
from ..results import CurveResult
from ..settings import ValuationSettings
from ..store import Store
from .bootstrap import DiscountCurve, NoCurve, bootstrap

_TABLE = "curve-quotes"


class Curve(NamedTuple):
    result: CurveResult
    discount: DiscountCurve | None


class CurveTracker:
    """The newest date wins, so a late quote needs no rewind."""

    def __init__(self, settings: ValuationSettings, store: Store) -> None:
        self._settings = settings
        self._store = store
        self._quotes: dict[str, dict[str, Rate]] = {}
        self.curves: dict[str, Curve] = {}
        self._take(load_event(text) for text in store.read(_TABLE).values())

    def update(self, events: Iterable[Event]) -> list[str]:
        """Take quotes; return the series whose curves changed."""
        before = dict(self.curves)
        taken = self._take(events)
        self._store.write(_TABLE, {digest(*key): q.to_json().encode() for key, q in taken.items()})
        return [
            series
            for series in sorted({series for series, _ in taken})
            if series not in before or before[series].result != self.curves[series].result
        ]

    @property
    def discounting(self) -> Curve | None:
        """The curve named in the settings, or else the first by name."""
        return self.curves.get(self._settings.curve or min(self.curves, default=""))

    def _take(self, events: Iterable[Event]) -> dict[tuple[str, str], Rate]:
        taken = {}
        for event in events:
            if isinstance(event, Rate) and event.tenor:
                quotes = self._quotes.setdefault(event.series, {})
                if event.date >= quotes.get(event.tenor, event).date:
                    quotes[event.tenor] = taken[event.series, event.tenor] = event
        for series in {series for series, _ in taken}:
            self.curves[series] = self._build(series)
        return taken

    def _build(self, series: str) -> Curve:
        quotes = self._quotes[series]
        date = max(quote.date for quote in quotes.values())
        days = {tenor: tenor_days(date, tenor) for tenor in quotes}
        tenors = sorted(quotes, key=lambda tenor: (days[tenor], tenor))
        par = {t: quotes[t].value for t in tenors if not self._is_stale(quotes[t], date)}
        try:
            curve = bootstrap(date, par)
        except NoCurve as error:
            nothing = dict.fromkeys(par)
            result = CurveResult(
                key=series,
                as_of=date,
                status="no_solution",
                note=str(error),
                par=par,
                zero=nothing,
                discount=nothing,
            )
            return Curve(result, None)
        knots = np.array([float(days[tenor]) for tenor in par])
        log_discount = curve.at(knots)
        older = [tenor for tenor in par if quotes[tenor].date < date]
        result = CurveResult(
            key=series,
            as_of=date,
            note=f"Carried from earlier days: {', '.join(older)}." if older else None,
            par=par,
            zero=dict(zip(par, (-log_discount * DAYS_A_YEAR / knots).tolist(), strict=True)),
            discount=dict(zip(par, np.exp(log_discount).tolist(), strict=True)),
        )
        return Curve(result, curve)

    def _is_stale(self, quote: Rate, date: dt.date) -> bool:
        return (date - quote.date).days > self._settings.stale_quote_days

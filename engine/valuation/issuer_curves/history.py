"""Walks the filter through the days that have quotes, and keeps where it stood."""

from collections.abc import Callable

import numpy as np

from ...core.facts import FactStore
from ...core.new_facts import NewFacts
from ...core.snapshot import Snapshot
from ...dates import period_start
from ...results import Alert
from .day import Closed, QuoteDay
from .inputs import DayInputs
from .model.curve_filter import Close, first_close
from .model.peers import PeerSums
from .model.records import CURRENCY_COUNT, no_marks
from .quoted import LAST_QUOTE

QUOTE_TYPES = ("price", "issuer_spread")
_RECENT_CLOSES = 3  # so that yesterday's correction does not replay the month


class FilterHistory:
    """A ``Periodic`` tracker. It reads a day's quotes from the facts when it comes to that day.

    ``on_close`` is told each day that is closed, and the spreads of the issuers priced on it.
    """

    def __init__(
        self, inputs: DayInputs, facts: FactStore, on_close: Callable[[int, dict[str, float]], None]
    ) -> None:
        self._inputs, self._facts, self._on_close = inputs, facts, on_close
        self._period = 0
        #: The start of the month, and then its latest closes.
        self._closes = [_nothing_yet()]
        self.open_day: QuoteDay | None = None

    def open(self, period: int, snapshot: Snapshot | None) -> None:
        self._period, self.open_day = period, None
        self._closes = [self._restore(snapshot) if snapshot else _nothing_yet()]

    def update(self, facts: NewFacts) -> dict[str, list[Alert]]:
        for quotes in facts.columns.values():
            points = self._inputs.points.quoted_in(quotes)
            np.minimum.at(self._inputs.points.table["first_quoted"], points, quotes.days)
        return {}

    def close(self) -> list[Alert]:
        self.closed_before(period_start(self._period + 1).toordinal())
        self._period, self._closes = self._period + 1, self._closes[-1:]
        return []

    def save(self) -> Snapshot:
        (state, last, peers_on), points = self._closes[0], self._inputs.points
        quoted, sectors = np.flatnonzero(last["day"]), self._inputs.standings.sectors.names
        subjects = [points.subjects[point] for point in quoted.tolist()]
        arrays = {f"sums.{name}": sums for name, sums in state.sums._asdict().items()}
        arrays |= {name: getattr(state, name) for name in ("issuers", "surprises", "pairs")}
        arrays |= {"marks": state.marks[quoted], "last": last[quoted], "peers_on": peers_on}
        arrays["first_quoted"] = points.table["first_quoted"][quoted]
        sectors = sectors[: len(state.sums.sectors)]
        return Snapshot({"day": state.day, "subjects": subjects, "sectors": sectors}, arrays)

    def revise(self, day: int) -> None:
        """Something of this day has changed, or the book has moved on to it."""
        if (was := self.open_day) and was.last_quoted == was.day < day:
            self._close(was)
        self.open_day = None
        self._closes[1:] = [closed for closed in self._closes[1:] if closed.state.day < day]
        self._inputs.forget_market()

    def closed_before(self, end: int) -> Closed:
        """Close each of the open month's days before ``end`` that has a quote."""
        if self._closes[-1].state.day >= end:
            self.revise(end)
        first = max(period_start(self._period).toordinal(), self._closes[-1].state.day + 1)
        for day in range(first, end):
            if quotes := self._facts.of_days(QUOTE_TYPES, day, day + 1):
                self._close(QuoteDay(self._inputs, self._closes[-1], day, quotes))
        return self._closes[-1]

    def recent_close(self, day: int) -> Closed | None:
        """The last before ``day`` if it is still held. Days before the book's must be closed."""
        if period_start(self._period).toordinal() > day:
            return None
        held = self._closes[1:] or self._closes
        return next((closed for closed in reversed(held) if closed.state.day < day), None)

    def stand_on(self, day: int) -> QuoteDay:
        """Open the book's date, once the days before it are closed."""
        if self.open_day is None:
            quotes = self._facts.of_days(QUOTE_TYPES, day, day + 1)
            self.open_day = QuoteDay(self._inputs, self._closes[-1], day, quotes)
        return self.open_day

    def _close(self, day: QuoteDay) -> None:
        closed, spreads = day.close()
        self._closes[1:] = [*self._closes[1:], closed][-_RECENT_CLOSES:]
        self._on_close(day.day, spreads)

    def _restore(self, snapshot: Snapshot) -> Closed:
        (data, arrays), points = snapshot, self._inputs.points
        quoted = points.number(map(tuple, data["subjects"]))
        np.minimum.at(points.table["first_quoted"], quoted, arrays["first_quoted"])
        marks, last = no_marks(len(points)), np.zeros(len(points), LAST_QUOTE)
        marks[quoted], last[quoted] = arrays["marks"], arrays["last"]
        sums = PeerSums(*(arrays[f"sums.{name}"] for name in PeerSums._fields))
        labels = self._inputs.standings.sectors
        places = [labels[name] for name in data["sectors"]]
        sectors = np.zeros((len(labels), sums.sectors.shape[1]), np.int64)
        sectors[places] = sums.sectors[: len(places)]
        tables = arrays["issuers"], arrays["surprises"], arrays["pairs"]
        state = Close(data["day"], marks, sums._replace(sectors=sectors), *tables)
        return Closed(state, last, arrays["peers_on"])


def _nothing_yet() -> Closed:
    return Closed(first_close(0, 0), np.zeros(0, LAST_QUOTE), np.zeros(CURRENCY_COUNT, np.int64))

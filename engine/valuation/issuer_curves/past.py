"""Marks as they stood on a past day, or would have in another market."""

from typing import NamedTuple

import numpy as np

from ...core.facts import FactStore
from ...core.new_facts import NewFacts
from ...core.timeline import Timeline
from ...dates import period_of_day
from ...models.arrays import Ints
from ..bonds.cashflows import Terms
from ..curves.market import Market
from .day import Closed, QuoteDay
from .history import QUOTE_TYPES, FilterHistory
from .inputs import DayInputs
from .marks import marks_of
from .model.curve_filter import QUORUM_SHARE
from .model.records import Records


class OwnQuotes(NamedTuple):
    """Some issuers' quotes of a day. Valued ``together``, each still moves only its own marks."""

    quotes: NewFacts
    together: bool


class PastMarks:
    """It replays from a checkpoint and stores nothing. Use it within one step, on rising days."""

    def __init__(
        self, inputs: DayInputs, facts: FactStore, timeline: Timeline, live: FilterHistory
    ) -> None:
        self._live = live
        self._inputs, self._facts, self._timeline = inputs, facts, timeline
        self._spare = FilterHistory(inputs, facts, lambda day, spreads: None)
        self._month: int | None = None
        #: The last day that was read with all of its quotes, which is slow.
        self._whole: tuple[tuple[int, int], QuoteDay, DayInputs] | None = None

    def marks(
        self,
        rows: Ints,
        terms: Terms,
        day: int,
        market: Market,
        rated_until: int,
        quoted: bool | OwnQuotes,
    ) -> Records:
        """``MARK`` for ``rows`` (bonds,) of the ``BondTable`` with these ``terms`` (bonds,).

        They are for ``day``, in ``market``, with the ratings at the end of ``rated_until``, and
        with all that day's quotes if ``quoted``, or else with any given, which are these issuers'.
        With all of them, ``market`` must be the one in which the day after ``rated_until`` began.
        """
        if quoted is True and self._whole and self._whole[0] == (day, rated_until):
            return marks_of(rows, terms, *self._whole[1:])
        inputs, points = self._inputs.supposing(market, rated_until), self._inputs.points
        closed = self._closed_before(day)
        if quoted is True:
            opened = QuoteDay(inputs, closed, day, self._facts.of_days(QUOTE_TYPES, day, day + 1))
            self._whole = (day, rated_until), opened, inputs
        else:
            then = inputs.bonds.terms_on(rows, np.full(len(rows), day))["issuer"]
            only = points.ever_of(set(points.of_issuer[then].tolist()) - {-1})
            opened = QuoteDay(inputs, closed, day, quoted.quotes if quoted else NewFacts(), only)
            if quoted and quoted.together:
                opened.filter.hold_shared()
        return marks_of(rows, terms, opened, inputs)

    def has_many_peers(self, day: int) -> bool:
        """Whether so many issuers were quoted before this day that one more refits nothing."""
        return bool(QUORUM_SHARE * self._closed_before(day).state.sums.issuers.sum() >= 1)

    def _closed_before(self, day: int) -> Closed:
        if (closed := self._live.recent_close(day)) is None:
            self._timeline.revisit(self._spare, period_of_day(day), self._month)
            self._month, closed = period_of_day(day), self._spare.closed_before(day)
        return closed

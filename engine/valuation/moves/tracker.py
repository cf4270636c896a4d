"""Finds large moves in value, on any day, without repricing the book on every day.

A move is what the book would publish for one subject's news, with all else as it stood when the
day began, so that other news of the day does not revise it. News is screened first, and only what
passes is valued.
"""

import itertools
import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping

import numpy as np

from ...core.dated_series import FOREVER, DatedSeries
from ...core.new_facts import NewFacts
from ...core.part import Context, Step
from ...dates import period_of_day
from ...ratings.part import RatingsPart
from ...ratings.rating_rules import AS_OF
from ..curves.market_tracker import MarketChanges, MarketTracker
from ..issuer_curves.history import QUOTE_TYPES
from ..ratings_as_of import RATING_EVENTS, RatingDay, rating_events
from ..tracker import ValueTracker
from . import screens
from .alerts import QuoteChange, is_complete
from .as_of import BookAsOf
from .day import DayOfMoves
from .of_issuers import Actions, screen_actions, subject_name, value_alerts
from .of_markets import market_alerts, market_move

_TABLE = "moves"
#: Every day that has ever passed the market's screen, and that has had an issuer's alert, so that
#: a correction can retract one.
_SCREENED, _ALERTED = "screened", "alerted"


class MoveTracker:
    """Idle until the book has a bond. A ``feed`` is a curve's name, or None for the spreads."""

    def __init__(
        self, context: Context, markets: MarketTracker, values: ValueTracker, ratings: RatingsPart
    ) -> None:
        self._context, self._markets, self._values = context, markets, values
        self._ratings, self._bonds = ratings, values.bonds
        self._settings = context.settings.valuation
        self._feeds: list[str | None] = json.loads(context.store.get(_TABLE, ["feeds"])[0] or "[]")
        self._days = DatedSeries(context.store, "days", page_size=64)
        self._first_quoted: int | None = None
        self._date: int | None = None
        #: Today, once all of it has been reviewed.
        self._today: DayOfMoves | None = None

    def advance(self, step: Step, market: MarketChanges) -> None:
        if not self._bonds.names:
            return
        today, feeds = step.now.toordinal(), self._markets.feeds
        types = *RATING_EVENTS, *QUOTE_TYPES, "statistics", "bond", "position", "clock"
        facts = step.all_new_facts.of(*types)
        quotes, dates = facts.of(*QUOTE_TYPES), facts.dates.union(e.date for e in facts.retracted)
        since = min([market.first_day, self._values.quoted.since, *(d.toordinal() for d in dates)])
        first_quoted = self._first_quoted_day(quotes)
        self._screen(
            {feed: market.since.get(feed) if feeds == self._feeds else 0 for feed in feeds}
        )
        if feeds != self._feeds:
            self._feeds, since = feeds, 0
            self._context.store.write(_TABLE, {"feeds": json.dumps(feeds).encode()})
        # A day's market is judged again once the day is over, or no longer is.
        was, self._date = self._date or today, today
        first = min(since, was, today)
        has_no_values = feeds == [None] and first_quoted == FOREVER
        if since < today or was != today or facts.of("clock") or quotes.retracted:
            self._today = None
        if (has_no_values and since and not quotes.retracted) or since > today == was:
            return
        book = BookAsOf(
            self._context, self._markets, self._values, self._ratings, (first, today), first_quoted
        )
        if self._today is None:
            self._today = DayOfMoves(today, self._settings)
            self._review_all(book, min(since, today), self._today)
        else:
            self._review_news(book, facts, market.first_day == today, self._today)

    def _review_all(self, book: BookAsOf, since: int, today: DayOfMoves) -> None:
        """The market's alerts from ``book.since``, and the issuers' from ``since``."""
        for day in self._days.between(_ALERTED, since).days:
            self._context.alerts.erase(f"issuers:{day}")
        ratings = self._ratings.tracker.agency_ratings
        names = ratings.issuers.names
        acted = np.flatnonzero(ratings.issuer_rows[: len(names), AS_OF] >= since).tolist()
        actions = self._actions(book, map(names.__getitem__, acted), since)
        screened, quoted = (
            {*self._days.between(_SCREENED, book.since).days},
            self._quoted_days(book, since),
        )
        days = sorted({*screened, *quoted, *(day for some in actions.values() for _, day in some)})
        for month, (*some,) in itertools.groupby(days, period_of_day):
            self._context.progress.reach(some[0] - days[0], days[-1] - days[0] + 1)
            if some[-1] > self._bonds.first_day:
                book.prepare_for(some[0])
            passed = self._screen_actions(book, actions[month])
            for number in some:
                day = today if number == today.day else DayOfMoves(number, self._settings)
                if number in screened:
                    self._review_market(book, day)
                if number in passed or number in quoted:
                    self._review_issuers(book, day, passed, None)

    def _review_news(self, book: BookAsOf, facts: NewFacts, moved: bool, today: DayOfMoves) -> None:
        """Take today's own news, which leaves the values with which it began as they were."""
        quotes = facts.of(*QUOTE_TYPES)
        if moved and self._days.between(_SCREENED, today.day, today.day).days:
            self._review_market(book, today)
        elif today.market_moves and quotes:
            self._write_market(book, today)
        rows = self._bonds.issuer_rows
        rated = (event.issuer for event in rating_events([*facts, *facts.retracted]))
        subjects = {rows[name] for name in rated if name in rows}
        subjects |= today.far_prices(book, quotes) | today.far_spreads(book, quotes)
        for some in quotes.columns.values() if today.priced else ():
            subjects |= today.priced.intersection(today.subjects(book, some).tolist())
        if subjects:
            names = [subject_name(book, subject) for subject in subjects if subject >= 0]
            actions = self._actions(book, names, today.day)[period_of_day(today.day)]
            self._review_issuers(book, today, self._screen_actions(book, actions), subjects)

    def _review_market(self, book: BookAsOf, day: DayOfMoves) -> None:
        large = self._settings.large_market_move
        moves = (
            (one, market_move(book, day, one, large)) for one in self._quote_changes(book, day.day)
        )
        day.market_moves = [(change, move) for change, move in moves if move]
        self._write_market(book, day)

    def _write_market(self, book: BookAsOf, day: DayOfMoves) -> None:
        alerts = market_alerts(book, day, self._settings.large_market_move)
        self._context.alerts.write("markets", {str(day.day): alerts})

    def _review_issuers(
        self,
        book: BookAsOf,
        day: DayOfMoves,
        passed: Mapping[int, Actions],
        only: Collection[int] | None,
    ) -> None:
        found = value_alerts(book, day, passed.get(day.day), only, self._settings.large_move)
        page = {
            f"{subject < 0:d} {subject_name(book, subject)}": [found[subject]]
            if subject in found
            else []
            for subject in only or found
        }
        self._context.alerts.write(f"issuers:{day.day}", page)
        if found:
            self._days.write({_ALERTED: {day.day: None}})

    def _screen_actions(self, book: BookAsOf, actions: list[tuple[int, int]]) -> dict[int, Actions]:
        if not actions:
            return {}
        issuers, days = np.array(actions).T.copy()
        return screen_actions(book, issuers, days, self._settings.large_move)

    def _screen(self, since: Mapping[str | None, int | None]) -> None:
        """Record the days on which a change in quotes could have moved a price enough."""
        large = self._settings.large_market_move
        for feed, first in since.items():
            if first is not None:
                history = self._markets.quote_history(feed)
                daily = filter(None, [history.before(first), *history.since(first)])
                passed = (
                    after.day
                    for before, after in itertools.pairwise(daily)
                    if screens.could_be_large(before, after, large, feed is None)
                )
                self._days.write({_SCREENED: dict.fromkeys(passed)})

    def _quote_changes(self, book: BookAsOf, day: int) -> Iterator[QuoteChange]:
        large, used = self._settings.large_market_move, self._bonds.lists.currencies
        choices = self._markets.series.choices
        curves = [(choice.series, code) for code, choice in choices.items() if code in used]
        discounting = {choice.series for choice in choices.values()}
        others = [(feed, None) for feed in self._markets.feeds if feed not in discounting]
        for feed, currency in (*curves, *others):
            history = self._markets.quote_history(feed)
            before, after = history.before(day), history.before(day + 1)
            if (
                before
                and after
                and screens.could_be_large(before, after, large, feed is None)
                and (day < book.today or is_complete(after))
            ):
                yield QuoteChange(feed, currency, before, after)

    def _actions(
        self, book: BookAsOf, issuers: Iterable[str], since: int
    ) -> defaultdict[int, list[tuple[int, int]]]:
        """By month: each issuer row and day with an action that may move a price."""
        actions, rows = defaultdict(list), self._bonds.issuer_rows
        book.load(names := [name for name in issuers if name in rows])
        for name in names:
            history = book.histories[name]
            for day, state in zip(*history, strict=True):
                if day >= max(since, self._bonds.first_day + 1) and _may_matter(
                    history.on(day - 1), state
                ):
                    actions[period_of_day(day)].append((rows[name], day))
        return actions

    def _quoted_days(self, book: BookAsOf, since: int) -> set[int]:
        if (first := max(since, book.first_quoted, self._bonds.first_day + 1)) > book.today:
            return set()
        dates = self._context.facts.of_days(QUOTE_TYPES, first, book.today + 1).dates
        return {date.toordinal() for date in dates}

    def _first_quoted_day(self, quotes: NewFacts) -> int:
        """Of any price or issuer's spread."""
        facts, dates = self._context.facts, quotes.dates
        if self._first_quoted is None or quotes.retracted:
            months = (facts.of_month(QUOTE_TYPES, one).dates for one in facts.periods(QUOTE_TYPES))
            self._first_quoted, dates = FOREVER, next(filter(None, months), ())
        self._first_quoted = min([self._first_quoted, *(date.toordinal() for date in dates)])
        return self._first_quoted


def _may_matter(before: RatingDay, after: RatingDay) -> bool:
    """Among several agencies even an affirmation may, since a fresh rating counts for more."""
    if not after.actions or before.in_default:
        return False
    same = (before.ratings, before.sector, False) == (after.ratings, after.sector, after.in_default)
    return not same or len(after.ratings) > 1

"""The move that an issuer's own news of a day makes in its bonds: ratings, spreads and prices."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from ...core.new_facts import NewFacts
from ...dates import period_of_day, period_start
from ...models.arrays import Floats, Ints
from ...results import Alert
from ..curves.market import conversions
from ..instruments.spread_pricer import groups
from ..issuer_curves.past import OwnQuotes
from ..issuer_quality import IssuerQualities
from . import alerts as rules
from . import screens
from .as_of import BookAsOf, Prices, Scene
from .day import DayOfMoves
from .live_bonds import BondsAsOf, LiveBonds

_RATINGS, _QUOTES, _PRICE = range(3)
_MOST_ALONE = 1024  # issuers: in a larger book, the first day of quotes would take too long


class Actions(NamedTuple):
    """The bonds of some issuers with rating actions on one day, and their quality either side."""

    bonds: LiveBonds
    before: IssuerQualities
    after: IssuerQualities


class _Repriced(NamedTuple):
    """By bond: its row, its prices, and what gave it the later one."""

    rows: Ints
    before: Floats
    after: Floats
    cause: Ints


def screen_actions(book: BookAsOf, issuers: Ints, days: Ints, large: float) -> dict[int, Actions]:
    """By day, those of one month's actions that could make a large move.

    They are priced together in the market in which the month began, and scaled by the most that
    spreads have since widened between grades.
    """
    rows = {row for issuer in set(issuers.tolist()) for row in book.table.issued[issuer]}
    bonds = BondsAsOf(book.table, np.array([*rows], np.int64), int(days.min()))
    if not len((live := bonds.issued_by(issuers, days)).rows):
        return {}
    month, sides, prices = period_of_day(days.item(0)), [], []
    market = book.market(period_start(month).toordinal())
    for until in (days - 1, days):
        sides.append(book.qualities(month, issuers, until))
        qualities = sides[-1].copy()
        qualities.day[: len(days)] = days
        prices.append(book.prices(live, Scene(qualities, until, market, 0)))
    before, after = prices
    changes = np.abs(rules.Move(live.rows, before.clean, before.clean, after.clean).changes)
    # A bond that has defaulted, or had no curve then, must be priced in full.
    changes = np.where(before.is_live, np.where(after.is_live, changes, np.inf), 0.0)
    has_curve = np.array([code in market.discounting for code in book.table.lists.currencies])
    changes[~has_curve[live.terms["currency"]]] = np.inf
    largest = np.zeros(len(days))
    np.fmax.at(largest, live.terms["issuer"], changes)
    found = {}
    for day, places in groups(days):
        growth = screens.widening(market.spreads, book.spreads(day))
        passed = largest[places] > screens.OWN_PART * large / growth
        if book.first_quoted < day:
            passed |= [_is_regraded(book, issuer, day) for issuer in issuers[places].tolist()]
        chosen = places[passed]
        if len(chosen) and len((own := bonds.issued_by(issuers[chosen], days[chosen])).rows):
            found[day] = Actions(own, sides[0].take(chosen), sides[1].take(chosen))
    return found


def value_alerts(
    book: BookAsOf,
    day: DayOfMoves,
    actions: Actions | None,
    only: Collection[int] | None,
    large: float,
) -> dict[int, Alert]:
    """By subject, for all or ``only`` some. A bond with a price that day counts at that price."""
    quotes, found = day.quotes(book, only), {}
    subjects = day.far_spreads(book, quotes) | day.far_prices(book, quotes)
    subjects.update(actions.bonds.issuers.tolist() if actions else ())
    if not subjects:
        return {}
    day.priced |= subjects
    quotes = day.quotes(book, subjects)
    rows, clean = day.prices(book, quotes)
    # A later one replaces an earlier one's bonds.
    parts = [_by_ratings(book, day, actions)] if actions else []
    by_quotes = _ByQuotes(book, day, quotes)
    parts += by_quotes.repriced(rows) if quotes else ()
    if len(rows):
        parts.append(
            _Repriced(rows, day.opening(book, rows).clean, clean, np.full(len(rows), _PRICE))
        )
    if not parts:
        return {}
    rows, before, after, cause = (
        np.concatenate(arrays)[::-1] for arrays in zip(*parts, strict=True)
    )
    places = np.unique(rows, return_index=True)[1]
    places = places[np.isfinite(before[places] + after[places])]
    terms = book.table.terms_on(rows[places], np.full(len(places), day.day - 1))
    rates = conversions(book.market(day.day), book.table.lists.currencies.names)
    held = book.table.holdings_on(rows[places], terms, day.day - 1)
    face = np.where(held == 0, 0.0, held * rates[terms["currency"]])
    moves, names = rules.Move(rows[places], face, before[places], after[places]), book.table.names
    owners = day.subjects_of(book, moves.rows)
    far = np.isin(owners, owners[np.abs(moves.changes) >= large]).nonzero()[0]
    movers = {subject: far[own] for subject, own in groups(owners[far])}
    widest = places[[own[moves.take(own).widest(names)] for own in movers.values()]]
    doubts = by_quotes.doubts(np.array([*movers], np.int64), rows[widest])
    for (subject, own), place, doubt in zip(movers.items(), widest, doubts, strict=True):
        name = subject_name(book, subject)
        why = _cause(book, name, day.day, cause.item(place))
        found[subject] = rules.value_alert(name, why, day.day, moves.take(own), names, large, doubt)
    return found


def subject_name(book: BookAsOf, subject: int) -> str:
    return book.table.issuers[subject] if subject >= 0 else book.table.names[-1 - subject]


def _by_ratings(book: BookAsOf, day: DayOfMoves, actions: Actions) -> _Repriced:
    live = actions.bonds
    if book.first_quoted < day.day:
        before = day.opening(book, live.rows)
    else:
        before = book.prices(live, book.scene_before(day.day, live.issuers, actions.before))
    until = np.full(len(live.issuers), day.day)
    after = book.prices(live, book.scene_on(day.day, actions.after, until, book.market(day.day)))
    was = np.where(before.is_live, before.clean, np.nan)
    return _Repriced(live.rows, was, after.clean, np.full(len(was), _RATINGS))


class _ByQuotes:
    """Each quoted issuer's bonds with its own quotes and ratings of the day, and no one else's."""

    def __init__(self, book: BookAsOf, day: DayOfMoves, quotes: NewFacts) -> None:
        self._book, self._day = book, day
        self._quotes = [(some, day.subjects(book, some)) for some in quotes.columns.values()]
        subjects = np.concatenate([np.zeros(0, np.int64), *(some for _, some in self._quotes)])
        self._issuers = np.unique(subjects[subjects >= 0]) if quotes else subjects

    def repriced(self, priced: Ints) -> Iterator[_Repriced]:
        """For the issuers with a bond whose row is not among those ``priced``."""
        live = self._bonds_of(self._issuers)
        unpriced = np.unique(live.terms["issuer"][~np.isin(live.rows, priced)])
        # First, since the filter walks forward far more cheaply than back.
        self._day.opening(self._book, live.rows[np.isin(live.terms["issuer"], unpriced)])
        for rows, prices in self._prices(live.issuers[unpriced]):
            was = self._day.opening(self._book, rows).clean
            yield _Repriced(rows, was, prices.clean, np.full(len(was), _QUOTES))

    def doubts(self, subjects: Ints, rows: Ints) -> list[str]:
        """A sentence for each subject's alert, if its bond moved to or from a suspect price."""
        book, day, doubts = self._book, self._day, [""] * len(rows)
        if book.first_quoted < day.day and len(rows):
            for place in day.opening(book, rows).is_suspect.nonzero()[0].tolist():
                doubts[place] = "The move is from a suspect price. "
        for own, prices in self._prices(subjects[np.isin(subjects, self._issuers)]):
            for place in np.isin(rows, own[prices.is_suspect]).nonzero()[0].tolist():
                doubts[place] = "That price is suspect: no other quote of the issuer bears it out. "
        return doubts

    def _bonds_of(self, issuers: Ints) -> LiveBonds:
        return self._book.bonds.issued_by(issuers, np.full(len(issuers), self._day.day))

    def _prices(self, issuers: Ints) -> Iterator[tuple[Ints, Prices]]:
        """Among few peers an issuer's first quote refits what all share, so each goes alone."""
        if not len(issuers):
            return
        book, day = self._book, self._day.day
        together = self._day.issuer_count(book) > _MOST_ALONE or book.past.has_many_peers(day)
        for some in [issuers] if together else issuers[:, None]:
            if len((live := self._bonds_of(some)).rows):
                own = [one.take(np.isin(subjects, some)) for one, subjects in self._quotes]
                until, quotes = np.full(len(some), day), OwnQuotes(NewFacts((), own), together)
                qualities = book.qualities(period_of_day(day), some, until)
                scene = Scene(qualities, until, book.market(day), day, quotes)
                yield live.rows, book.prices(live, scene)


def _is_regraded(book: BookAsOf, issuer: int, day: int) -> bool:
    """A marked bond follows posted ratings, which the grade model does not screen for."""
    history = book.histories[book.table.issuers[issuer]]
    before, after = history.on(day - 1), history.on(day)
    return (before.mean_notch, before.in_default) != (after.mean_notch, after.in_default)


def _cause(book: BookAsOf, name: str, day: int, cause: int) -> str:
    if cause == _PRICE:
        return f"A price came for {name}"
    book.load([name])
    history = book.histories[name]
    if day in history.on(day).defaults:
        return f"{name} defaulted"
    if cause == _RATINGS:
        return f"The ratings of {name} changed"
    rerated = history.on(day).ratings != history.on(day - 1).ratings
    return f"The {'ratings and ' * rerated}quotes of {name} changed"

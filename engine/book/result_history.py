"""A result through time, derived from the facts, whatever batches they came in."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Sequence

from ..core.new_facts import NewFacts
from ..core.part import Part
from ..core.sample import held_facts
from ..dates import period_of, period_start
from ..errors import CreditstreamError
from ..events import EVENT_TYPES, subject_of
from ..frames import Events
from ..point_in_time.part import PointInTimePart
from ..portfolio.part import PortfolioPart
from ..results import RETAINED_KINDS, Result
from ..settings import Settings
from ..valuation.issuer_curves.history import QUOTE_TYPES
from .book import Book
from .parts import PARTS, Parts, event_types_of, with_inputs

#: Kinds that depend on the events of their own key alone, and not on the book's date.
SELF_CONTAINED = ("rate", "correlation")
MOST_SLOW_POINTS = 24
#: With any of these, an issuer has spreads or an exposure.
VALUED_TYPES = ("bond", *QUOTE_TYPES)


def result_history(
    events: Events,
    kind: str,
    key: str,
    settings: Settings | None = None,
    *,
    start: dt.date | None = None,
    end: dt.date | None = None,
    points: int = 200,
    book: str = "main",
) -> list[Result]:
    """The result as a book would give it on up to ``points`` dates, from the events up to each."""
    types = event_types_behind(kind, is_valued=False)
    held = held_facts(events, [*types, *EVENT_TYPES.keys() - types])
    types = event_types_behind(kind, bool(held.of(*VALUED_TYPES)))
    today = max(held.dates, default=None)
    facts = NewFacts((f for f in held if f.type in types), held.of(*types).columns.values())
    if kind in SELF_CONTAINED:
        facts = NewFacts(
            f for f in facts if subject_of(f)[0] == key and not getattr(f, "tenor", None)
        )
    stops = stops_of(facts, kind, today, start, end, points)
    return replay_result(facts, kind, key, settings or Settings(), stops, book)


def event_types_behind(kind: str, is_valued: bool) -> list[str]:
    """``is_valued``: whether the book has any fact of the ``VALUED_TYPES``."""
    return event_types_of(parts_behind(kind, is_valued))


def parts_behind(kind: str, is_valued: bool) -> Parts:
    if kind == "issuer":
        return with_inputs(PointInTimePart, *[PortfolioPart] * is_valued)
    return with_inputs(_part_of(kind))


def replay_result(
    facts: NewFacts,
    kind: str,
    key: str,
    settings: Settings,
    stops: Sequence[dt.date],
    name: str = "main",
) -> list[Result]:
    """The result at each of ``stops``, from only the parts behind it. Facts are in date order."""
    if kind == "portfolio" and all(vars(fact)["portfolio"] != key for fact in facts.of("position")):
        name = key  # No position names it, so it is the book's own.
    parts = parts_behind(kind, bool(facts.of(*VALUED_TYPES)))
    book = Book(settings, name=name, _parts=parts, _alerts=False)
    by_date: dict[dt.date, Result] = {}
    dates, taken, first_day = [fact.date for fact in facts], 0, 0
    for today in stops:
        reached, end_day = bisect_right(dates, today), today.toordinal() + 1
        columns = (values.between(first_day, end_day) for values in facts.columns.values())
        book._replay(NewFacts(facts[taken:reached], columns), today)
        taken, first_day = reached, end_day
        if result := book.get(kind, key):
            by_date[result.as_of] = result
    return [*by_date.values()]


def _part_of(kind: str) -> type[Part]:
    for part in PARTS:
        if kind in part.kinds:
            return part
    raise CreditstreamError(f"{kind!r} has no history; these do: {', '.join(RETAINED_KINDS)}")


def stops_of(
    facts: NewFacts,
    kind: str,
    today: dt.date | None,
    start: dt.date | None,
    end: dt.date | None,
    most: int,
) -> list[dt.date]:
    """The dates on which the result may have changed: the last in each of ``most`` equal spans.

    ``today`` is the book's date.
    """
    if kind in _part_of(kind).slow_kinds:
        most = min(most, MOST_SLOW_POINTS)
    days = {*facts.dates}
    if days and today and kind not in SELF_CONTAINED:
        months = range(period_of(min(days)), period_of(today))
        days |= {today, *(period_start(month + 1) - dt.timedelta(days=1) for month in months)}
    within = sorted(day for day in days if (start or day) <= day <= (end or day))
    if len(within) <= most:
        return within
    span = (within[-1] - within[0]).days + 1
    return [*{(day - within[0]).days * most // span: day for day in within}.values()]

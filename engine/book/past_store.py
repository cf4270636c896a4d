"""A book's store as it would be with only the events up to a past date.

Facts and dated series hide what is later by themselves, and a timeline resumes from any earlier
checkpoint. The few tables that hold only the present are set back here. A part that has any other
table, or whose past owes something to a later fact, is computed afresh: slower, and as exact.
"""

import datetime as dt
import json
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..core.facts import FactStore
from ..core.store import Compartment
from ..dates import period_of
from ..defaults.register import DefaultRegister
from ..events import EVENT_TYPES, Event, subject_of
from ..rates.window import is_level
from ..valuation.issuer_curves.history import QUOTE_TYPES
from ..valuation.part import ValuationPart
from .book import Book
from .overlay import OverlayStore
from .parts import Parts

#: By part, its dated series, and the tables that are set back or that do not bear on values.
_KNOWN_TABLES = {
    "rates": {"subjects"},
    "correlation": {"subjects"},
    "defaults": {"amounts", "covariates", "defaulters", "events"},
    "point_in_time": {"quotes"},
    "valuation": {"bonds", "positions", "quotes", "ratings", "ratings-started", "days", "moves"}
    | {"book", "curves", "levels", "declared"},
}


class _Past(NamedTuple):
    """``facts`` end on ``date``, and ``book`` is the present one."""

    book: Book
    facts: FactStore
    date: dt.date


def date_on(book: Book, date: dt.date) -> dt.date | None:
    """The book's date with only the events up to this one."""
    facts, found = book._facts, list[dt.date]()
    for type in EVENT_TYPES:
        for period in months_back(facts, [type], date):
            if found and period < period_of(max(found)):
                break
            if days := [day for day in facts.of_month([type], period).dates if day <= date]:
                found.append(max(days))
                break
        if date in found:
            break
    return max(found, default=None)


def past_store(book: Book, date: dt.date, parts: Parts) -> tuple[OverlayStore, list[str]]:
    """For a date that ``date_on`` gave. Also the parts that will be computed afresh."""
    store = OverlayStore(book._store)
    store.last_day = date.toordinal()
    store.write("book", {"date": date.isoformat().encode()})
    # A day's spreads are derived once it is over.
    derived = store.read("derived-spreads:days")
    store.write("derived-spreads:days", {d: None for d in derived if int(d) >= store.last_day})
    past, afresh = _Past(book, FactStore(store), date), []
    for part in parts:
        store.drop(f"alerts:{part.name}")
        tables = Compartment(store, f"model:{part.name}")
        names = {name.partition(":")[0] for name in tables.tables()} - {"checkpoints"}
        is_known = names <= _KNOWN_TABLES.get(part.name, set())
        _drop_later_timelines(tables, date)
        if not (is_known and _SET_BACK.get(part.name, _as_they_are)(tables, past)):
            store.write("recipes", {part.name: None})
            afresh.append(part.name)
    return store, afresh


def _drop_later_timelines(tables: Compartment, date: dt.date) -> None:
    for name in tables.tables():
        index = tables.get(name, ["index"])[0] if name.startswith("checkpoints:") else None
        if index and json.loads(index)[0] > period_of(date):
            tables.drop(name)


def _as_they_are(tables: Compartment, past: _Past) -> bool:
    return True


def _set_back_series(
    type: str, takes: Callable[[Event], bool]
) -> Callable[[Compartment, _Past], bool]:
    """Each series or group stands in the month of its own newest fact."""

    def set_back(tables: Compartment, past: _Past) -> bool:
        months = [*months_back(past.facts, [type], past.date)]
        for subject, newest in tables.read("subjects").items():
            if int(newest) >= period_of(past.date):
                found = (
                    b"%d" % month
                    for month in months
                    if any(map(takes, past.facts.of_month([type], month, subject)))
                )
                tables.write("subjects", {subject: next(found, None)})
        return True

    return set_back


def _set_back_defaults(tables: Compartment, past: _Past) -> bool:
    repeat_days = past.book.settings.defaults.repeat_days
    return DefaultRegister(tables, repeat_days).was_settled_by(past.date)


def _set_back_valuation(tables: Compartment, past: _Past) -> bool:
    day = past.date.toordinal()
    if int(tables.get("book", ["clock"])[0] or 0) > day:
        clock = next(_newest_first(past, "clock"), None)
        tables.write("book", {"clock": clock and b"%d" % clock.date.toordinal()})
    later = {
        table: [name for name, first in tables.read(table).items() if int(first) > day]
        for table in ("curves", "levels")
    }
    for table, names in later.items():
        tables.write(table, dict.fromkeys(names))
    now, then = tables.read("declared"), dict[str, bytes]()
    for event in _newest_first(past, "curve") if now else ():
        then.setdefault(subject_of(event)[0] or "", event.to_json().encode())
    tables.write("declared", dict.fromkeys(now) | then)
    # Quotes are read on curves and terms that may have come after them.
    if not _has_quotes(past):
        return True
    return not later["curves"] and now == then and not _has_terms_after_a_price(past)


def _has_quotes(past: _Past) -> bool:
    months = months_back(past.facts, QUOTE_TYPES, past.date)
    return any(past.facts.of_month(QUOTE_TYPES, month) for month in months)


def _has_terms_after_a_price(past: _Past) -> bool:
    values, day = past.book._part(ValuationPart).tracker, past.date.toordinal()
    points = values.curves.inputs.points
    table = points.table[: len(points)]
    rows = table["bond"][(table["bond"] >= 0) & (table["first_quoted"] <= day)]
    return bool((values.bonds.terms_on(rows, np.full(len(rows), day))["date"] > day).any())


def months_back(facts: FactStore, types: Sequence[str], date: dt.date) -> Iterator[int]:
    return (period for period in reversed(facts.periods(types)) if period <= period_of(date))


def _newest_first(past: _Past, type: str) -> Iterator[Event]:
    for period in months_back(past.facts, [type], past.date):
        yield from reversed(past.facts.of_month([type], period).as_events())


_SET_BACK = {
    "rates": _set_back_series("rate", is_level),
    "correlation": _set_back_series("quote", lambda event: True),
    "defaults": _set_back_defaults,
    "valuation": _set_back_valuation,
}

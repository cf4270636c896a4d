"""Computes the history of a result from the stored facts, in a worker."""

import datetime as dt
import time
from collections.abc import Iterator
from functools import cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...engine.core.columns import VALUE_FIELDS, Columns
from ...engine.core.new_facts import NewFacts
from ...engine.errors import CreditstreamError
from ...engine.events import Event
from ...engine.settings import Settings
from ...state.connection import Database
from ...state.facts import StoredFacts

MOST_FACTS = 1_000_000
_VALUES_A_FACT = 20  # daily market values stay in arrays, and cost that much less


class HistoryRequest(NamedTuple):
    kind: str
    key: str
    start: dt.date | None
    end: dt.date | None
    points: int


class HistoryReply(NamedTuple):
    items: list[bytes]
    processor_seconds: float


def derive(url: str, book: str, settings: Settings, request: HistoryRequest) -> HistoryReply:
    # Imported here, since the server starts before the models are loaded.
    from ...engine.book.result_history import (
        VALUED_TYPES,
        event_types_behind,
        replay_result,
        stops_of,
    )

    stored = _stored(url, book)
    (kind, key, start, end, points), started = request, time.process_time()
    is_valued = kind == "issuer" and stored.has_any(VALUED_TYPES)
    facts = _read(stored, kind, key, event_types_behind(kind, is_valued))
    stops = stops_of(facts, kind, stored.date(), start, end, points)
    items = [
        result.to_json().encode()
        for result in replay_result(facts, kind, key, settings, stops, book)
    ]
    return HistoryReply(items, time.process_time() - started)


@cache
def _stored(url: str, book: str) -> StoredFacts:
    return StoredFacts(Database(url, book))


def _read(stored: StoredFacts, kind: str, key: str, types: list[str]) -> NewFacts:
    events = list(islice(_facts(stored, kind, key, types), MOST_FACTS + 1))
    _check_size(size := len(events))
    columns = []
    for type in VALUE_FIELDS.keys() & types:
        months: list[Columns] = []
        for values in stored.columns(type):
            _check_size(size := size + len(values.days) / _VALUES_A_FACT)
            months.append(values)
        if months:
            arrays = zip(*(one[1:-1] for one in months), strict=True)
            days, subject, values = map(np.concatenate, arrays)
            columns.append(Columns(type, days, subject, values, months[0].subjects))
    facts = NewFacts(sorted(events, key=lambda event: event.date), columns)
    return stored.joined(facts) if "rating" in types else facts


def _check_size(facts: float) -> None:
    if facts > MOST_FACTS:
        raise CreditstreamError(
            f"this history needs more than {MOST_FACTS:,} facts, too many to replay inside "
            "the service; export the book and call result_history"
        )


def _facts(stored: StoredFacts, kind: str, key: str, types: list[str]) -> Iterator[Event]:
    if kind == "rate":
        yield from stored.of_subjects("rate", [(key, None)])
    elif kind == "correlation":
        yield from stored.of_type("quote", key)
    else:
        for type in types:
            yield from () if type in VALUE_FIELDS else stored.of_type(type)

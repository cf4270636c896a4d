"""Derives the histories of results, one at a time and away from the loop, and keeps a few."""

import asyncio
import datetime as dt
import threading
import time
from collections import OrderedDict
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from ...engine.errors import CreditstreamError, Unavailable
from ...engine.events import Event
from ...engine.settings import Settings
from ...engine.tasks import cancel
from ...state.connection import Database
from ...state.facts import StoredFacts
from ...state.session import committed_position

MOST_FACTS = 1_000_000
_MOST_WAITING = 32
_KEPT = 256
_KEPT_BYTES = 64 * 2**20
#: A history that took a second to derive is not derived again for this many.
_REST_PER_SECOND = 10


class Wanted(NamedTuple):
    kind: str
    key: str
    start: dt.date | None
    end: dt.date | None
    points: int


class _Derived(NamedTuple):
    items: list[bytes]
    position: bytes | None
    rest_until: float


class Histories:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database = database
        self._stored = StoredFacts(database)
        self._settings = settings
        self._kept: OrderedDict[Wanted, _Derived] = OrderedDict()
        self._waiting: dict[Wanted, asyncio.Task[_Derived]] = {}
        self._turn = asyncio.Lock()
        self._closing = threading.Event()

    async def get(self, wanted: Wanted) -> tuple[list[bytes], bool]:
        """The results, and whether the book has moved on since they were derived."""
        position = await committed_position(self._database)
        kept = self._kept.get(wanted)
        if kept and (kept.position == position or time.monotonic() < kept.rest_until):
            self._kept.move_to_end(wanted)
            return kept.items, kept.position != position
        if wanted not in self._waiting:
            if len(self._waiting) >= _MOST_WAITING:
                raise Unavailable("too many histories are being derived; ask again shortly")
            task = self._waiting[wanted] = asyncio.create_task(self._renew(wanted))
            task.add_done_callback(lambda _: task.cancelled() or task.exception())
        derived = await asyncio.shield(self._waiting[wanted])
        return derived.items, derived.position != await committed_position(self._database)

    async def close(self) -> None:
        self._closing.set()
        await cancel(*self._waiting.values())

    async def _renew(self, wanted: Wanted) -> _Derived:
        try:
            async with self._turn:
                position, started = await committed_position(self._database), time.monotonic()
                items = await asyncio.to_thread(self._derive, wanted)
        finally:
            del self._waiting[wanted]
        now = time.monotonic()
        derived = _Derived(items, position, now + _REST_PER_SECOND * (now - started))
        self._kept[wanted] = derived
        self._kept.move_to_end(wanted)
        while len(self._kept) > _KEPT or self._size() > _KEPT_BYTES:
            self._kept.popitem(last=False)
        return derived

    def _size(self) -> int:
        return sum(len(item) for derived in self._kept.values() for item in derived.items)

    def _derive(self, wanted: Wanted) -> list[bytes]:
        # Imported here, since the server starts before the models are loaded.
        from ...engine.fitting.retrace import retrace, stops_of

        kind, key, start, end, points = wanted
        facts = list(islice(self._facts(kind, key), MOST_FACTS + 1))
        if len(facts) > MOST_FACTS:
            raise CreditstreamError(
                f"this history rests on over {MOST_FACTS:,} facts, too many to derive beside "
                "the service; export the book and call result_history"
            )
        facts.sort(key=lambda fact: fact.date)
        stops = stops_of(facts, kind, self._stored.date(), start, end, points)
        by_date = {}
        for result in retrace(facts, kind, key, self._settings, stops):
            self._check_open()
            if result:
                by_date[result.as_of] = result.to_json().encode()
        return list(by_date.values())

    def _facts(self, kind: str, key: str) -> Iterator[Event]:
        from ...engine.fitting.retrace import event_types_behind

        if kind == "rate":
            yield from self._stored.of_subjects("rate", [(key, None)])
        elif kind == "correlation":
            yield from self._stored.of_type("quote", key)
        else:
            for type in event_types_behind(kind):
                for fact in self._stored.of_type(type):
                    self._check_open()
                    yield fact

    def _check_open(self) -> None:
        if self._closing.is_set():
            raise Unavailable("the service is stopping")

"""The journal: every accepted event and every rejection, in order of arrival."""

from collections.abc import AsyncIterator, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any

from ..engine.events import Event, load_event
from ..engine.messages import Batch
from ..engine.results import Alert, Rejected
from .activity import count_received
from .connection import Database
from .streams import RecentEntries, append

_ENTRY_ITEMS = 500
_ENTRY_BYTES = 2**18
_READ_ENTRIES = 100
_TAIL_EVENTS = 20_000
_MOST_AT_ONCE = 100_000
_MOST_BYTES_AT_ONCE = 64 * 2**20


class RedisJournal:
    """A stream of JSON Lines in ``events``, ``rejected`` or ``alerts``, and ``rebuild`` marks."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._key = database.key("journal")
        self.tail = RecentEntries[Event](_TAIL_EVENTS)

    async def append(self, batch: Batch) -> None:
        async with self._database.fenced() as transaction:
            self.add(transaction, batch)

    def add(self, transaction: Any, batch: Batch) -> None:
        entries = [("events", lines) for lines in _entries(batch.events)]
        entries += [("rejected", lines) for lines in _entries(batch.rejected)]
        entries += [("alerts", lines) for lines in _entries(batch.alerts)]
        if entries:
            append(transaction, self._key, entries)
            writes, book = self._database.writes, self._database.book
            writes.hold(book)
            transaction.then(lambda _: writes.release(book))
        if entries and not (batch.rejected or batch.alerts):
            transaction.then(partial(self.tail.keep, batch.events))
        count_received(self._database, transaction, batch.events)

    async def submit(self, events: Iterable[Event]) -> None:
        """Append without owning the book. This is safe while a service is running."""
        events = iter(events)
        while some := list(islice(events, _ENTRY_ITEMS)):
            await self.post(Batch(some))

    async def post(self, batch: Batch) -> None:
        """As ``submit``, for one batch, which is taken whole or not at all."""
        if batch:
            async with self._database.unchanged() as transaction:
                self.add(transaction, batch)

    async def request_rebuild(self) -> None:
        with self._database.reachable():
            await self._database.client.xadd(self._key, {"rebuild": b""})

    async def end(self) -> bytes:
        """The position of the last entry."""
        with self._database.reachable():
            last = await self._database.client.xrevrange(self._key, count=1)
        return last[0][0] if last else b"0-0"

    async def read(self, after: bytes, wait: bool) -> tuple[Batch, bytes]:
        """What follows position ``after``, and the position that it reaches."""
        events, after = self.tail.take(after)
        if events:
            return Batch(events), after
        batch, size = Batch(), 0
        while True:
            entries = await self._database.read_stream("journal", after, _READ_ENTRIES, wait)
            for position, fields in entries:
                batch.events += map(load_event, fields.get(b"events", b"").splitlines())
                rejected = fields.get(b"rejected", b"").splitlines()
                batch.rejected += map(Rejected.model_validate_json, rejected)
                alerts = fields.get(b"alerts", b"").splitlines()
                batch.alerts += map(Alert.model_validate_json, alerts)
                batch.rebuild |= b"rebuild" in fields
                size += sum(map(len, fields.values()))
                after = position
            full = len(batch) >= _MOST_AT_ONCE or size >= _MOST_BYTES_AT_ONCE
            if full or len(entries) < _READ_ENTRIES:
                return batch, after
            wait = False

    async def lines(self, end: bytes, after: bytes | None = None) -> AsyncIterator[Sequence[bytes]]:
        """The events up to position ``end``, as JSON."""
        start = b"(" + after if after else b"-"
        with self._database.reachable():
            while entries := await self._database.client.xrange(
                self._key, start, end, count=_READ_ENTRIES
            ):
                yield [line for _, one in entries for line in one.get(b"events", b"").splitlines()]
                start = b"(" + entries[-1][0]


def _entries(items: Iterable[Event | Rejected | Alert]) -> Iterator[str]:
    lines: list[str] = []
    size = 0
    for item in items:
        lines.append(item.to_json())
        size += len(lines[-1])
        if len(lines) == _ENTRY_ITEMS or size >= _ENTRY_BYTES:
            yield "\n".join(lines)
            lines, size = [], 0
    if lines:
        yield "\n".join(lines)

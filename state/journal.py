"""The journal: every accepted event and every rejection, in order of arrival."""

import asyncio
import zlib
from collections.abc import AsyncIterator, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from ..engine.events import Event
from ..engine.messages import Batch, load_journalled
from ..engine.results import Alert, Rejected
from ..engine.service.protocol import Journalled
from .activity import count_received
from .connection import Database
from .streams import RecentEntries, append

_ENTRY_ITEMS = 500
_ENTRY_BYTES = 2**18
_ZIP_BYTES = 2**14
_READ_ENTRIES = 100
_TAIL_ENTRIES = 64
_MOST_AT_ONCE = 100_000
_MOST_BYTES_AT_ONCE = 64 * 2**20

Fields = Mapping[bytes, bytes]


class RedisJournal:
    """A stream of JSON Lines in ``events``, ``rejected`` or ``alerts``, and ``rebuild`` marks.

    Many events together are in ``zipped``, where a price takes about 8 bytes rather than 70.
    """

    def __init__(self, database: Database) -> None:
        self._database = database
        self._key = database.key("journal")
        self.tail = RecentEntries[Fields](_TAIL_ENTRIES)
        #: Set by each of this object's appends.
        self.appended = asyncio.Event()

    async def append(self, batch: Batch) -> None:
        async with self._database.fenced() as transaction:
            self.add(transaction, batch)

    def add(self, transaction: Any, batch: Batch) -> None:
        entries = [(b"events", lines) for lines in _entries(batch.events)]
        entries += [(b"rejected", lines) for lines in _entries(batch.rejected)]
        entries += [(b"alerts", lines) for lines in _entries(batch.alerts)]
        writes, book = self._database.writes, self._database.book

        def appended(positions: list[bytes]) -> None:
            writes.release(book)
            self.tail.keep([{name: lines} for name, lines in entries], positions)
            self.appended.set()

        if entries:
            append(transaction, self._key, [_compact(*entry) for entry in entries])
            writes.hold(book)
            transaction.then(appended)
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

    async def has(self, position: bytes) -> bool:
        with self._database.reachable():
            return bool(await self._database.client.xrange(self._key, position, position))

    async def read(self, after: bytes, wait: bool) -> tuple[Batch, bytes]:
        """What follows position ``after``, and the position that it reaches."""
        found, after = await self.read_unparsed(after, wait)
        batch = load_journalled(found.events, found.rejected, found.alerts)
        batch.rebuild = found.rebuild_to is not None
        return batch, after

    async def read_unparsed(self, after: bytes, wait: bool) -> tuple[Journalled, bytes]:
        found = Journalled()
        recent, after = self.tail.take(after)
        for fields in recent:
            _gather(found, fields)
        # After a long run from memory, more is likely to be waiting in Redis.
        if 0 < len(recent) < _TAIL_ENTRIES // 2:
            return found, after
        count = size = 0
        while True:
            wait = wait and not found
            entries = await self._database.read_stream("journal", after, _READ_ENTRIES, wait)
            for after, fields in entries:
                for lines in _gather(found, fields):
                    count, size = count + lines.count(b"\n") + 1, size + len(lines)
                if found.rebuild_to or b"rebuild" in fields:
                    found.rebuild_to = after
            full = count >= _MOST_AT_ONCE or size >= _MOST_BYTES_AT_ONCE
            if full or len(entries) < _READ_ENTRIES:
                return found, after

    async def lines(self, end: bytes, after: bytes | None = None) -> AsyncIterator[Sequence[bytes]]:
        """The events up to position ``end``, as JSON."""
        start = b"(" + after if after else b"-"
        with self._database.reachable():
            while entries := await self._database.client.xrange(
                self._key, start, end, count=_READ_ENTRIES
            ):
                yield [line for _, fields in entries for line in events_in(fields).splitlines()]
                start = b"(" + entries[-1][0]

    def read_all(self, end: bytes) -> Iterator[Sequence[bytes]]:
        """The events up to position ``end``, some entries of JSON Lines at a time. It blocks."""
        start, client = b"-", self._database.blocking
        with self._database.reachable():
            while entries := client.xrange(self._key, start, end, count=_READ_ENTRIES):
                yield [lines for _, fields in entries if (lines := events_in(fields))]
                start = b"(" + entries[-1][0]


def events_in(fields: Fields) -> bytes:
    """An entry's events, if any, as JSON Lines."""
    return zlib.decompress(fields[b"zipped"]) if b"zipped" in fields else fields.get(b"events", b"")


def _compact(name: bytes, lines: bytes) -> tuple[bytes, bytes]:
    if name == b"events" and len(lines) >= _ZIP_BYTES:
        return b"zipped", zlib.compress(lines, 1)
    return name, lines


def _gather(found: Journalled, fields: Fields) -> list[bytes]:
    """Add an entry's contents, and return them."""
    contents = events_in(fields), fields.get(b"rejected"), fields.get(b"alerts")
    for kept, lines in zip((found.events, found.rejected, found.alerts), contents, strict=True):
        if lines:
            kept.append(lines)
    return [*filter(None, contents)]


def _entries(items: Iterable[Event | Rejected | Alert]) -> Iterator[bytes]:
    lines: list[str] = []
    size = 0
    for item in items:
        lines.append(item.to_json())
        size += len(lines[-1])
        if len(lines) == _ENTRY_ITEMS or size >= _ENTRY_BYTES:
            yield "\n".join(lines).encode()
            lines, size = [], 0
    if lines:
        yield "\n".join(lines).encode()

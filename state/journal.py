"""The journal: every accepted event and every rejection, in order of arrival."""

from collections.abc import Iterator, Sequence

from ..engine.events import Event, load_event
from ..engine.messages import Batch
from ..engine.results import Rejected
from .connection import Database

_ENTRY_ITEMS = 500
_READ_ENTRIES = 100
_MOST_AT_ONCE = 100_000


class RedisJournal:
    """A stream whose entries hold JSON Lines in the field ``events`` or ``rejected``."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def append(self, batch: Batch) -> None:
        async with self._database.fenced() as transaction:
            for field, items in (("events", batch.events), ("rejected", batch.rejected)):
                for lines in _entries(items):
                    transaction.xadd(self._database.key("journal"), {field: lines})

    async def read(self, after: bytes, wait: bool) -> tuple[Batch, bytes]:
        """What follows position ``after``, and the position that it reaches."""
        batch = Batch()
        while True:
            entries = await self._database.read_stream("journal", after, _READ_ENTRIES, wait)
            for position, fields in entries:
                batch.events += map(load_event, fields.get(b"events", b"").splitlines())
                rejected = fields.get(b"rejected", b"").splitlines()
                batch.rejected += map(Rejected.model_validate_json, rejected)
                after = position
            if len(entries) < _READ_ENTRIES or len(batch) >= _MOST_AT_ONCE:
                return batch, after
            wait = False


def _entries(items: Sequence[Event] | Sequence[Rejected]) -> Iterator[str]:
    for start in range(0, len(items), _ENTRY_ITEMS):
        yield "\n".join(item.to_json() for item in items[start : start + _ENTRY_ITEMS])

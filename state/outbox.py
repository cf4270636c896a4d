"""Results not yet delivered to a broker."""

import logging
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from ..engine.results import RETAINED_KINDS, Removed
from ..engine.service.ports import BULK, BULK_KINDS, Outgoing
from ..engine.service.protocol import Encoded
from .connection import Database
from .latest import latest_key, read_many
from .notices import NoticeQueue
from .value_queue import Key, ValueQueue, Values

log = logging.getLogger(__name__)

_NOTICES_AT_ONCE = 500
_BULK_AT_ONCE = 500
_BULK_BYTES = 120_000  # some brokers take no more than 128 KiB
_REPORT_SECONDS = 0.4
_LONG_REPRICE = 150  # values in one commit, after which more are likely
_YIELD_SECONDS = 0.25


class Channel(NamedTuple):
    """An outbox's name in Redis, and how its values are sent.

    ``at_once`` single values are sent together, which bounds an alert's wait. Values of
    ``BULK_KINDS`` can go in ``bulk``, ``singly``, or both ways.
    """

    name: str
    at_once: int
    bulk: bool
    singly: bool = True


MQTT_OUTBOX = Channel("outbox", at_once=50, bulk=True)
KAFKA_OUTBOX = Channel("outbox:kafka", at_once=500, bulk=False)


class BrokerOutbox:
    """Alerts and rejections queue in Redis, in order. At ``limit`` of them it has no room, and
    events wait in the journal.

    Values queue in memory, by key, so only the newest goes out. They are safe among the latest
    results, and any failure is followed by ``requeue``.
    """

    def __init__(
        self, database: Database, limit: int | None, channel: Channel = MQTT_OUTBOX
    ) -> None:
        self._database = database
        self._limit = limit
        self._channel = channel
        self._notices = NoticeQueue(database, f"{channel.name}:notices", _NOTICES_AT_ONCE)
        self._single, self._bulk = ValueQueue(), ValueQueue()
        self._most_waiting: int | None = None
        self._full = self._committing = self._lost_track = False
        self._reported, self._report_at = 0, 0.0
        self._repricing, self._singles_at = False, 0.0

    def add(self, transaction: Any, results: Sequence[Encoded]) -> None:
        notices = [one for one in results if one.kind not in RETAINED_KINDS]
        self._notices.add(transaction, notices)
        if self._most_waiting is not None:
            self._most_waiting += len(notices)
        values: dict[Key, bytes | None] = {}
        for kind, key, payload, removes, _ in results:
            if kind in RETAINED_KINDS:
                values[kind, key] = payload
            elif kind == "removed" and removes:
                values[removes, key] = None
        # A commit that got no reply may still have succeeded.
        in_doubt, self._committing = self._committing, True
        waiting = self._waiting() + len(values)

        def committed(_: object) -> None:
            self._reported = waiting  # over any report made while the commit was under way
            self._queue(values)
            self._repricing, self._singles_at = (
                self._channel.bulk and len(values) >= _LONG_REPRICE,
                0,
            )
            self._committing = False
            self._lost_track |= in_doubt

        self._report(transaction, waiting)
        transaction.then(committed)

    async def has_room(self) -> bool:
        if self._limit is None:
            return True
        if self._most_waiting is None or self._most_waiting >= self._limit:
            self._most_waiting = await self._notices.length()
        was_full, self._full = self._full, self._most_waiting >= self._limit
        if self._full and not was_full:
            log.warning(
                "%d notices are waiting for the broker, so new events wait in the journal",
                self._most_waiting,
            )
        return not self._full

    async def requeue(self) -> None:
        self._lost_track = False
        self._notices.rewind()
        async with self._database.fenced() as transaction:
            for kind in RETAINED_KINDS:
                keys = await self._database.client.hkeys(latest_key(self._database, kind))
                self._queue(dict.fromkeys((kind, key.decode()) for key in keys))
            self._report(transaction, self._waiting())

    async def take(self) -> list[Outgoing]:
        """Notices, then values in bulk, then single values."""
        if self._lost_track:
            await self.requeue()
        await self._check_in()
        notices = await self._notices.take()
        bulk = self._bulk.take(_BULK_AT_ONCE)
        single = self._take_singles()
        # A key that is gone is not requeued, so its clearing goes with its durable notice.
        for notice in notices:
            if notice.kind == "removed":
                single[Removed.model_validate_json(notice.payload).of, notice.key] = None
        return [
            *notices,
            *_in_bulk(await self._filled(bulk)),
            *filter(self._goes_singly, await self._filled(single)),
        ]

    async def confirm(self) -> None:
        await self._notices.confirm()

    def _queue(self, values: Values) -> None:
        many = {key: payload for key, payload in values.items() if key[0] in BULK_KINDS}
        if self._channel.bulk:
            self._bulk.add(many)
        if not self._channel.singly:
            values = {key: payload for key, payload in values.items() if key not in many}
        self._single.add(values)

    def _take_singles(self) -> dict[Key, bytes | None]:
        """The next single values. During a long reprice they are paced, so that the bulk ends
        sooner.
        """
        if time.monotonic() < self._singles_at:
            return {}
        if self._repricing:
            self._repricing, self._singles_at = False, time.monotonic() + _YIELD_SECONDS
        return self._single.take(self._channel.at_once)

    def _goes_singly(self, value: Outgoing) -> bool:
        return self._channel.singly or value.kind not in BULK_KINDS or not value.payload

    async def _filled(self, values: Values) -> list[Outgoing]:
        """An empty payload clears the retained message of a result that is gone."""
        unread: defaultdict[str, list[str]] = defaultdict(list)
        found: dict[Key, bytes | None] = dict(values)
        for (kind, key), payload in values.items():
            if payload is None:
                unread[kind].append(key)
        for kind, keys in unread.items():
            payloads = await read_many(self._database, kind, keys)
            found.update(zip(((kind, key) for key in keys), payloads, strict=True))
        return [Outgoing(kind, key, payload or b"") for (kind, key), payload in found.items()]

    def _waiting(self) -> int:
        return max(len(self._single), len(self._bulk))

    async def _check_in(self) -> None:
        """Periodically check that we still own the book, and record how many values wait."""
        drained = self._reported > self._channel.at_once and not self._waiting()
        if not drained and time.monotonic() < self._report_at:
            return
        self._report_at = time.monotonic() + _REPORT_SECONDS
        if self._reported == self._waiting():
            return await self._database.check_ownership()
        async with self._database.fenced() as transaction:
            self._report(transaction, self._waiting())

    def _report(self, transaction: Any, waiting: int) -> None:
        self._reported = waiting
        transaction.set(self._database.key(f"{self._channel.name}:waiting"), waiting)


def _in_bulk(values: Iterable[Outgoing]) -> list[Outgoing]:
    """As JSON Lines, each message of one kind."""
    messages: defaultdict[str, list[bytearray]] = defaultdict(list)
    for kind, _, payload in values:
        if payload:
            bodies = messages[kind]
            if not bodies or len(bodies[-1]) + len(payload) >= _BULK_BYTES:
                bodies.append(bytearray())
            bodies[-1] += payload + b"\n"
    return [Outgoing(BULK, kind, bytes(body)) for kind in messages for body in messages[kind]]

"""What one channel or mailbox is sent, and when."""

import json
import time
from collections.abc import Sequence
from typing import Any

from ...engine.service.ports import Outgoing
from ...engine.service.protocol import Encoded
from ...state.alert_queue import FAILING, AlertQueue, Queued
from ...state.connection import Database
from . import wording
from .selection import Selector, gist_of
from .settings import Destination
from .wording import News, Notification

_BURST = 5
_SECONDS_A_MESSAGE = 60.0
_MOST_AT_ONCE = 5000
_UNDECIDED_SECONDS = 2.0
_FAILURE_STANDS_SECONDS = 900  # so that a destination that was removed stops counting


class NotificationOutbox:
    """Alerts go one by one, or in a daily digest of those queued before its time.

    Messages are rationed: a burst, and then one a minute. Alerts that outnumber the ration share
    a message, in which the critical ones are always spelt out.
    """

    def __init__(
        self, database: Database, name: str, destination: Destination, room: int, limit: int
    ) -> None:
        self._database = database
        self._name = name
        self._destination = destination
        self._room = room
        self._queue = AlertQueue(database, name, destination.severity, limit, clearings=True)
        self._sent = database.key(f"outbox:{name}:sent")
        self._selector = Selector(database, destination, self._sent)
        self._ration_full_at = self._look_at = 0.0
        #: Of the message last taken: what it spells out, and the entries that it settles.
        self._listed: Sequence[News] = ()
        self._settled: Sequence[Queued] = ()

    def add(self, transaction: Any, results: Sequence[Encoded]) -> None:
        self._queue.add(transaction, results)

    async def has_room(self) -> bool:
        return True

    async def requeue(self) -> None:
        """A message that was taken and not confirmed has failed. The status shows that."""
        if self._settled:
            async with self._database.fenced() as transaction:
                transaction.hset(self._database.key(FAILING), self._name, len(self._settled))
                transaction.expire(self._database.key(FAILING), _FAILURE_STANDS_SECONDS)

    async def take(self) -> list[Outgoing]:
        ration = int(_BURST - max(self._ration_full_at - time.monotonic(), 0) / _SECONDS_A_MESSAGE)
        if ration < 1 or time.monotonic() < self._look_at:
            return []
        with self._database.reachable():
            seconds, microseconds = await self._database.client.time()
        now = seconds + microseconds / 1e6
        entries = await self._queue.oldest(_MOST_AT_ONCE, self._destination.last_digest(now))
        if not entries:
            return []
        await self._database.check_ownership()
        news, undecided = await self._selector.select(entries, now, len(entries) < _MOST_AT_ONCE)
        notification, self._listed, later = self._compose(news, ration) if news else (None, (), ())
        waiting = undecided.union(one.alert.key for one in later)
        self._settled = [entry for entry in entries if entry.key not in waiting]
        if notification:
            return [Outgoing("notification", self._name, json.dumps(notification).encode())]
        await self._settle()
        self._look_at = time.monotonic() + _UNDECIDED_SECONDS * bool(undecided)
        return []

    async def confirm(self) -> None:
        self._ration_full_at = max(self._ration_full_at, time.monotonic()) + _SECONDS_A_MESSAGE
        await self._settle()

    def _compose(
        self, news: list[News], ration: int
    ) -> tuple[Notification, list[News], list[News]]:
        """A message, the alerts that it spells out, and those that are left for a later one."""
        book, is_digest = self._database.book, self._destination.digest is not None
        if not is_digest and len(news) <= ration:
            return wording.single(book, news[0]), news[:1], news[1:]
        news = wording.gravest_first(news)
        fit = wording.how_many_fit(news, self._room)
        listed, counted, later = news[:fit], [], []
        for one in news[fit:]:
            is_owed = one.alert.severity == "critical" or one.alert.retracted
            (later if is_owed or (is_digest and ration > 1) else counted).append(one)
        heading = "Daily digest: " if is_digest else ""
        return wording.summary(book, heading, listed, counted, len(later)), listed, later

    async def _settle(self) -> None:
        if not self._settled:
            return
        async with self._database.fenced() as transaction:
            self._queue.remove(transaction, self._settled)
            for alert in (one.alert for one in self._listed):
                if alert.retracted:
                    transaction.hdel(self._sent, alert.key)
                else:
                    transaction.hset(self._sent, alert.key, gist_of(alert))
            transaction.hdel(self._database.key(FAILING), self._name)
        self._listed = self._settled = ()

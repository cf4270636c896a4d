"""Alerts that the webhook has yet to take."""

import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..engine.results import Alert
from ..engine.service.ports import Outgoing
from ..engine.service.protocol import Encoded
from .alert_queue import AlertQueue, Queued
from .connection import Database

_FIRST_PAUSE_SECONDS = 1.0
_LONGEST_PAUSE_SECONDS = 3600.0


class _Retry(NamedTuple):
    due: float = 0.0
    pause: float = 0.0


class WebhookOutbox:
    """The alerts of at least ``severity``, in order. A slow receiver never stops the book.

    One that it refuses is set aside and tried again, until it is taken or is outdated by a
    revision, a retraction or its clearing.
    """

    def __init__(self, database: Database, limit: int, severity: str) -> None:
        self._database = database
        self._queue = AlertQueue(database, "webhook", severity, limit)
        self._aside = database.key("outbox:webhook:refused")
        self._retries: dict[str, _Retry] = {}
        self._queued: list[Queued] = []
        self._taken: list[Outgoing] = []
        self._asked_pause: float | None = None

    def add(self, transaction: Any, results: Sequence[Encoded]) -> None:
        self._queue.add(transaction, results)

    async def has_room(self) -> bool:
        return True

    async def requeue(self) -> None:
        with self._database.reachable():
            keys = [key.decode() for key in await self._database.client.hkeys(self._aside)]
        self._retries = {key: self._retries.get(key, _Retry()) for key in keys}

    async def take(self) -> list[Outgoing]:
        await self._database.check_ownership()
        # One at a time, so that a failure repeats no other.
        self._queued = await self._queue.oldest(1)
        fresh = [Outgoing("alert", one.key, one.payload) for one in self._queued]
        self._taken, self._asked_pause = fresh or await self._due(), None
        return self._taken

    def refuse(self, pause: float) -> None:
        """The receiver has refused what was last taken, and asks for at least this pause."""
        self._asked_pause = pause

    async def confirm(self) -> None:
        [(_, key, payload)] = self._taken
        settled = self._retries.keys() & {key, Alert.model_validate_json(payload).clears}
        async with self._database.fenced() as transaction:
            self._queue.remove(transaction, self._queued)
            if self._asked_pause is not None:
                transaction.hset(self._aside, key, payload)
            elif settled:
                transaction.hdel(self._aside, *settled)
        if self._asked_pause is not None:
            doubled = 2 * self._retries.get(key, _Retry()).pause or _FIRST_PAUSE_SECONDS
            pause = min(doubled, _LONGEST_PAUSE_SECONDS)
            self._retries[key] = _Retry(time.monotonic() + max(pause, self._asked_pause), pause)
        else:
            for one in settled:
                del self._retries[one]

    async def _due(self) -> list[Outgoing]:
        now = time.monotonic()
        for key in [key for key, retry in self._retries.items() if retry.due <= now]:
            with self._database.reachable():
                if payload := await self._database.client.hget(self._aside, key):
                    return [Outgoing("alert", key, payload)]
            del self._retries[key]
        return []

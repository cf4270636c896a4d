"""Alerts that the webhook has yet to take."""

import logging
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ..engine.results import Alert
from ..engine.service.ports import Outgoing
from ..engine.service.protocol import Encoded
from .connection import Database
from .notices import NoticeQueue

log = logging.getLogger(__name__)

_FIRST_PAUSE_SECONDS = 1.0
_LONGEST_PAUSE_SECONDS = 3600.0
_REPORT_SECONDS = 60.0


class _Retry(NamedTuple):
    due: float = 0.0
    pause: float = 0.0


class WebhookOutbox:
    """The alerts that ``pages`` selects, in order. A slow receiver never stops the book.

    One that it refuses is set aside and tried again, until it is taken or is outdated by a
    revision, a retraction or its clearing.
    """

    def __init__(self, database: Database, limit: int, pages: Callable[[Alert], bool]) -> None:
        self._database = database
        self._limit = limit
        self._pages = pages
        # One at a time, so that a failure repeats no other.
        self._notices = NoticeQueue(database, "outbox:webhook", at_once=1)
        self._aside = database.key("outbox:webhook:refused")
        self._retries: dict[str, _Retry] = {}
        self._taken: list[Outgoing] = []
        self._asked_pause: float | None = None
        self._report_at = 0.0

    def add(self, transaction: Any, results: Sequence[Encoded]) -> None:
        alerts = (one for one in results if one.kind == "alert")
        if paging := [one for one in alerts if self._pages(Alert.model_validate_json(one.payload))]:
            self._notices.add(transaction, paging)

    async def has_room(self) -> bool:
        return True

    async def requeue(self) -> None:
        with self._database.reachable():
            keys = [key.decode() for key in await self._database.client.hkeys(self._aside)]
        self._retries = {key: self._retries.get(key, _Retry()) for key in keys}

    async def take(self) -> list[Outgoing]:
        await self._database.check_ownership()
        behind = await self._notices.length()
        if behind >= self._limit and time.monotonic() >= self._report_at:
            self._report_at = time.monotonic() + _REPORT_SECONDS
            log.error("the webhook is %d alerts behind", behind)
        self._notices.rewind()
        self._taken, self._asked_pause = await self._notices.take() or await self._due(), None
        return self._taken

    def refuse(self, pause: float) -> None:
        """The receiver has refused what was last taken, and asks for at least this pause."""
        self._asked_pause = pause

    async def confirm(self) -> None:
        [(_, key, payload)] = self._taken
        if self._asked_pause is not None:
            async with self._database.fenced() as transaction:
                transaction.hset(self._aside, key, payload)
            doubled = 2 * self._retries.get(key, _Retry()).pause or _FIRST_PAUSE_SECONDS
            pause = min(doubled, _LONGEST_PAUSE_SECONDS)
            self._retries[key] = _Retry(time.monotonic() + max(pause, self._asked_pause), pause)
        elif settled := self._retries.keys() & {key, Alert.model_validate_json(payload).clears}:
            async with self._database.fenced() as transaction:
                transaction.hdel(self._aside, *settled)
            for one in settled:
                del self._retries[one]
        await self._notices.confirm()

    async def _due(self) -> list[Outgoing]:
        now = time.monotonic()
        for key in [key for key, retry in self._retries.items() if retry.due <= now]:
            with self._database.reachable():
                if payload := await self._database.client.hget(self._aside, key):
                    return [Outgoing("alert", key, payload)]
            del self._retries[key]
        return []

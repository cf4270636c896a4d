"""Caches the histories of results, and queues requests for the worker."""

import asyncio
import time
from collections import OrderedDict
from typing import NamedTuple

from ...engine.errors import Unavailable
from ...engine.service.tasks import cancel
from ...state.connection import Database
from ...state.session import committed_position
from ..config import Config
from .history_worker import HistoryRequest, derive
from .worker import Worker

_IDLE_SECONDS = 600.0  # then the process ends, and its memory is free again
_MOST_WAITING = 32
_MOST_CACHED = 256
_MOST_CACHED_BYTES = 64 * 2**20
#: Seconds for which a stale history is reused, for each second that it took to compute.
_REUSE_PER_SECOND = 5


class _Cached(NamedTuple):
    items: list[bytes]
    position: bytes | None
    reuse_until: float


class HistoryCache:
    def __init__(self, database: Database, config: Config) -> None:
        self._database = database
        self._worker = Worker(config, "histories", _MOST_WAITING, _IDLE_SECONDS)
        self._source = database.url, database.book, config.settings
        self._cached: OrderedDict[HistoryRequest, _Cached] = OrderedDict()
        self._waiting: dict[HistoryRequest, asyncio.Task[_Cached]] = {}
        self._lock = asyncio.Lock()

    async def get(self, request: HistoryRequest) -> tuple[list[bytes], bool]:
        """The history, and whether the book has changed since it was computed."""
        position = await committed_position(self._database)
        cached = self._cached.get(request)
        if cached and (cached.position == position or time.monotonic() < cached.reuse_until):
            self._cached.move_to_end(request)
            return cached.items, cached.position != position
        if request not in self._waiting:
            if len(self._waiting) >= _MOST_WAITING:
                raise Unavailable("too many histories are being computed; ask again shortly")
            task = self._waiting[request] = asyncio.create_task(self._renew(request))
            task.add_done_callback(lambda _: task.cancelled() or task.exception())
        derived = await asyncio.shield(self._waiting[request])
        return derived.items, derived.position != await committed_position(self._database)

    async def close(self) -> None:
        await cancel(*self._waiting.values())
        await self._worker.close()

    async def _renew(self, request: HistoryRequest) -> _Cached:
        try:
            async with self._lock:
                position = await committed_position(self._database)
                items, seconds = await self._worker.call(derive, *self._source, request)
        finally:
            del self._waiting[request]
        derived = _Cached(items, position, time.monotonic() + _REUSE_PER_SECOND * seconds)
        self._cached[request] = derived
        self._cached.move_to_end(request)
        while len(self._cached) > _MOST_CACHED or self._size() > _MOST_CACHED_BYTES:
            self._cached.popitem(last=False)
        return derived

    def _size(self) -> int:
        return sum(len(item) for derived in self._cached.values() for item in derived.items)

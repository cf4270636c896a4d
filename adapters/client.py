"""A typed client for programs that feed a book or follow it."""

import asyncio
import contextlib
import datetime as dt
from collections.abc import AsyncGenerator, Collection, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Self, TypeVar, overload

from ..engine.errors import Unavailable
from ..engine.events import Bond, Event
from ..engine.frames import Events, parsed_events
from ..engine.results import BondResult, Removed, Result
from ..engine.results.base import BaseResult
from ..engine.results.changes import Changes, ChangeType
from ..engine.results.valuation import WhatIf
from . import remote
from .api_client import ApiClient
from .config import Config, load_config
from .discovery import find
from .mqtt.broker import Broker
from .mqtt.producer import Producer, producer
from .mqtt.receipts import Receipt
from .posts import Posted, PostedFiles

_Result = TypeVar("_Result", bound=BaseResult)


class Client:
    """Publishes and subscribes over MQTT, reads the latest results from Redis, and posts and asks
    over HTTP.

    Give a ``Config``, or settings by name, such as ``mqtt``, ``api_url`` and ``book``. With no URL
    it finds the local service. A kind is its name or its class: ``"alert"`` or ``Alert``.
    """

    def __init__(self, config: Config | None = None, **settings: Any) -> None:
        if config and settings:
            raise TypeError("give a Config or settings by name, not both")
        self._config = config or load_config(**settings)
        self._api = ApiClient(self._config)
        self._stack = contextlib.AsyncExitStack()
        self._producer: Producer | None = None
        self._was_confirmed = True
        self._publishing = asyncio.Lock()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def publish(self, events: Events, *, wait: bool = True) -> Receipt:
        """Return once the broker has them all and, if a service is listening, once its journal
        has, unless ``wait`` is false. An invalid one raises before any is sent.

        The connection is kept. If it has broken they are sent again, which is harmless.
        """
        if isinstance(events, Mapping | Event):
            raise TypeError("publish takes a list of events; wrap a single one as [event]")
        parsed = parsed_events(events)
        async with self._publishing:
            try:
                return await self._send(parsed, wait)
            except Unavailable:
                return await self._send(parsed, wait)

    @overload
    def subscribe(self, kind: type[_Result]) -> AsyncGenerator[_Result, None]: ...
    @overload
    def subscribe(self, kind: str | None = None) -> AsyncGenerator[Result, None]: ...
    def subscribe(self, kind: Any = None) -> AsyncGenerator[Any, None]:
        """The retained results, then each new one. It resumes after an outage."""
        return remote.watch(self._config, _name(kind))

    @overload
    def subscribe_bulk(
        self, kind: type[_Result]
    ) -> AsyncGenerator[list[_Result | Removed], None]: ...
    @overload
    def subscribe_bulk(self, kind: str) -> AsyncGenerator[list[Result], None]: ...
    def subscribe_bulk(self, kind: Any) -> AsyncGenerator[Any, None]:
        """Each new ``issuer`` or ``bond`` result, and each removal of one, many at a time.

        Nothing is retained: ``latest`` has what was published before, or during an outage.
        """
        return remote.watch_bulk(self._config, _name(kind) or "")

    @overload
    async def latest(self, kind: type[_Result]) -> list[_Result]: ...
    @overload
    async def latest(self, kind: str | None = None) -> list[Result]: ...
    async def latest(self, kind: Any = None) -> list[Any]:
        """The latest result of every key, and the alerts that stand."""
        return await remote.show(self._config, _name(kind))

    @overload
    async def get(
        self, kind: type[_Result], key: str, *, as_of: dt.date | None = None
    ) -> _Result | None: ...
    @overload
    async def get(self, kind: str, key: str, *, as_of: dt.date | None = None) -> Result | None: ...
    async def get(self, kind: Any, key: str, *, as_of: dt.date | None = None) -> Any:
        """The result of one key, or None: the latest, or from the events up to ``as_of``."""
        if as_of or (self._config.api_url and not self._config.redis):
            return await self._api.get(_name(kind) or "", key, as_of)
        return next(iter(await remote.show(self._config, _name(kind), key)), None)

    async def post(self, events: Events, *, wait: bool = False) -> Posted:
        """As ``publish``, over HTTP. With ``wait`` it returns once the book has applied them."""
        if isinstance(events, Mapping | Event):
            raise TypeError("post takes a list of events; wrap a single one as [event]")
        return await self._api.post(parsed_events(events), wait)

    async def post_files(
        self,
        *paths: str | PathLike[str],
        type: str | None = None,
        columns: Mapping[str, str] | None = None,
        unit: str | None = None,
        date_format: str | None = None,
        encoding: str | None = None,
        preview: bool = False,
        wait: bool = False,
    ) -> PostedFiles:
        """Have the service read files, as ``read_events`` would. ``preview`` adds nothing."""
        flags = {"type": type, "unit": unit, "date_format": date_format, "encoding": encoding}
        column = [f"{role}={name}" for role, name in (columns or {}).items()]
        parameters = flags | {"column": column, "preview": preview, "wait": wait}
        return await self._api.post_files([*map(Path, paths)], parameters)

    async def price(
        self, bond: Bond | Mapping[str, Any], *, as_of: dt.date | None = None
    ) -> BondResult:
        """The result that the book would give for a ``bond`` event. The book does not change.

        A mapping with no ``date`` takes the book's.
        """
        return await self._api.price(bond, as_of)

    async def what_if(self, *, as_of: dt.date | None = None, **scenario: Any) -> WhatIf:
        """``engine.what_if``, with the same keywords, on the running book."""
        return await self._api.what_if(scenario, as_of)

    async def changes(
        self,
        since: dt.date,
        *,
        portfolio: str | None = None,
        held: bool | None = None,
        types: Collection[ChangeType] = (),
        limit: int = 50,
        as_of: dt.date | None = None,
    ) -> Changes:
        """``engine.changes`` on the running book."""
        wanted = {"portfolio": portfolio, "held": held, "type": [*types], "limit": limit}
        return await self._api.changes(wanted | {"since": since, "as_of": as_of})

    async def close(self) -> None:
        await self._api.close()
        await self._disconnect()

    async def _disconnect(self) -> None:
        self._producer = None
        with contextlib.suppress(Unavailable):
            await self._stack.aclose()

    async def _send(self, events: list[Event], wait: bool) -> Receipt:
        config = self._config
        if self._producer is None:
            url, book = await asyncio.to_thread(find, config, "mqtt")
            connection = producer(Broker.from_url(url), book)
            self._producer = await self._stack.enter_async_context(connection)
        sender, patience = self._producer, config.receipt_seconds if wait else 0
        try:
            receipt = await sender.send(events, config.mqtt_max_bytes, patience)
        except Unavailable:
            await self._disconnect()
            raise
        # Once for an outage, not for each call.
        if self._was_confirmed or receipt.rejected:
            remote.warn_of(receipt, sender, if_unconfirmed=bool(patience))
        self._was_confirmed = receipt.confirmed
        return receipt


def _name(kind: str | type[BaseResult] | None) -> str | None:
    return kind.model_fields["kind"].default if isinstance(kind, type) else kind

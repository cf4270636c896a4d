"""A subscriber's side of MQTT."""

import logging
from collections import deque
from collections.abc import AsyncIterator, Mapping
from contextlib import AbstractAsyncContextManager, AsyncExitStack, asynccontextmanager, suppress
from typing import Any

from ...engine.errors import CreditstreamError, Unavailable
from ...engine.results import NOTICE_KINDS, RETAINED_KINDS
from .broker import KEEPALIVE_SECONDS, Broker, bulk_topic, out_filter
from .connection import Connection, passing_name

log = logging.getLogger(__name__)

_KEPT_SECONDS = 86_400

Payloads = AbstractAsyncContextManager[AsyncIterator[bytes]]


def follow(broker: Broker, book: str, kind: str | None) -> Payloads:
    """Subscribe, and yield the payloads of results: the retained ones, then new ones."""
    # At QoS 1 the embedded broker hands a new subscriber only 100 retained messages.
    return _follow(broker, {out_filter(book, kind): 0})


def follow_bulk(broker: Broker, book: str, kind: str) -> Payloads:
    """Subscribe, and yield JSON Lines of one kind's new values, and every notice of a removal."""
    return _follow(broker, {bulk_topic(book, kind): 1, out_filter(book, "removed"): 1})


class KeptSession:
    """Follows results in a session in which the broker keeps notices during an outage.

    The session expires, since a subscriber that is killed cannot end it. A broker without MQTT 5
    cannot be asked for that.
    """

    def __init__(self, broker: Broker, book: str, kind: str | None) -> None:
        kinds = [kind] if kind else [*RETAINED_KINDS, *NOTICE_KINDS]
        self._filters = {out_filter(book, one): int(one in NOTICE_KINDS) for one in kinds}
        self._broker = broker
        self._name = passing_name()
        self._has_begun = False
        self._expiry: int | None = _KEPT_SECONDS

    @asynccontextmanager
    async def follow(self) -> AsyncIterator[AsyncIterator[bytes]]:
        async with AsyncExitStack() as stack:
            try:
                resumed, payloads = await self._open(stack, self._expiry)
            except Unavailable:
                if self._has_begun:
                    raise
                resumed, payloads = await self._open(stack, None)
                self._expiry = None
            if self._has_begun and not resumed:
                log.warning(
                    "the broker has lost this subscriber's session, so alerts may have been "
                    "missed. Give the Redis URL too, and they are read from there"
                )
            self._has_begun = True
            yield payloads

    async def _open(
        self, stack: AsyncExitStack, expiry: int | None
    ) -> tuple[bool, AsyncIterator[bytes]]:
        connection = Connection(self._broker, self._name, persistent=True, expiry=expiry)
        subscription = _subscribed(self._broker, connection, self._filters)
        payloads = await stack.enter_async_context(subscription)
        return connection.resumed, payloads

    async def end(self) -> None:
        """Or the broker would go on queueing for it."""
        if self._has_begun:
            with suppress(Unavailable):
                async with Connection(self._broker, self._name, persistent=False).opened():
                    pass


@asynccontextmanager
async def _follow(
    broker: Broker, filters: Mapping[str, int]
) -> AsyncIterator[AsyncIterator[bytes]]:
    connection = Connection(broker, passing_name(), persistent=False)
    async with _subscribed(broker, connection, filters) as payloads:
        yield payloads


@asynccontextmanager
async def _subscribed(
    broker: Broker, connection: Connection, filters: Mapping[str, int]
) -> AsyncIterator[AsyncIterator[bytes]]:
    inbox: deque[bytes] = deque()

    def on_message(_client: Any, _data: Any, message: Any) -> None:
        # An empty payload only clears a retained message.
        if message.payload:
            inbox.append(bytes(message.payload))

    async def payloads() -> AsyncIterator[bytes]:
        while True:
            await connection.wait(lambda: inbox, KEEPALIVE_SECONDS)
            while inbox:
                yield inbox.popleft()

    connection.client.on_message = on_message
    connection.client.manual_ack_set(False)
    async with connection.opened():
        try:
            if refused := await connection.subscribe(filters):
                raise CreditstreamError(
                    f"the MQTT broker at {broker.address} refused the subscription to {refused[0]}"
                )
        except Unavailable:
            if not inbox:  # What has been acknowledged will not come again.
                raise
        yield payloads()

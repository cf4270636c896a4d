"""A sender's side of MQTT: events out, and the journal's receipts back."""

import asyncio
import datetime as dt
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager, suppress
from typing import Any

from pydantic import ValidationError

from ...engine.errors import CreditstreamError, Unavailable
from ...engine.events import Event
from ...engine.messages import reject
from .broker import EVERY_BOOK, HEADING_BYTES, Broker, in_topic, subscribed_topic
from .client import MESSAGE_BYTES, pack
from .connection import Connection, passing_name
from .receipts import HEARTBEAT_SECONDS, LISTENING, SUBSCRIBED, Journalled, Receipt, name_of

_AT_ONCE = 10
_RETAINED_SECONDS = 0.5
_SILENCE_SECONDS = 3.5 * HEARTBEAT_SECONDS


class Producer:
    def __init__(self, connection: Connection, broker: Broker, book: str) -> None:
        self.book = book
        self.broker = broker
        #: Whether a service or a bridge has ever subscribed to the book there.
        self.is_heard = False
        self._connection = connection
        self._is_listening = False
        self._signs_of_life = 0
        self._known_by = asyncio.get_running_loop().time() + _RETAINED_SECONDS
        self._awaited: dict[str, bytes] = {}
        self._receipt = Receipt()
        connection.client.on_message = self._on_message

    async def send(self, events: Iterable[Event], cap: int | None, patience: float) -> Receipt:
        """While a service is listening, wait ``patience`` seconds for each of its receipts."""
        connection, client = self._connection, self._connection.client
        connection.check()
        self._awaited, self._receipt = {}, Receipt()
        size = min(MESSAGE_BYTES, cap - HEADING_BYTES) if cap else MESSAGE_BYTES
        for message in pack(events, size):
            self._awaited[name_of(message)] = message
            client.post(in_topic(self.book, "send"), message)
            if client.unanswered >= _AT_ONCE:
                await connection.expect(lambda: not client.unanswered)
        await connection.expect(lambda: not client.unanswered)
        if (left := self._known_by - asyncio.get_running_loop().time()) > 0:
            await connection.wait(lambda: self.is_heard, left)
        while patience and self._awaited and self._is_listening:
            await self._next_receipt(patience)
        receipt, receipt.confirmed = self._receipt, not self._awaited
        self._awaited = {}
        return receipt

    async def _next_receipt(self, patience: float) -> None:
        """Only a service that is alive can be said to have missed the events."""
        now, before = asyncio.get_running_loop().time, len(self._awaited)
        deadline = now() + patience
        while self._is_listening and len(self._awaited) == before:
            if not await self._shows_life():
                self._is_listening = False
            elif self._is_listening and len(self._awaited) == before and now() >= deadline:
                raise self._unconfirmed(patience)

    async def _shows_life(self) -> bool:
        seen = self._signs_of_life
        return await self._connection.wait(
            lambda: self._signs_of_life > seen or not self._is_listening, _SILENCE_SECONDS
        )

    def _unconfirmed(self, patience: float) -> CreditstreamError:
        events = sum(message.count(b"\n") for message in self._awaited.values())
        return CreditstreamError(
            f"book {self.book} has not confirmed {events:,} of the events in {patience:g} s. "
            f"The broker at {self.broker.address} may have dropped them: this user must be "
            f"allowed to write {in_topic(self.book, 'send')}, and mqtt_max_bytes must be set "
            "if it caps messages. If the service is far behind, raise receipt_seconds. "
            "Sending again is harmless"
        )

    def _on_message(self, _client: Any, _data: Any, message: Any) -> None:
        payload = bytes(message.payload)
        if payload in (SUBSCRIBED, LISTENING):
            self.is_heard = True
        # RabbitMQ takes the bridge's topic for a wildcard, and hands on other books' messages.
        if message.topic.replace(".", "/") != subscribed_topic(self.book).replace(".", "/"):
            return
        self._signs_of_life += not message.retain
        if payload in (SUBSCRIBED, LISTENING):
            self._is_listening = payload == LISTENING
            return
        with suppress(ValidationError):
            self._settle(Journalled.model_validate_json(payload))

    def _settle(self, receipt: Journalled) -> None:
        message = self._awaited.pop(receipt.journalled, None)
        if message and receipt.rejected:
            reasons = {item: why for why, items in receipt.rejected.items() for item in items}
            self._receipt.rejected += [
                reject(line.decode(), reasons[item], dt.date.today())
                for item, line in enumerate(message.splitlines())
                if item in reasons
            ]


@asynccontextmanager
async def producer(broker: Broker, book: str) -> AsyncIterator[Producer]:
    connection = Connection(broker, passing_name(), persistent=False)
    async with connection.opened():
        sender = Producer(connection, broker, book)
        try:
            await connection.subscribe({subscribed_topic(one): 0 for one in (book, EVERY_BOOK)})
        except Unavailable:
            pass
        else:
            yield sender
            return
    # Some brokers hang up on a user who may only write.
    connection = Connection(broker, passing_name(), persistent=False)
    async with connection.opened():
        yield Producer(connection, broker, book)

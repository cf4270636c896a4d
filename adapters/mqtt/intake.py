"""Events in from MQTT. Uses paho directly, because aiomqtt acknowledges on receipt."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator, Sequence
from typing import Any

from paho.mqtt.client import Client, MQTTMessage

from ...engine.messages import Refusals
from ...engine.service.retry import retry
from .broker import HEADING_BYTES, Broker, in_topic, subscribed_topic
from .connection import Connection
from .probes import empty_array
from .receipts import HEARTBEAT_SECONDS, LISTENING, SUBSCRIBED, receipt_for
from .session_watch import SessionWatch

log = logging.getLogger(__name__)

_INBOX_MESSAGES = 2000
_INBOX_BYTES = 16 * 2**20
_WAIT_SECONDS = 0.2
_STALLED_SECONDS = 5.0


class MqttSource:
    """One connection of a persistent session. With a ``watch`` it feeds a book's journal, and
    gives receipts.
    """

    def __init__(
        self, connection: Connection, book: str, volatile: bool, watch: SessionWatch | None
    ) -> None:
        self._connection = connection
        self._book = book
        self._volatile = volatile
        self._watch = watch
        self._inbox: list[MQTTMessage] = []
        self._inbox_bytes = 0
        self._received: list[MQTTMessage] = []
        self._marker: bytes | None = None
        self._subscribed = self._finished = False
        self._stalling: asyncio.TimerHandle | None = None
        self._announced = SUBSCRIBED
        self._beat_at = 0.0
        connection.client.on_subscribe = self._on_subscribe
        connection.client.on_message = self._on_message
        if watch:
            connection.client.will_set(subscribed_topic(book), SUBSCRIBED, qos=1, retain=True)

    @property
    def is_proven(self) -> bool:
        return self._watch is None or self._watch.is_proven

    @property
    def resumed(self) -> bool:
        return self._connection.resumed

    async def subscribe(self) -> None:
        self._connection.client.subscribe(in_topic(self._book, "#"), qos=1)
        # A resumed session's queued messages can arrive before the subscription's reply.
        await self._connection.expect(lambda: self._subscribed or self._inbox)
        self._connection.check()

    async def receive(self) -> list[bytes] | None:
        if self._finished:
            if self._watch and self._volatile:
                await self._watch.drained()
            return None
        await self._connection.wait(lambda: self._inbox, _WAIT_SECONDS)
        if self._watch and self._connection.is_open:
            self._beat()
            await self._watch.listening()
        self._received, self._inbox, self._inbox_bytes = self._inbox, [], 0
        self._connection.pause(False)
        payloads = [bytes(message.payload) for message in self._received]
        self._finished = self._marker in payloads
        return payloads

    @property
    def books(self) -> list[str]:
        """The book in the topic of each message last received."""
        return [message.topic.split("/")[1] for message in self._received]

    async def acknowledge(self, refusals: Sequence[Refusals] = ()) -> None:
        client = self._connection.client
        # In order: the embedded broker disconnects otherwise.
        for message in self._received:
            client.ack(message.mid, message.qos)
        for message, refused in zip(self._received, refusals, strict=False):
            if message.topic.endswith("/in/send"):
                # No larger than what the broker has just carried, or than any broker carries.
                room = max(len(message.payload), 2 * HEADING_BYTES) - HEADING_BYTES // 2
                receipt = receipt_for(bytes(message.payload), refused, room)
                client.post(subscribed_topic(self._book), receipt)
        self._time_stall(bool(self._inbox))
        if self._watch and self._subscribed and self._announced != LISTENING:
            self._announce(LISTENING)
        self._connection.flush()

    def finish(self) -> None:
        if not self._volatile:
            self._finished = True
        elif self._marker is None:
            # The broker's queue ends with the service. Send a marker: it comes back behind
            # everything that the broker has accepted.
            self._marker = empty_array()
            self._connection.client.post(in_topic(self._book, "drain"), self._marker)
            self._connection.flush()

    def leave(self) -> None:
        """Tell senders to wait for no receipt."""
        self._time_stall(False)
        if self._announced == LISTENING:
            self._announce(SUBSCRIBED)

    def _announce(self, state: bytes) -> None:
        self._announced = state
        self._connection.client.post(subscribed_topic(self._book), state, retain=True)
        self._connection.flush()

    def _beat(self) -> None:
        now = asyncio.get_running_loop().time()
        if self._announced == LISTENING and now >= self._beat_at:
            self._beat_at = now + HEARTBEAT_SECONDS
            # At QoS 0, so that no broker queues it.
            self._connection.client.publish(subscribed_topic(self._book), LISTENING)
            self._connection.flush()

    def _time_stall(self, is_waiting: bool) -> None:
        if self._stalling:
            self._stalling.cancel()
        later = asyncio.get_running_loop().call_later
        self._stalling = later(_STALLED_SECONDS, self.leave) if is_waiting else None

    def _on_subscribe(self, _client: Client, _data: Any, _mid: int, reasons: Any, _: Any) -> None:
        topic = in_topic(self._book, "#")
        if reasons[0].is_failure:
            return self._connection.fail(f"it refused the subscription to {topic}")
        if reasons[0].value == 0:
            log.warning("the broker grants only QoS 0 on %s: an outage loses events", topic)
        self._subscribed = True
        self._announce(LISTENING if self._watch else SUBSCRIBED)

    def _on_message(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        self._inbox.append(message)
        self._inbox_bytes += len(message.payload)
        if self._watch:
            self._watch.is_proven = True
            if not self._stalling:
                self._time_stall(True)
        self._connection.pause(
            len(self._inbox) >= _INBOX_MESSAGES or self._inbox_bytes >= _INBOX_BYTES
        )


@contextlib.asynccontextmanager
async def mqtt_source(
    broker: Broker, book: str, volatile: bool, role: str = "in", watch: SessionWatch | None = None
) -> AsyncIterator[MqttSource]:
    """Connect and subscribe. Each ``role`` has a session of its own.

    A ``volatile`` broker stops with the service, so its queue is drained first.
    """
    connection = Connection(broker, f"creditstream-{book}-{role}", persistent=True)
    source = MqttSource(connection, book, volatile, watch)
    async with connection.opened():
        try:
            if watch:
                watch.connected(connection.resumed)
            await source.subscribe()
            if watch:
                await retry(watch.subscribed, None)
            yield source
        finally:
            source.leave()

"""Events in from MQTT. Uses paho directly, because aiomqtt acknowledges on receipt."""

import asyncio
import contextlib
import secrets
import socket
import threading
from collections.abc import AsyncIterator
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from .broker import KEEPALIVE_SECONDS, TIMEOUT_SECONDS, Broker, in_topic, subscribed_topic

_BACKLOG = 2000
_BACKLOG_BYTES = 16 * 2**20
_WAIT_SECONDS = 0.2


class MqttSource:
    """One connection of a persistent session.

    It never reconnects: an acknowledgement sent on a later connection could name another
    message. Callbacks run on paho's thread, which an exception would kill.
    """

    def __init__(self, broker: Broker, book: str, volatile: bool, role: str) -> None:
        self._broker = broker
        self._book = book
        self._volatile = volatile
        self._inbox: list[MQTTMessage] = []
        self._inbox_bytes = 0
        self._inbox_changed = threading.Condition()
        self._received: list[MQTTMessage] = []
        self._answered = threading.Event()
        self._failure: str | None = None
        self._marker: bytes | None = None
        self._finished = False

        client = self._client = Client(
            CallbackAPIVersion.VERSION2,
            client_id=f"creditstream-{book}-{role}",
            clean_session=False,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        if broker.username is not None:
            client.username_pw_set(broker.username, broker.password)
        if broker.tls:
            client.tls_set_context(broker.tls)
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_message = self._on_message
        client.on_disconnect = self._on_disconnect

    def open(self) -> None:
        try:
            self._client.connect(self._broker.host, self._broker.port, KEEPALIVE_SECONDS)
            connection: Any = self._client.socket()
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except (OSError, ValueError) as error:
            raise self._broker.unavailable(error) from None
        self._client.loop_start()
        if not self._answered.wait(TIMEOUT_SECONDS):
            self._fail("no answer")
        self._check()

    def close(self) -> None:
        self._fail("closed")
        self._client.disconnect()
        self._client.loop_stop()

    async def receive(self) -> list[bytes] | None:
        if self._finished:
            return None
        self._received = await asyncio.to_thread(self._drain)
        if not self._received:
            self._check()
        payloads = [bytes(message.payload) for message in self._received]
        self._finished = self._marker in payloads
        return payloads

    @property
    def books(self) -> list[str]:
        """The book in the topic of each message last received."""
        return [message.topic.split("/")[1] for message in self._received]

    async def acknowledge(self) -> None:
        # In order: the embedded broker disconnects otherwise.
        for message in self._received:
            self._client.ack(message.mid, message.qos)

    def finish(self) -> None:
        if not self._volatile:
            self._finished = True
        elif self._marker is None:
            # The broker's queue dies with us. An empty array, spaced in a way of its own,
            # comes back behind everything that the broker has accepted.
            spacing = bytes(secrets.choice(b" \t") for _ in range(64))
            self._marker = b"[" + spacing + b"]"
            self._client.publish(in_topic(self._book, "drain"), self._marker, qos=1)

    def _drain(self) -> list[MQTTMessage]:
        with self._inbox_changed:
            self._inbox_changed.wait_for(lambda: self._inbox, _WAIT_SECONDS)
            messages, self._inbox, self._inbox_bytes = self._inbox, [], 0
            self._inbox_changed.notify()
        return messages

    def _has_room(self) -> bool:
        return len(self._inbox) < _BACKLOG and self._inbox_bytes < _BACKLOG_BYTES

    def _check(self) -> None:
        if self._failure:
            raise self._broker.unavailable(self._failure)

    def _fail(self, cause: str) -> None:
        self._failure = self._failure or cause
        self._answered.set()

    def _on_connect(self, client: Client, _data: Any, _flags: Any, reason: Any, _: Any) -> None:
        if reason.is_failure:
            self._fail(f"it refused the connection ({reason})")
        else:
            client.subscribe(in_topic(self._book, "#"), qos=1)

    def _on_subscribe(self, client: Client, _data: Any, _mid: int, reasons: Any, _: Any) -> None:
        if reasons[0].is_failure:
            self._fail(f"it refused the subscription to {in_topic(self._book, '#')}")
        else:
            client.publish(subscribed_topic(self._book), b"true", qos=1, retain=True)
            self._answered.set()

    def _on_message(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        # A resumed session's backlog can come ahead of the answer to our subscription.
        self._answered.set()
        # Waiting here stops reading the socket, which pushes back on the broker.
        with self._inbox_changed:
            while not self._inbox_changed.wait_for(self._has_room, _WAIT_SECONDS):
                if self._failure:
                    return
            self._inbox.append(message)
            self._inbox_bytes += len(message.payload)
            self._inbox_changed.notify()

    def _on_disconnect(self, _client: Client, _data: Any, _flags: Any, _why: Any, _: Any) -> None:
        self._fail("the connection was lost")


@contextlib.asynccontextmanager
async def mqtt_source(
    broker: Broker, book: str, volatile: bool, role: str = "in"
) -> AsyncIterator[MqttSource]:
    """``volatile``: the broker stops with the service, so it is drained first.

    Each ``role`` has a session of its own.
    """
    source = MqttSource(broker, book, volatile, role)
    try:
        await asyncio.to_thread(source.open)
        yield source
    finally:
        await asyncio.to_thread(source.close)

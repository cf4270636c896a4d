"""Where a broker is, and the topics of a book."""

import socket
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from urllib.parse import quote, unquote, urlsplit

import aiomqtt

from ...engine.errors import CreditstreamError, Unavailable

KEEPALIVE_SECONDS = 30
TIMEOUT_SECONDS = 10
IN_FLIGHT = 100


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    tls: bool = False
    username: str | None = None
    password: str | None = field(default=None, repr=False)

    @classmethod
    def from_url(cls, url: str) -> "Broker":
        mistake = CreditstreamError(
            "the MQTT URL must look like mqtt://[user:password@]host[:port], or mqtts:// for TLS"
        )
        try:
            parts = urlsplit(url)
            port = parts.port
        except ValueError:
            raise mistake from None
        if parts.scheme not in ("mqtt", "mqtts") or not parts.hostname:
            raise mistake
        tls = parts.scheme == "mqtts"
        username, password = (part and unquote(part) for part in (parts.username, parts.password))
        return cls(parts.hostname, port or (8883 if tls else 1883), tls, username, password)

    @property
    def address(self) -> str:
        return f"{self.host}:{self.port}"

    def unavailable(self, cause: object) -> Unavailable:
        return Unavailable(f"the MQTT broker at {self.address} is unavailable: {cause}")

    @asynccontextmanager
    async def connect(self, identifier: str | None = None) -> AsyncIterator[aiomqtt.Client]:
        client = aiomqtt.Client(
            self.host,
            self.port,
            username=self.username,
            password=self.password,
            identifier=identifier,
            tls_context=ssl.create_default_context() if self.tls else None,
            timeout=TIMEOUT_SECONDS,
            keepalive=KEEPALIVE_SECONDS,
            max_inflight_messages=IN_FLIGHT,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        client.pending_calls_threshold = 2 * IN_FLIGHT
        try:
            async with client:
                yield client
        except aiomqtt.MqttError as error:
            raise self.unavailable(error) from None


def in_topic(book: str, suffix: str) -> str:
    return f"creditstream/{book}/in/{suffix}"


def out_topic(book: str, kind: str, key: str) -> str:
    return f"creditstream/{book}/out/{kind}/{quote(key, safe='')}"


def out_filter(book: str, kind: str | None) -> str:
    return f"creditstream/{book}/out/{kind + '/' if kind else ''}#"


def subscribed_topic(book: str) -> str:
    """Retained by the service, so that a sender can tell whether anyone takes its events."""
    return f"creditstream/{book}/subscribed"

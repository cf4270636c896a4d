"""Joins each receiver in the settings to an outbox."""

import asyncio
import json
import logging
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager
from typing import TYPE_CHECKING, NamedTuple, Self

from ...engine.service.ports import ConnectSink, Outgoing
from ...state.connection import Database
from ..config import Config
from ..pauses import Pauses
from .outbox import NotificationOutbox
from .settings import Destination
from .wording import Notification

if TYPE_CHECKING:
    from .receivers import Receiver

log = logging.getLogger(__name__)

_LONGEST_PAUSE_SECONDS = 300.0  # a mail server may lock an account that keeps failing


class Addressee(NamedTuple):
    name: str
    destination: Destination
    receiver: "Receiver"

    def __str__(self) -> str:
        whom = f" to {self.receiver.address}" if self.receiver.address else ""
        return f"notify.{self.name} ({self.receiver.service}{whom})"


def addressees(config: Config) -> Iterator[Addressee]:
    for name, destination in config.notify.items():
        if destination.url:
            from .receivers import receivers_at  # Apprise is slow to import.

            yield from (Addressee(name, destination, one) for one in receivers_at(destination.url))


def unaddressed(config: Config) -> list[str]:
    """The destinations with no URL. Commands that share the service's file may well lack it."""
    return [
        f"notify.{name} has no URL and gets nothing; set CREDITSTREAM_NOTIFY__{name.upper()}__URL"
        for name, destination in config.notify.items()
        if not destination.url
    ]


def notification_routes(
    config: Config, database: Database
) -> list[tuple[NotificationOutbox, ConnectSink]]:
    for fault in unaddressed(config):
        log.warning("%s", fault)
    routes = []
    for addressee in addressees(config):
        name, destination, receiver = addressee
        queue = f"notify:{name}:{receiver.address or receiver.service}"
        outbox = NotificationOutbox(
            database, queue, destination, receiver.room, config.outbox_limit
        )
        routes.append((outbox, _Sink(addressee).connect))
    return routes


class _Sink:
    def __init__(self, addressee: Addressee) -> None:
        self._receiver = addressee.receiver
        self._pauses = Pauses(str(addressee), _LONGEST_PAUSE_SECONDS)

    @asynccontextmanager
    async def connect(self) -> AsyncIterator[Self]:
        self._pauses.check()
        yield self

    async def publish(self, messages: Sequence[Outgoing]) -> None:
        for message in messages:
            notification = Notification(*json.loads(message.payload))
            if cause := await asyncio.to_thread(self._receiver.send, notification):
                raise self._pauses.failed(cause)
            self._pauses.passed()

"""A producer's and a subscriber's side of MQTT."""

import asyncio
import secrets
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager

import aiomqtt

from ...engine.events import Event
from .broker import EVERY_BOOK, Broker, bulk_topic, in_topic, out_filter, subscribed_topic

# Few large messages, because brokers limit their queues by count.
_MESSAGE_BYTES = 60_000


def connect(broker: Broker) -> AbstractAsyncContextManager[aiomqtt.Client]:
    return broker.connect(f"creditstream-{secrets.token_hex(5)}")


async def publish_events(client: aiomqtt.Client, book: str, events: Iterable[Event]) -> None:
    for message in pack(events):
        await client.publish(in_topic(book, "send"), message, qos=1)


async def send(broker: Broker, book: str, events: Iterable[Event]) -> bool:
    """Publish events; return whether a service or a bridge has ever subscribed to them there."""
    async with connect(broker) as client:
        await client.subscribe([(subscribed_topic(one), 0) for one in (book, EVERY_BOOK)])
        await publish_events(client, book, events)
        try:
            async with asyncio.timeout(0.5):
                await anext(client.messages)
        except TimeoutError:
            return False
        return True


@asynccontextmanager
async def follow(
    broker: Broker, book: str, kind: str | None
) -> AsyncIterator[AsyncIterator[bytes]]:
    """Subscribe, and yield the payloads of results: the retained ones, then new ones."""
    async with connect(broker) as client:
        # At QoS 1 the embedded broker hands a new subscriber only 100 retained messages.
        await client.subscribe(out_filter(book, kind), qos=0)
        # An empty payload only clears a retained message.
        yield (bytes(message.payload) async for message in client.messages if message.payload)


@asynccontextmanager
async def follow_bulk(broker: Broker, book: str, kind: str) -> AsyncIterator[AsyncIterator[bytes]]:
    """Subscribe, and yield JSON Lines of one kind's new values, and every notice of a removal."""
    async with connect(broker) as client:
        await client.subscribe([(bulk_topic(book, kind), 1), (out_filter(book, "removed"), 1)])
        yield (bytes(message.payload) async for message in client.messages)


def pack(events: Iterable[Event]) -> Iterator[bytes]:
    message = bytearray()
    for event in events:
        message += event.to_json().encode() + b"\n"
        if len(message) >= _MESSAGE_BYTES:
            yield bytes(message)
            message.clear()
    if message:
        yield bytes(message)

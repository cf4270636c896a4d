"""Results out to MQTT."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

import aiomqtt

from ...engine.ports import Outgoing
from ...engine.results import RETAINED_KINDS
from ...engine.tasks import cancel
from .broker import IN_FLIGHT, Broker, out_topic


class MqttSink:
    def __init__(self, client: aiomqtt.Client, book: str) -> None:
        self._client = client
        self._book = book
        # With no subscription, aiomqtt's message iterator ends only on a disconnection.
        self.lost = asyncio.ensure_future(anext(client.messages))

    async def publish(self, messages: Sequence[Outgoing]) -> None:
        for start in range(0, len(messages), IN_FLIGHT):
            chunk = messages[start : start + IN_FLIGHT]
            sending = [asyncio.create_task(self._send(message)) for message in chunk]
            sent = asyncio.gather(*sending)
            try:
                await asyncio.wait([sent, self.lost], return_when=asyncio.FIRST_COMPLETED)
                if not sent.done():
                    break
                sent.result()
            finally:
                await cancel(sent, *sending)
        if self.lost.done():
            raise aiomqtt.MqttError("the connection was lost")

    async def _send(self, message: Outgoing) -> None:
        topic = out_topic(self._book, message.kind, message.key)
        await self._client.publish(topic, message.payload, 1, message.kind in RETAINED_KINDS)


@asynccontextmanager
async def mqtt_sink(broker: Broker, book: str) -> AsyncIterator[MqttSink]:
    # A fixed id makes the broker drop a stale owner before it can overwrite a newer value.
    async with broker.connect(f"creditstream-{book}-out") as client:
        sink = MqttSink(client, book)
        try:
            yield sink
        finally:
            await cancel(sink.lost)

"""One connection to the broker, run by the event loop."""

import asyncio
import contextlib
import secrets
from collections.abc import AsyncIterator, Callable, Mapping
from functools import partial
from typing import Any

from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from .broker import KEEPALIVE_SECONDS, TIMEOUT_SECONDS, Broker
from .buffered import BufferedClient

_TICK_SECONDS = 1.0


def passing_name() -> str:
    """A client id that no other connection has."""
    return f"creditstream-{secrets.token_hex(5)}"


class Connection:
    """It never reconnects: an acknowledgement on a later connection could name another message.

    With ``persistent`` the broker keeps the session, and messages are acknowledged by hand.
    With ``expiry`` it keeps it for that many seconds. That takes MQTT 5, and rules out ``post``.
    """

    def __init__(
        self, broker: Broker, identifier: str, persistent: bool, expiry: int | None = None
    ) -> None:
        self._broker = broker
        self._expiry = expiry
        self._loop = asyncio.get_running_loop()
        self._descriptor: int | None = None
        self._failure: str | None = None
        self._changed = asyncio.Event()
        self._paused = False
        #: Whether the broker still had the session.
        self.resumed = False
        client = self.client = BufferedClient(
            CallbackAPIVersion.VERSION2,
            client_id=identifier,
            clean_session=None if expiry else not persistent,
            protocol=MQTTProtocolVersion.MQTTv5 if expiry else MQTTProtocolVersion.MQTTv311,
            reconnect_on_failure=False,
            manual_ack=persistent,
        )
        if broker.username is not None:
            client.username_pw_set(broker.username, broker.password)
        if broker.tls:
            client.tls_set_context(broker.tls)
        client.on_connect = self._on_connect
        client.on_socket_close = lambda *_: self.fail("the connection was lost")

    @contextlib.asynccontextmanager
    async def opened(self) -> AsyncIterator[None]:
        broker, client = self._broker, self.client
        connect = partial(client.connect, broker.host, broker.port, KEEPALIVE_SECONDS)
        if self._expiry:
            properties = Properties(PacketTypes.CONNECT)
            properties.SessionExpiryInterval = self._expiry
            connect = partial(connect, clean_start=False, properties=properties)
        try:
            await asyncio.to_thread(connect)
        except (OSError, ValueError) as error:
            raise broker.unavailable(error) from None
        connection: Any = client.socket()
        self._descriptor = connection.fileno()
        self._loop.add_reader(connection.fileno(), self._read)
        self._tick()
        try:
            await self.expect(client.is_connected)
            yield
        finally:
            self.fail("closed")
            client.disconnect()
            connection.close()

    @property
    def is_open(self) -> bool:
        return self._descriptor is not None

    async def subscribe(self, qos_of: Mapping[str, int]) -> list[str]:
        """Return the filters that the broker refused."""
        answers: list[Any] = []
        self.client.on_subscribe = lambda _c, _d, _mid, reasons, _: answers.extend(reasons)
        self.client.subscribe([*qos_of.items()])
        await self.expect(lambda: answers)
        return [name for name, answer in zip(qos_of, answers, strict=False) if answer.is_failure]

    def flush(self) -> None:
        """Send what has been published or acknowledged."""
        sent = self.client.flush()
        if self._descriptor is not None:
            if sent:
                self._loop.remove_writer(self._descriptor)
            else:
                self._loop.add_writer(self._descriptor, self.flush)

    def pause(self, paused: bool) -> None:
        """Stop or resume reading, to apply backpressure to the broker."""
        if self._descriptor is not None and paused != self._paused:
            self._paused = paused
            if paused:
                self._loop.remove_reader(self._descriptor)
            else:
                self._loop.add_reader(self._descriptor, self._read)

    async def wait(self, ready: Callable[[], object], seconds: float) -> bool:
        """Whether it became ready in time. Raises if the connection fails first."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while not ready():
                    self.check()
                    self._changed.clear()
                    await self._changed.wait()
        return bool(ready())

    async def expect(self, ready: Callable[[], object]) -> None:
        self.flush()
        if not await self.wait(ready, TIMEOUT_SECONDS):
            self.fail("no answer")
            self.check()

    def check(self) -> None:
        if self._failure:
            raise self._broker.unavailable(self._failure)

    def fail(self, cause: str) -> None:
        self._failure = self._failure or cause
        self._changed.set()
        if self._descriptor is not None:
            self._loop.remove_reader(self._descriptor)
            self._loop.remove_writer(self._descriptor)
            self._descriptor = None

    def _read(self) -> None:
        try:
            self.client.read()
            self.flush()
        except Exception as error:
            self.fail(f"its answer could not be read ({error!r})")
        self._changed.set()

    def _tick(self) -> None:
        if not self._failure:
            self.client.loop_misc()
            self.flush()
            self._loop.call_later(_TICK_SECONDS, self._tick)

    def _on_connect(self, _client: Any, _data: Any, flags: Any, reason: Any, _: Any) -> None:
        self.resumed = flags.session_present
        if reason.is_failure:
            self.fail(f"it refused the connection ({reason})")

"""A paho client that makes few system calls.

paho reads a packet in three calls and writes each in one, and every call releases the GIL to
whichever thread is computing.
"""

import contextlib
import io
import socket
import ssl
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import MQTTErrorCode

_READ_BYTES = 2**16
_PUBLISH_AT_QOS_1 = 0x32
_NOT_NOW = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class BufferedClient(Client):
    """The caller polls the socket, and calls ``read`` and ``flush``."""

    #: Messages posted that the broker has yet to acknowledge.
    unanswered = 0

    def post(self, topic: str, payload: bytes, retain: bool = False) -> None:
        """Publish at QoS 1. Use it in place of ``publish``, which spends several times as long
        on what it would need to send the message again after reconnecting. MQTT 3.1.1 only.
        """
        self.unanswered += 1
        if buffers := self._buffers():
            name = topic.encode()
            heading = len(name).to_bytes(2) + name + self._mid_generate().to_bytes(2)
            size = _variable_length(len(heading) + len(payload))
            buffers.send(b"%c%b%b%b" % (_PUBLISH_AT_QOS_1 | retain, size, heading, payload))

    def read(self) -> None:
        """Handle the packets that have arrived."""
        if buffers := self._buffers():
            buffers.fill()
            while self.socket() and buffers.has_news:
                self.loop_read()

    def flush(self) -> bool:
        """Send what the socket will take; return whether that was all."""
        self.loop_write()
        buffers = self._buffers()
        return buffers is None or buffers.flush()

    def _buffers(self) -> "_Buffers | None":
        found: Any = self.socket()
        return found

    def _create_socket(self) -> Any:
        connection: Any = super()._create_socket()
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return _Buffers(connection)

    def _handle_pubackcomp(self, cmd: str) -> MQTTErrorCode:
        self.unanswered -= 1
        return MQTTErrorCode.MQTT_ERR_SUCCESS


def _variable_length(size: int) -> bytes:
    """Seven bits to a byte, lowest first. The top bit says that another follows."""
    return bytes([size]) if size < 128 else bytes([size & 127 | 128]) + _variable_length(size >> 7)


class _Buffers:
    """Stands in for paho's socket. A failure shows as the end of the input."""

    def __init__(self, connection: socket.socket) -> None:
        self._connection = connection
        self._in = io.BytesIO()
        self._out = bytearray()
        self._ended = self.has_news = False
        self.fileno, self.setblocking = connection.fileno, connection.setblocking

    def fill(self) -> None:
        try:
            data = self._connection.recv(_READ_BYTES)
        except _NOT_NOW:
            return
        except OSError:
            data = b""
        self._in, self._ended, self.has_news = io.BytesIO(data), not data, True

    def flush(self) -> bool:
        try:
            while self._out:
                del self._out[: self._connection.send(self._out)]
        except _NOT_NOW:
            return False
        except OSError:
            self._out.clear()
        return True

    def recv(self, size: int) -> bytes:
        if (data := self._in.read(size)) or self._ended:
            return data
        self.has_news = False
        raise BlockingIOError

    def send(self, data: bytes) -> int:
        self._out += data
        return len(data)

    def close(self) -> None:
        self.flush()
        with contextlib.suppress(OSError):
            self._connection.close()

"""paho with few system calls.

It reads a packet in three calls and writes each in one, and every call gives up the interpreter
to whichever thread is computing.
"""

import contextlib
import io
import socket
import ssl
from typing import Any

from paho.mqtt.client import Client

_READ_BYTES = 2**16
_NOT_NOW = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class BufferedClient(Client):
    """For a caller that watches the socket, calling ``read`` and ``flush``."""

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


class _Buffers:
    """What paho takes for its socket. A failure shows as the end of the input."""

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

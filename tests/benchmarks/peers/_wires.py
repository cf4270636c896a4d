"""A producer and a subscriber on each transport, for the service or the bare loop."""

import contextlib
import select
import threading
import time

import redis
from creditstream.adapters.mqtt.buffered import BufferedClient
from paho.mqtt.enums import CallbackAPIVersion


class MqttWire:
    """One event to a message, at QoS 1. ``heard`` holds the time and payload of each message."""

    name = "MQTT"

    def __init__(self, servers, book, *topics):
        self.heard = []
        self._book = book
        self._subscribed = threading.Event()
        client = self._client = BufferedClient(CallbackAPIVersion.VERSION2)
        client.on_message = lambda _c, _d, m: self.heard.append((time.perf_counter(), m.payload))
        client.on_subscribe = lambda *_: self._subscribed.set()
        client.connect("127.0.0.1", servers.broker.port, keepalive=600)
        client.subscribe([(f"creditstream/{book}/{topic}", 1) for topic in topics])
        self.settle()

    def send(self, kind, line):
        while self._client.unanswered >= 10_000:  # packets have only so many numbers
            self.listen(0.01)
        self._client.post(f"creditstream/{self._book}/in/{kind}", line.encode())

    def listen(self, seconds):
        self._client.flush()
        if select.select([self._client.socket()], [], [], seconds)[0]:
            self._client.read()

    def settle(self):
        """Until the server has all that was sent."""
        while self._client.unanswered or not self._subscribed.is_set():
            self.listen(0.01)

    def close(self):
        self._client.disconnect()


class StreamWire:
    """One event to an entry. A thread reads the out stream, and keeps what holds ``wanted``."""

    name = "Redis Streams"

    def __init__(self, servers, book, wanted):
        self.heard = []
        self._keys = f"creditstream:{{{book}}}:"
        self._server = redis.Redis.from_url(servers.redis.url, protocol=2)
        self._connection = self._server.connection_pool.get_connection()
        self._unsent, self._waiting = [], 0
        self._closed = threading.Event()
        last = self._server.xrevrange(self._keys + "out", count=1)
        after = last[0][0] if last else 0
        self._reader = threading.Thread(target=self._read, args=(after, wanted), daemon=True)
        if wanted:
            self._reader.start()

    def send(self, _kind, line):
        self._unsent.append(("XADD", self._keys + "in", "*", "event", line))

    def listen(self, seconds):
        """The producer does not wait for its answers."""
        if self._unsent:
            self._connection.send_packed_command(self._connection.pack_commands(self._unsent))
            self._waiting += len(self._unsent)
            self._unsent = []
        time.sleep(seconds)

    def settle(self):
        self.listen(0)
        for _ in range(self._waiting):
            self._connection.read_response()
        self._waiting = 0

    def close(self):
        self._closed.set()
        with contextlib.suppress(RuntimeError):
            self._reader.join()
        self._server.connection_pool.disconnect()

    def _read(self, after, wanted):
        while not self._closed.is_set():
            for _, entries in self._server.xread({self._keys + "out": after}, block=100):
                now, after = time.perf_counter(), entries[-1][0]
                self.heard += [(now, f[b"result"]) for _, f in entries if wanted in f[b"result"]]

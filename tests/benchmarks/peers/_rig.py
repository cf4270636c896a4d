"""Real servers that sync every write, with the service or the bare loop running on them."""

import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import redis
from benchmarks.harness import Disagreement, Unavailable
from creditstream.state.embedded import EmbeddedRedis
from creditstream.state.streams import position_order
from support.events import served
from support.servers import Mosquitto, Service, stored

from ._wires import MqttWire, StreamWire

_PATIENCE_SECONDS = 1800


class Servers(NamedTuple):
    folder: Path
    redis: EmbeddedRedis
    broker: Mosquitto


@contextlib.contextmanager
def servers():
    path = os.environ["PATH"] + ":/usr/sbin:/usr/local/sbin:/opt/homebrew/sbin"
    if not (binary := shutil.which("mosquitto", path=path)):
        raise Unavailable("Mosquitto is not installed")
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        pair = EmbeddedRedis(folder / "redis", port=0), Mosquitto(binary, folder / "mosquitto")
        for server in pair:
            server.start()
            stack.callback(server.stop)
        yield Servers(folder, *pair)


def until(wire, done):
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not done():
        if time.monotonic() > deadline:
            raise Disagreement("the results did not all arrive")
        pause_ends = time.monotonic() + 0.005
        while (left := pause_ends - time.monotonic()) > 0:
            wire.listen(left)


class _Side:
    def __init__(self, servers, book, pid):
        self._servers, self._book, self._pid = servers, book, pid
        self._server = redis.Redis.from_url(servers.redis.url)
        self._sent = []
        (self._applied,) = self._numbers("applied")

    def send(self, wire, event, line):
        self._sent.append(event)
        wire.send(event.type, line)

    def has_applied(self):
        return self._numbers("applied")[0] >= self._applied + len(self._sent)

    def pids(self):
        return [self._pid]

    def processor_seconds(self):
        """Of each of its processes so far. Unlike the clock, it holds on a busy machine."""
        if not Path("/proc/self/stat").exists():
            return [0.0 for _ in self.pids()]
        rows = (Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2] for pid in self.pids())
        return [sum(map(int, row.split()[11:13])) / os.sysconf("SC_CLK_TCK") for row in rows]

    @contextlib.contextmanager
    def paused(self):
        os.kill(self._pid, signal.SIGSTOP)
        try:
            yield
        finally:
            os.kill(self._pid, signal.SIGCONT)

    def _numbers(self, *names):
        found = self._server.mget([f"creditstream:{{{self._book}}}:{name}" for name in names])
        return [int(number or 0) for number in found]


class Ours(_Side):
    """``creditstream run`` with its default settings, after it has taken ``history``.

    Unless it is ``cold``, it is forked with the kernels loaded, which adds to its memory.
    """

    def __init__(self, servers, history, settings="", cold=False):
        config = servers.folder / "settings.toml"
        config.write_text(f"http_port = 0\n{settings}")
        urls = "--mqtt", servers.broker.url, "--redis", servers.redis.url
        log = servers.folder / "service.log"
        self._service = Service(log, *urls, "--config", config, cold=cold)
        super().__init__(servers, "main", self._service.process.pid)
        self._history, self._awaited = history, None

    def __enter__(self):
        with contextlib.ExitStack() as stack:
            stack.callback(self._service.kill)
            self._service.wait_until_ready()
            self.load(self._history)
            stack.pop_all()
        return self

    def __exit__(self, *_):
        self._service.kill()

    def pids(self):
        return [self._pid, self._service.book_pids[-1]]

    def load(self, events):
        """Have it take a backlog of large messages. Returns the seconds until it had finished."""
        with contextlib.closing(self.wire(StreamWire, listening=False)) as wire:
            with self.paused():
                for start in range(0, len(events), 5000):
                    wire.send("", "\n".join(one.to_json() for one in events[start : start + 5000]))
                wire.settle()
            self._sent += events
            started = time.perf_counter()
            until(wire, self.has_finished)
        return time.perf_counter() - started

    def start_rebuild(self):
        self._awaited = self._server.xadd("creditstream:{main}:journal", {"rebuild": b""})

    def wire(self, transport, listening=True):
        if transport is MqttWire:
            return MqttWire(self._servers, "main", "out/alert/#" if listening else "none")
        return StreamWire(self._servers, "main", listening and b'"rule":"downgrade"')

    def has_finished(self):
        """Every result is in Redis, and the broker has all but the last few."""
        position = position_order(self._server.get("creditstream:{main}:position"))
        if not self.has_applied() or position < position_order(self._awaited):
            return False
        unpublished, waiting = self._numbers("owed", "outbox:waiting")
        notices = self._server.xlen("creditstream:{main}:outbox:notices")
        return not unpublished and not notices and waiting <= 50

    @staticmethod
    def rating_in(payload):
        alert = json.loads(payload)
        return alert["rule"] == "downgrade" and (alert["subject"], alert["agency"], alert["as_of"])

    def check_against_replay(self):
        self._service.terminate()
        if stored(self._servers.redis.url) != served(self._sent):
            raise Disagreement("the service's results are not those of a replay")


class Bare(_Side):
    def __init__(self, servers, transport):
        port = [str(servers.broker.port)] if transport is MqttWire else []
        script = Path(__file__).with_name("_bare.py")
        command = [sys.executable, "-P", script, servers.redis.url, *port]
        self._process = subprocess.Popen(command, stdout=subprocess.PIPE)
        super().__init__(servers, "bare", self._process.pid)

    def __enter__(self):
        self._process.stdout.readline()
        return self

    def __exit__(self, *_):
        with self._process:
            self._process.kill()

    def wire(self, transport, listening=True):
        if transport is MqttWire:
            return MqttWire(self._servers, "bare", "out/rating" if listening else "none")
        return StreamWire(self._servers, "bare", listening and b'"type":"rating"')

    has_finished = _Side.has_applied

    @staticmethod
    def rating_in(payload):
        rating = json.loads(payload)
        return rating["issuer"], rating["agency"], rating["date"]

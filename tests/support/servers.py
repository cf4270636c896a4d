"""Real processes on free loopback ports, and clients that share no code with the engine."""

import getpass
import json
import os
import re
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import redis
from creditstream.adapters.mqtt.embedded import EmbeddedBroker
from creditstream.engine.results import RETAINED_KINDS
from creditstream.state.embedded import EmbeddedRedis
from creditstream.state.local import free_port
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from .processes import launch

ROOT = Path(__file__).resolve().parents[2]
COMMAND = Path(sys.executable).with_name("creditstream")
KINDS = (*RETAINED_KINDS, "alert")


def cli(*arguments, ok=True):
    with tempfile.TemporaryDirectory() as folder:
        out, err = Path(folder, "out"), Path(folder, "err")
        process = launch(arguments, out, err)
        process.join(300)
        process.kill()
        done = subprocess.CompletedProcess(
            arguments, process.exitcode, out.read_text(), err.read_text()
        )
    assert "Traceback" not in done.stderr, done.stderr
    assert (done.returncode == 0) == ok, done.stderr
    return done


def json_lines(text):
    def refuse(constant):
        raise AssertionError(f"{constant} was published")

    return [json.loads(line, parse_constant=refuse) for line in text.splitlines()]


def by_key(results):
    return {(result["kind"], result["key"]): result for result in results}


def standing(results):
    """What a subscriber holds after these published results."""
    return {key: result for key, result in by_key(results).items() if not result.get("retracted")}


def eventually(probe, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := probe()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return found


def stored(url, kinds=KINDS):
    with redis.Redis.from_url(url) as client:
        hashes = [client.hvals(f"creditstream:{{main}}:latest:{kind}") for kind in kinds]
    return by_key(json.loads(payload) for payloads in hashes for payload in payloads)


def endpoints(folder):
    """The embedded Redis's URL and the embedded broker's port."""
    found = json.loads((folder / "endpoints.json").read_text())
    return found["redis"], "mqtt" in found and int(found["mqtt"].rpartition(":")[2])


def stop_embedded(folder):
    """Embedded servers outlive a killed service."""
    for access in folder.rglob("redis/access.json"):
        EmbeddedRedis(access.parent, port=0).stop()
    for pid in folder.rglob("mqtt/pid"):
        EmbeddedBroker(pid.parent, port=0).stop()


def is_running(pid):
    """A zombie is not."""
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True).stdout
    return state.strip()[:1] not in (b"", b"Z")


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def end_session(port, name="creditstream-main-in"):
    """Make the broker forget a session and its queue, as an expiry does."""
    client = Client(CallbackAPIVersion.VERSION2, name, clean_session=True)
    client.connect("127.0.0.1", port)
    eventually(lambda: client.loop(0.05) or client.is_connected(), 30)
    client.disconnect()


class Service:
    def __init__(self, log, *flags, cold=False):
        self._log = log
        self.process = launch(["run", *flags], log, log, COMMAND if cold else None)

    @property
    def log(self):
        return self._log.read_text()

    @property
    def book_pids(self):
        """Each process that its books have run in."""
        return [*map(int, re.findall(r"the models run in process (\d+)", self.log))]

    def wait_until_ready(self):
        eventually(lambda: "ready:" in self.log or not self.process.is_alive())
        assert "ready:" in self.log, self.log
        return self

    def signal(self, number):
        os.kill(self.process.pid, number)

    def terminate(self):
        self.signal(signal.SIGTERM)
        self.expect_exit(0)

    def expect_exit(self, code):
        self.process.join(90)
        assert self.process.exitcode == code, self.log
        assert "Traceback" not in self.log, self.log

    def kill(self):
        self.process.kill()
        self.process.join()


class Mosquitto:
    """Started from the configuration that the project ships."""

    def __init__(self, binary, folder, *extra):
        folder.mkdir()
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        shipped = (ROOT / "deploy" / "mosquitto.conf").read_text()
        config = shipped.replace("1883", str(self.port)).replace("/var/lib/mosquitto", str(folder))
        if extra:
            config = config.replace("allow_anonymous true", "\n".join(extra))
        (folder / "mosquitto.conf").write_text(f"{config}user {getpass.getuser()}\n")
        self._file = folder / "mosquitto.conf"
        self._config = self._file.read_text()
        self._command = [binary, "-c", self._file]
        self.database = folder / "mosquitto.db"

    def start(self, *more):
        """``more`` are lines of configuration for this run only."""
        self._file.write_text("\n".join([self._config, *more, ""]))
        self._process = subprocess.Popen(self._command, stderr=subprocess.DEVNULL)
        eventually(lambda: listening(self.port), 10)

    def stop(self):
        self._process.terminate()
        self._process.wait()

    def save(self):
        self.database.unlink(missing_ok=True)
        self._process.send_signal(signal.SIGUSR1)
        eventually(self.database.exists, 30)

    def kill(self):
        self._process.kill()
        self._process.wait()


class Subscriber:
    """With a ``session`` name, it reconnects and the broker keeps what it has missed."""

    def __init__(self, port, qos=1, session=""):
        self.messages = []
        subscribed = threading.Event()
        self._client = Client(CallbackAPIVersion.VERSION2, session, clean_session=not session)
        self._client.reconnect_delay_set(0.05, 0.2)
        self._client.on_connect = lambda *_: self._client.subscribe("creditstream/main/out/#", qos)
        self._client.on_message = lambda _client, _data, message: self.messages.append(message)
        self._client.on_subscribe = lambda *_: subscribed.set()
        self._client.connect("127.0.0.1", port)
        self._client.loop_start()
        assert subscribed.wait(10)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()

    def publish(self, *payloads):
        sent = [self._client.publish("creditstream/main/in/test", one, qos=1) for one in payloads]
        if any(message.rc for message in sent):
            eventually(self._client.is_connected)
            return self.publish(*payloads)
        for message in sent:
            message.wait_for_publish(30)

    def offer(self, payload):
        """Publish, unless the broker is away."""
        self._client.publish("creditstream/main/in/test", payload)

    def results(self, start=0):
        return [json.loads(message.payload) for message in self.messages[start:] if message.payload]

    def latest(self, *kinds):
        results = standing(self.results())
        return {key: result for key, result in results.items() if key[0] in (kinds or KINDS)}

"""Real processes on free loopback ports, and clients that share no code with the engine."""

import getpass
import json
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import redis
from creditstream.state.local import free_port
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

ROOT = Path(__file__).resolve().parents[2]
COMMAND = Path(sys.executable).with_name("creditstream")
KINDS = ("curve", "migration", "issuer", "bond", "alert")


def cli(*arguments, ok=True):
    done = subprocess.run(
        [COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=300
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


def eventually(probe, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := probe()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return found


def stored(url, kinds=KINDS):
    with redis.Redis.from_url(url) as client:
        hashes = [client.hvals(f"creditstream:{{main}}:latest:{kind}") for kind in kinds]
    return by_key(json.loads(payload) for payloads in hashes for payload in payloads)


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Service:
    def __init__(self, log, *flags):
        self._log = log
        with log.open("w") as output:
            self.process = subprocess.Popen(
                [COMMAND, "run", *map(str, flags)],
                stdout=output,
                stderr=output,
                start_new_session=True,
            )

    @property
    def log(self):
        return self._log.read_text()

    def wait_until_ready(self):
        eventually(lambda: "ready:" in self.log or self.process.poll() is not None)
        assert "ready:" in self.log, self.log
        return self

    def terminate(self):
        self.process.send_signal(signal.SIGTERM)
        self.expect_exit(0)

    def expect_exit(self, code):
        assert self.process.wait(90) == code, self.log
        assert "Traceback" not in self.log, self.log

    def kill(self):
        self.process.kill()
        self.process.wait()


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
        self._command = [binary, "-c", folder / "mosquitto.conf"]

    def start(self):
        self._process = subprocess.Popen(self._command, stderr=subprocess.DEVNULL)
        eventually(lambda: listening(self.port), 10)

    def stop(self):
        self._process.terminate()
        self._process.wait()


class Subscriber:
    def __init__(self, port, qos=1):
        self.messages = []
        subscribed = threading.Event()
        self._client = Client(CallbackAPIVersion.VERSION2)
        self._client.on_message = lambda _client, _data, message: self.messages.append(message)
        self._client.on_subscribe = lambda *_: subscribed.set()
        self._client.connect("127.0.0.1", port)
        self._client.subscribe("creditstream/main/out/#", qos)
        self._client.loop_start()
        assert subscribed.wait(10)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()

    def publish(self, *payloads):
        sent = [self._client.publish("creditstream/main/in/test", one, qos=1) for one in payloads]
        for message in sent:
            message.wait_for_publish(30)

    def latest(self, *kinds):
        results = by_key(json.loads(message.payload) for message in list(self.messages))
        return {key: result for key, result in results.items() if key[0] in (kinds or KINDS)}

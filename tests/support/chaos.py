"""A busy stream through a real service, with faults at random moments."""

import json
import os
import random
import signal
import threading
import time
from collections import Counter, defaultdict

import redis
from creditstream.state.embedded import EmbeddedRedis

from .events import served
from .servers import (
    Mosquitto,
    Service,
    Subscriber,
    end_session,
    endpoints,
    eventually,
    is_running,
    stop_embedded,
    stored,
)

_STREAM = "creditstream:{main}:"
_INCIDENTS = ("session_lost", "result_too_large")


def _of_the_book(results):
    return {key: one for key, one in results.items() if one.get("rule") not in _INCIDENTS}


class Chaos:
    """Against Mosquitto and a Redis of the user's own, or with no binary the embedded pair."""

    def __init__(self, folder, seed, mosquitto_binary=None):
        self._folder = folder
        self._rng = random.Random(seed)
        self._services = []
        self.counts = Counter()
        self._mosquitto = self._redis = None
        self._flags = ("--data-dir", folder / "data")
        if mosquitto_binary:
            self._mosquitto = Mosquitto(mosquitto_binary, folder / "mosquitto")
            self._redis = EmbeddedRedis(folder / "own" / "redis", port=0)
            self._flags = ("--mqtt", self._mosquitto.url, "--redis", self._redis.url)

    def __enter__(self):
        if self._mosquitto:
            self._mosquitto.start()
            self._redis.start()
        self._start().wait_until_ready()
        own = self._mosquitto and (self._redis.url, self._mosquitto.port)
        self._url, self._port = own or endpoints(self._folder / "data")
        return self

    def __exit__(self, *_):
        for service in self._services:
            service.kill()
        if self._mosquitto:
            self._mosquitto.stop()
        stop_embedded(self._folder)

    def run(self, events, faults):
        """Each fault strikes while its share of the events is going in. Then check the outcome."""
        faults = self._rng.sample(faults, len(faults))
        lines = [event.to_json() for event in events]
        share = len(lines) // len(faults) + 1
        with Subscriber(self._port, session="chaos") as self._client:
            for index, fault in enumerate(faults):
                self._strike(fault, lines, index * share, share)
            self._check(served(events))
        self._services[-1].terminate()
        self.counts["events"] = len(lines)
        return self.counts

    def _strike(self, fault, lines, start, share):
        portion = lines[start : start + share]
        producer = threading.Thread(target=self._produce, args=(portion,))
        producer.start()
        time.sleep(self._rng.uniform(0, 0.4))
        getattr(self, fault)()
        self.counts[fault] += 1
        producer.join()
        if fault == "lose_session" or (fault == "restart_broker" and not self._mosquitto):
            # The embedded broker keeps nothing on disk. Told of a loss, producers resend.
            self.counts["sessions lost"] += 1
            self._ask(lambda: self._losses_told() == self.counts["sessions lost"])
            self._await_subscription()
            self._client.publish(*lines[: start + share])

    def _produce(self, lines):
        for start in range(0, len(lines), 10):
            self._client.publish(*lines[start : start + 10])
            time.sleep(4 / len(lines))

    def kill_service(self):
        self._services[-1].kill()
        eventually(lambda: not any(map(is_running, self._services[-1].book_pids)), 30)
        self._start()
        # Sometimes the next fault finds it still starting.
        if self._rng.random() < 0.8:
            self._services[-1].wait_until_ready()

    def kill_book(self):
        service = self._services[-1].wait_until_ready()
        before = service.book_pids
        os.kill(before[-1], signal.SIGKILL)
        eventually(lambda: service.book_pids != before)

    def kill_redis(self):
        os.kill(self._redis_pid(), signal.SIGKILL)
        if self._redis:
            eventually(lambda: not self._redis.running)
            self._redis.start()

    def stall_redis(self, seconds=0.7):
        pid = self._redis_pid()
        os.kill(pid, signal.SIGSTOP)
        time.sleep(seconds)
        os.kill(pid, signal.SIGCONT)

    def stall_redis_past_its_timeout(self):
        self.stall_redis(33)

    def fill_redis(self):
        self._redis_pid()
        with redis.Redis.from_url(self._url) as client:
            client.config_set("maxmemory", 1)
            time.sleep(0.7)
            client.config_set("maxmemory", 0)

    def restart_broker(self):
        self._services[-1].wait_until_ready()
        if self._mosquitto:
            self._mosquitto.stop()
            self._mosquitto.start()
        else:
            os.kill(int((self._folder / "data/mqtt/pid").read_text()), signal.SIGKILL)

    def lose_session(self):
        service = self._services[-1].wait_until_ready()
        self._await_subscription()
        service.signal(signal.SIGSTOP)
        try:
            end_session(self._port)
            time.sleep(0.3)
        finally:
            service.signal(signal.SIGCONT)

    def cap_broker(self):
        """A message under the cap has a rejection over it, and results must go on."""
        self._services[-1].wait_until_ready()
        self._mosquitto.stop()
        self._mosquitto.start("max_packet_size 16000")
        self._client.publish('"' * 12_000)
        self._await_subscription()
        self.restart_broker()

    def cut_connections(self):
        self._services[-1].wait_until_ready().signal(signal.SIGUSR1)

    def start_rival(self):
        first, second = self._services[-1].wait_until_ready(), self._start()
        if self._mosquitto:
            first.expect_exit(1)
        else:
            second.expect_exit(1)
            self._services[-2:] = second, first

    def _start(self):
        log = self._folder / f"service-{len(self._services)}.log"
        self._services.append(Service(log, *self._flags))
        return self._services[-1]

    def _redis_pid(self):
        self._services[-1].wait_until_ready()
        return self._ask(lambda: redis.Redis.from_url(self._url).info()["process_id"])

    def _ask(self, question):
        def attempt():
            try:
                return question()
            except redis.ConnectionError:
                return None

        return eventually(attempt)

    def _await_subscription(self):
        def rejected():
            self._client.publish(probe)
            time.sleep(0.2)
            return any(r.get("payload") == probe for r in self._client.results(seen))

        probe, seen = f"probe {self.counts.total()}", len(self._client.messages)
        eventually(rejected)

    def _losses_told(self):
        return sum(one["rule"] == "session_lost" for one in stored(self._url, ["alert"]).values())

    def _check(self, expected):
        self._services[-1].wait_until_ready()
        self._ask(lambda: _of_the_book(stored(self._url)) == expected)
        assert self._losses_told() == self.counts["sessions lost"]
        values = {key: result for key, result in expected.items() if key[0] != "alert"}
        alerts = {key: result for key, result in expected.items() if key[0] == "alert"}
        eventually(lambda: values.items() <= self._client.latest().items())
        with redis.Redis.from_url(self._url) as client:
            streamed = [json.loads(f[b"result"]) for _, f in client.xrange(_STREAM + "out")]
        streamed = [result for result in streamed if result["kind"] == "alert"]
        assert {key for _, key in alerts} <= {alert["key"] for alert in streamed}
        # A broker that is killed takes with it the alerts that it had yet to hand on.
        if self._mosquitto or not self.counts["restart_broker"]:
            eventually(lambda: _of_the_book(self._client.latest("alert")) == alerts)
        delivered = [result for result in self._client.results() if result["kind"] == "alert"]
        ids = defaultdict(set)
        for alert in (*delivered, *streamed):
            fields = ("rule", "subject", "agency", "as_of", "clears", "message")
            ids[tuple(alert[field] for field in fields)].add(alert["key"])
        assert all(len(keys) == 1 for keys in ids.values())
        assert not any("Traceback" in service.log for service in self._services)
        self.counts["alerts"] = len(alerts)
        self.counts["alert messages delivered"] = len(delivered)
        self.counts["results equal to replay"] = len(expected)

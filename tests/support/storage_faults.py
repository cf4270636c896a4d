"""Faults of Redis and its disk, and a fault run that also watches what /readyz says."""

import os
import re
import resource
import signal
import threading
import time
from contextlib import contextmanager, suppress
from functools import partial

import httpx
import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from .chaos import Chaos
from .servers import Subscriber, eventually

_ROOM = 2**19  # enough for the logs
# A write counts as stuck after 10 s.
_DEAF_SECONDS = 20


@contextmanager
def full_disk(url, *pids):
    """No file of this Redis, or of these processes and their children, can grow past a size.

    The append-only file is first made larger than that. Linux only.
    """
    with redis.Redis.from_url(url) as client:
        client.pipeline().set("padding", bytes(_ROOM)).delete("padding").execute()
        pids = [*pids, client.info()["process_id"]]
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    for pid in pids:
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (_ROOM, usual[1]))
    try:
        yield
    finally:
        for pid in pids:
            with suppress(ProcessLookupError):
                resource.prlimit(pid, resource.RLIMIT_FSIZE, usual)


@contextmanager
def configured(url, name, value):
    with redis.Redis.from_url(url) as client:
        before = client.config_get(name)[name]
        client.config_set(name, value)
        try:
            yield
        finally:
            client.config_set(name, before)


def says_ready(service):
    url = re.search(r"HTTP at (http://[0-9.:]+)", service.log)[1]
    return httpx.get(f"{url}/readyz", timeout=60, trust_env=False, verify=False).is_success


class Deafness(threading.Thread):
    """Measures the longest time for which a service said that it was ready, and journalled nothing.

    ``offer`` sends it an event. A journal that cannot be read has not grown.
    """

    def __init__(self, offer, is_ready, journal_length):
        super().__init__(daemon=True)
        self._probes = offer, is_ready, journal_length
        self._over = threading.Event()
        self.longest = 0.0

    def run(self):
        offer, is_ready, journal_length = self._probes
        since, length = time.monotonic(), 0
        while not self._over.wait(0.5):
            offer()
            before = length
            with suppress(redis.RedisError):
                length = journal_length()
            if length != before or not is_ready():
                since = time.monotonic()
            self.longest = max(self.longest, time.monotonic() - since)

    def end(self):
        assert self.is_alive()
        self._over.set()
        self.join()


class WatchedChaos(Chaos):
    """A fault that lasts must fail /readyz, and after any fault the service must take events.

    Throughout, it may never say for long that it is ready while it takes none.
    """

    def run(self, events, faults):
        self._duplicate = events[0].to_json()
        impatient = {"socket_timeout": 2, "retry": Retry(NoBackoff(), 0)}
        with (
            Subscriber(self._port, qos=0) as sender,
            redis.Redis.from_url(self._url, **impatient) as client,
        ):
            self._deafness = Deafness(
                partial(sender.offer, self._duplicate),
                self._claims_ready,
                partial(client.xlen, "creditstream:{main}:journal"),
            )
            self._deafness.start()
            return super().run(events, faults)

    def _claims_ready(self):
        # It may be dead, or have no address yet.
        with suppress(httpx.TransportError):
            return "HTTP at" in (service := self._services[-1]).log and says_ready(service)

    def _check(self, expected):
        self._deafness.end()
        self.counts["most seconds ready with no event taken"] = round(self._deafness.longest)
        assert self._deafness.longest < _DEAF_SECONDS
        super()._check(expected)

    def lose_broker(self):
        self._services[-1].wait_until_ready()
        self._mosquitto.stop()
        self._expect_unready()
        self._mosquitto.start()

    def fill_disk(self):
        pid = self._redis_pid()
        with full_disk(self._url, self._services[-1].process.pid):
            self._expect_unready()
            time.sleep(0.7)
        if self._redis:
            eventually(lambda: not self._redis.running)
            self._redis.start()
        eventually(lambda: self._redis_pid() != pid)

    def fill_redis(self):
        self._refuse_writes("maxmemory", 1)

    def lose_replicas(self):
        self._refuse_writes("min-replicas-to-write", 1)

    def stall_redis_past_its_timeout(self):
        pid = self._redis_pid()
        os.kill(pid, signal.SIGSTOP)
        try:
            self._expect_unready()
            time.sleep(33)
        finally:
            os.kill(pid, signal.SIGCONT)

    def _refuse_writes(self, name, value):
        self._redis_pid()
        with configured(self._url, name, value):
            self._expect_unready()

    def _expect_unready(self):
        eventually(lambda: not says_ready(self._services[-1]), 30)
        self.counts["seen unready"] += 1

    def _strike(self, *arguments):
        super()._strike(*arguments)
        # A service that is still starting claims nothing, and is left to the next fault.
        if "ready:" in (service := self._services[-1]).log:
            eventually(lambda: says_ready(service))
            before = self._journal_length()
            eventually(lambda: self._client.publish(self._duplicate) or self._grew(before), 30)
            self.counts["seen ready and taking events"] += 1

    def _grew(self, before):
        return self._journal_length() > before

    def _journal_length(self):
        with redis.Redis.from_url(self._url) as client:
            return self._ask(lambda: 1 + client.xlen("creditstream:{main}:journal"))

"""A full disk and a Redis that refuses writes: the service says so, and loses nothing."""

import itertools
import json
import resource
import subprocess
import sys

import pytest
from conftest import require
from creditstream.engine import simulate
from support.api import BOOK, Api
from support.events import rating, served
from support.servers import Subscriber, endpoints, eventually, listening, stored
from support.storage_faults import Deafness, WatchedChaos, configured, full_disk, says_ready

EVENTS = [rating("2024-01-05", "A", f"I{number}") for number in range(16)]


@pytest.fixture
def limits():
    require(hasattr(resource, "prlimit"), "only Linux can limit another process's files")


def publish(port, events):
    with Subscriber(port) as client:
        client.publish(*map(json.dumps, events))


def test_a_full_disk_is_named_and_loses_nothing_even_through_a_stop(
    limits, start_service, tmp_path
):
    folder = tmp_path / "data"
    service = start_service("--data-dir", folder)
    api, (url, port) = Api(service, folder), endpoints(folder)
    with full_disk(url, service.process.pid):
        publish(port, EVENTS[:8])
        eventually(lambda: "is full" in api.http.get(f"{BOOK}/status").text)
        assert f"the disk of {folder / 'redis'} is full" in service.log
        assert not says_ready(service)
    eventually(lambda: says_ready(service) and stored(url) == served(EVENTS[:8]))

    with full_disk(url, service.process.pid):
        publish(port, EVENTS[8:])
        service.terminate()
    assert "the embedded broker is left running" in service.log
    service = start_service("--data-dir", folder)
    expected = served(EVENTS)
    eventually(lambda: stored(endpoints(folder)[0]) == expected)
    service.terminate()
    assert not listening(port)


def test_a_start_with_no_room_at_all_names_the_disk(tmp_path):
    program = """
import pathlib, resource, sys
from creditstream.state.embedded import EmbeddedRedis
resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))
try:
    EmbeddedRedis(pathlib.Path(sys.argv[1]), port=0).start()
except Exception as error:
    print(type(error).__name__, error)
"""
    said = subprocess.check_output([sys.executable, "-B", "-c", program, tmp_path], text=True)
    assert said.startswith("CreditstreamError") and f"the disk of {tmp_path} is full" in said


def test_refused_writes_show_in_every_figure(start_service, redis_server, broker):
    service = start_service("--redis", redis_server.url, "--mqtt", broker.url)
    api = Api(service, None, redis_server.url)
    # With nothing to take in, the heartbeat finds out.
    with configured(redis_server.url, "min-replicas-to-write", 1):
        eventually(lambda: not says_ready(service))
        assert "replicas" in api.get("status")["trouble"]
        assert api.get("status")["lag_seconds"] == 0
    eventually(lambda: says_ready(service))
    with configured(redis_server.url, "maxmemory", 1):
        publish(broker.port, EVENTS)
        eventually(lambda: api.get("status")["lag_seconds"] > 1)
        assert "maxmemory" in api.get("status")["trouble"] and not says_ready(service)
        page = api.http.get("/metrics").text
        assert 'redis_up{book="main"} 0.0' in page and 'ready{book="main"} 0.0' in page
    expected = served(EVENTS)
    eventually(lambda: stored(redis_server.url) == expected and says_ready(service))
    assert api.get("status")["lag_seconds"] == 0


def test_the_fault_run_would_notice_a_ready_service_that_takes_nothing():
    watches = deaf, unready, working = [
        Deafness(lambda: None, lambda: True, lambda: 0),
        Deafness(lambda: None, lambda: False, lambda: 0),
        Deafness(lambda: None, lambda: True, itertools.count(1).__next__),
    ]
    for watch in watches:
        watch.start()
    eventually(lambda: deaf.longest > 1)
    for watch in watches:
        watch.end()
    assert unready.longest < 0.5 and working.longest < 0.5


def test_the_fault_run_with_a_full_disk(limits, mosquitto_binary, tmp_path):
    events = simulate(seed=7, issuers=20, months=3).events
    with WatchedChaos(tmp_path, 4, mosquitto_binary) as chaos:
        counts = chaos.run(events, ["fill_disk"])
    assert counts["seen unready"] == counts["seen ready and taking events"] == 1

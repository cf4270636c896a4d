"""The book's own process: its death, and its end with the service."""

import json
import os
import re
import signal
import subprocess
import sys

import httpx
import redis
from support.events import rating, served
from support.servers import eventually, is_running, stored

EVENTS = [rating("2024-01-05", "A"), rating("2024-01-06", "BBB"), rating("2024-01-07", "BB")]

_SCRIPT = """
import asyncio, logging, sys
from creditstream.adapters import load_config, serve

logging.basicConfig(level=logging.INFO)
print("started", flush=True)

def ready(_):
    print("compiler:", sorted({"numba", "scipy"} & {*sys.modules}), flush=True)

asyncio.run(serve(load_config(redis=sys.argv[1], mqtt=sys.argv[2]), asyncio.Event(), ready))
"""


def send(url, event):
    with redis.Redis.from_url(url) as client:
        client.xadd("creditstream:{main}:in", {"event": json.dumps(event)})


def test_a_killed_book_fails_readiness_until_its_successor_has_carried_on(
    broker, redis_server, start_service
):
    url = redis_server.url
    service = start_service("--mqtt", broker.url, "--redis", url)
    probe = re.search(r"HTTP at (http://[0-9.:]+)", service.log)[1] + "/readyz"
    send(url, EVENTS[0])
    eventually(lambda: stored(url) == served(EVENTS[:1]))
    [first] = service.book_pids
    children = subprocess.check_output(["pgrep", "-P", str(service.process.pid)])
    [successor] = {*map(int, children.split())} - {first}  # forked ahead, by support.processes
    os.kill(successor, signal.SIGSTOP)
    try:
        os.kill(first, signal.SIGKILL)
        eventually(lambda: "being started again" in httpx.get(probe, trust_env=False).text)
        for event in EVENTS[1:]:
            send(url, event)
        with redis.Redis.from_url(url) as client:
            eventually(lambda: not client.xlen("creditstream:{main}:in"))
    finally:
        os.kill(successor, signal.SIGCONT)
    eventually(lambda: stored(url) == served(EVENTS))
    eventually(lambda: httpx.get(probe, trust_env=False).is_success)
    assert "the book's process was killed by signal 9" in service.log
    service.terminate()
    assert not is_running(successor)


def test_a_script_with_no_main_guard_serves_and_its_book_does_not_outlive_it(
    broker, redis_server, tmp_path
):
    (script := tmp_path / "script.py").write_text(_SCRIPT)
    with (output := tmp_path / "output").open("w") as file:
        command = [sys.executable, script, redis_server.url, broker.url]
        service = subprocess.Popen(command, stdout=file, stderr=file)
    try:
        send(redis_server.url, EVENTS)
        eventually(lambda: "compiler:" in output.read_text() or service.poll())
        assert "compiler: []" in output.read_text()
        eventually(lambda: stored(redis_server.url) == served(EVENTS))
    finally:
        service.kill()
        service.wait()
    assert output.read_text().count("started\n") == 1
    book = int(re.search(r"the models run in process (\d+)", output.read_text())[1])
    eventually(lambda: not is_running(book), 10)

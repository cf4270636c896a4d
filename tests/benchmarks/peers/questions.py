"""A what-if, a price and a past value over HTTP, against the release's `what-if` and history.

Both sides are processor time: ours the median, in the service and its child processes, of requests
that were not made before; the release's once. Alerts and the first question are timed by the clock.
"""

import datetime as dt
import json
import os
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.harness import Disagreement, Line, Unavailable, cost
from creditstream.engine import Book
from support.api import BOOK, Api
from support.events import rating
from support.servers import Service, stop_embedded

from ._history import corporate_book
from .release import RELEASE, _checkout


def measure(options):
    events, _, source = corporate_book(options)
    bonds = [event for event in events if event.type == "bond"]
    bond = max(bonds[:20], key=lambda one: one.maturity)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "book.jsonl")
        file.write_text("\n".join(event.to_json() for event in events))
        ours = _ours(Path(folder), file, events, bond, rounds=1 if options.tiny else 15)
        # The release takes minutes to compile, which a tiny run has no time for.
        theirs = {"what-if": 0.0, "history": 0.0} if options.tiny else _theirs(file, bond.bond)
    for work, peer in (
        ("A what-if that moves every bond", "what-if"),
        ("A what-if that downgrades one issuer", "what-if"),
        ("A new bond's price", "what-if"),
        ("A bond's past value", "history"),
    ):
        yield Line(f"{work}, {source} book", f"{RELEASE} {peer}", ours[work], theirs[peer], 100)
    work = "A downgrade's alert amid what-ifs"
    yield Line(work, "with none", ours["amid"], ours["alone"], 1.5, at_most=True)
    for work in ("What has changed", "The first question, which copies the book"):
        yield cost(f"{work}, {source} book", ours[work])


def _ours(folder, file, events, bond, rounds):
    settings = folder / "settings.toml"
    settings.write_text('redis_port = 0\nmqtt_port = 0\nhttp = "127.0.0.1:0"\n')
    service = Service(folder / "log", "--data-dir", folder / "data", "--config", settings)
    try:
        api = Api(service.wait_until_ready(), folder / "data")
        api.http.timeout = 600

        def ask(route, body=None, **params):
            method = "GET" if body is None else "POST"
            response = api.http.request(method, f"{BOOK}/{route}", json=body, params=params)
            return response.raise_for_status()

        api.http.post(f"{BOOK}/files", content=file.read_bytes()).raise_for_status()
        while not ask("events", [], wait=True).json()["applied"]:
            pass
        terms = {"bond": "NEW", "issuer": bond.issuer, "maturity": "2031-06-15"}
        last, span = events[-1].date, events[-1].date - bond.date
        dates = [last - span * (n + 1) / (rounds + 2) for n in range(rounds + 1)]
        past = f"bond/{bond.bond}"
        questions = {
            "A what-if that moves every bond": lambda n: ask(
                "what-if", {"curve_shift": 0.01 + n / 1e4}
            ),
            "A what-if that downgrades one issuer": lambda n: ask(
                "what-if", {"downgrade": {bond.issuer: n + 1}}
            ),
            "A new bond's price": lambda n: ask("price", terms | {"coupon": 0.04 + n / 1e3}),
            "A bond's past value": lambda n: ask(past, as_of=dates[n]),
            "What has changed": lambda n: ask("changes", since=last - dt.timedelta(7 + n)),
        }
        seconds = {
            "The first question, which copies the book": _timed(questions["A new bond's price"], 0)
        }
        clock = _processor_clock(service.process.pid)
        for work, question in questions.items():
            question(rounds)
            seconds[work] = statistics.median(_timed(question, n, clock) for n in range(rounds))
        early, fresh = dates[-2], Book()
        fresh.apply([event for event in events if event.date <= early], values=False)
        if ask(past, as_of=early).json() != fresh.get("bond", bond.bond).to_dict():
            raise Disagreement("the past value is not that of a fresh book")
        seconds |= _alert_seconds(api, ask, last, rounds)
        service.terminate()
        return seconds
    finally:
        service.kill()
        stop_embedded(folder)


def _alert_seconds(api, ask, date, rounds):
    """From posting a downgrade to its alert on the stream: alone, and amid unceasing what-ifs."""
    names = [f"ALERTED {n}" for n in range(2 * rounds)]
    ask("events", [rating(str(date - dt.timedelta(1)), "A", name) for name in names], wait=True)
    finished = threading.Event()

    def keep_asking():
        while not finished.is_set():
            ask("what-if", {"curve_shift": 0.01})

    with api.stream(kind="alert") as stream, ThreadPoolExecutor() as threads:
        next(stream)

        def downgrade(name):
            ask("events", rating(str(date), "BBB", name))
            next(
                one
                for *_, one in stream
                if one.get("subject") == name and one["rule"] == "downgrade"
            )

        def median(some):
            return statistics.median(time.sleep(0.3) or _timed(downgrade, name) for name in some)

        alone, asking = median(names[:rounds]), threads.submit(keep_asking)
        try:
            amid = median(names[rounds:])
        finally:
            finished.set()
        asking.result()
    return {"alone": alone, "amid": amid}


def _processor_clock(pid):
    if sys.platform != "linux":
        raise Unavailable("another process's clock can be read only on Linux")
    pids = [pid, *map(int, subprocess.check_output(["pgrep", "-P", str(pid)]).split())]
    # The id that clock_getcpuclockid gives.
    return lambda: sum(time.clock_gettime(~one << 3 | 2) for one in pids)


def _timed(question, number, clock=time.perf_counter):
    started = clock()
    question(number)
    return clock() - started


def _theirs(file, bond):
    command = [sys.executable, "-P", Path(__file__).with_name("_released_questions.py"), file, bond]
    environment = os.environ | {"PYTHONPATH": str(_checkout())}
    found = json.loads(subprocess.check_output(command, env=environment))
    if not (found["points"] and found["shifted"]):
        raise Disagreement("the release gave no answer")
    return found["seconds"]

"""The HTTP API on a large simulated book, and an alert's round trip while it is busy."""

import json
import random
import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.harness import cost
from creditstream.engine.scale import GRADES
from support.api import BOOK, Api
from support.events import rating
from support.servers import Service, eventually, stop_embedded

OUT = "creditstream:{main}:out"


def processor_seconds(api):
    lines = api.http.get("/metrics").text.splitlines()
    return next(float(line.split()[1]) for line in lines if line.startswith("process_cpu"))


def timed(api, label, path, repeats=1):
    before, started = processor_seconds(api), time.perf_counter()
    for _ in range(repeats):
        api.http.get(f"{BOOK}/{path}", timeout=600).raise_for_status()
    wall, used = time.perf_counter() - started, processor_seconds(api) - before
    return [
        cost(f"API, {label}: wall time", wall / repeats, "request"),
        cost(f"API, {label}: processor", used / repeats, "request"),
    ]


def alert_trips(api, label, issuers, more):
    trips = []
    while not trips or more(len(trips)):
        position = api.redis.xrevrange(OUT, count=1)[0][0]
        event, started = rating("2024-01-20", "CC", next(issuers)), time.perf_counter()
        api.redis.xadd("creditstream:{main}:in", {"event": json.dumps(event)})
        api.redis.xread({OUT: position}, block=0)
        trips.append(time.perf_counter() - started)
        time.sleep(0.1)
    yield cost(f"Alert, {label}: median", statistics.median(trips), "round trip")
    yield cost(f"Alert, {label}: worst", max(trips), "round trip")


def costs(api, count):
    draw = random.Random(0)
    names = [f"Issuer {number}" for number in range(count)]
    for start in range(0, count, 20_000):
        some = names[start : start + 20_000]
        api.send(*(rating("2024-01-02", draw.choice(GRADES[:17]), name) for name in some))
    eventually(lambda: not api.get("status")["outbox"]["values"], 600)
    watchlist = "issuer?sort=-downgrade"
    yield from timed(api, "first watchlist", watchlist)
    yield from timed(api, "a later page", f"{watchlist}&offset=5000", 20)
    yield from timed(api, "search", f"{watchlist}&q=123", 10)
    api.send(rating("2024-01-03", "CC", names[0]))
    yield from timed(api, "watchlist after a change", watchlist)
    yield from timed(api, "facets", "facets/issuer")
    yield from timed(api, "quality", f"quality?issuer={names[1]}", 10)
    issuers = iter(names[2:])
    yield from alert_trips(api, "idle", issuers, lambda done: done < 20)
    slow = {"history": "history/population?key=all", "export": f"{watchlist}&format=csv"}
    for label, path in slow.items():
        with ThreadPoolExecutor() as pool:
            asking = pool.submit(timed, api, label, path)
            during = f"during the {label}"
            yield from alert_trips(api, during, issuers, lambda _, one=asking: not one.done())
            yield from asking.result()


def measure(options):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        settings = folder / "settings.toml"
        settings.write_text('redis_port = 0\nmqtt_port = 0\nhttp = "127.0.0.1:0"\n')
        service = Service(folder / "log", "--data-dir", folder / "data", "--config", settings)
        try:
            api = Api(service.wait_until_ready(), folder / "data")
            yield from costs(api, 2000 if options.tiny else 100_000)
        finally:
            service.kill()
            stop_embedded(folder)

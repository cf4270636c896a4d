"""Times the HTTP API on a large simulated book: python tests/benchmarks/api_speed.py [ISSUERS].

It also times an alert's round trip, with the API idle and during its slowest requests.
"""

import json
import random
import statistics
import sys
import tempfile
import threading
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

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
    print(f"{label}: {1000 * wall / repeats:.0f} ms, {1000 * used / repeats:.0f} ms of processor")


def alert_trips(api, label, issuers, more):
    trips = []
    while more(len(trips)):
        position = api.redis.xrevrange(OUT, count=1)[0][0]
        event, started = rating("2024-01-20", "CC", next(issuers)), time.perf_counter()
        api.redis.xadd("creditstream:{main}:in", {"event": json.dumps(event)})
        api.redis.xread({OUT: position}, block=0)
        trips.append(1000 * (time.perf_counter() - started))
        time.sleep(0.1)
    print(f"alert, {label}: median {statistics.median(trips):.0f} ms, worst {max(trips):.0f} ms")


def measure(api, count):
    draw = random.Random(0)
    names = [f"Issuer {number}" for number in range(count)]
    for start in range(0, count, 20_000):
        some = names[start : start + 20_000]
        api.send(*(rating("2024-01-02", draw.choice(GRADES[:17]), name) for name in some))
    eventually(lambda: not api.get("status")["outbox"]["values"], 600)
    watchlist = "issuer?sort=-downgrade"
    timed(api, "first watchlist", watchlist)
    timed(api, "a later page", f"{watchlist}&offset=5000", 20)
    timed(api, "search", f"{watchlist}&q=123", 10)
    api.send(rating("2024-01-03", "CC", names[0]))
    timed(api, "watchlist after a change", watchlist)
    timed(api, "facets", "facets/issuer")
    timed(api, "quality", f"quality?issuer={names[1]}", 10)
    issuers = iter(names[2:])
    alert_trips(api, "idle", issuers, lambda done: done < 20)
    slow = {"history": "history/population?key=all", "export": f"{watchlist}&format=csv"}
    for label, path in slow.items():
        asking = threading.Thread(target=timed, args=(api, label, path))
        asking.start()
        alert_trips(api, f"during the {label}", issuers, lambda _, one=asking: one.is_alive())


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        settings = folder / "settings.toml"
        settings.write_text('redis_port = 0\nmqtt_port = 0\nhttp = "127.0.0.1:0"\n')
        service = Service(folder / "log", "--data-dir", folder / "data", "--config", settings)
        try:
            api = Api(service.wait_until_ready(), folder / "data")
            count = int(sys.argv[1]) if sys.argv[1:] else 100_000
            measure(api, count)
        finally:
            service.kill()
            stop_embedded(folder)


if __name__ == "__main__":
    main()

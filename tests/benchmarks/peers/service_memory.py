"""A very large book: the memory of the service and of ``replay``, a day of prices, a rebuild."""

import contextlib
import datetime as dt
import os
import random
import subprocess
import threading
import time
from pathlib import Path

import redis
from benchmarks.harness import Disagreement, Line, Unavailable, cost
from creditstream.engine import Price, Share
from support.servers import COMMAND

from ._life import high_water_mark, opening
from ._rig import Ours, servers, until
from ._wires import StreamWire

_LIMIT = 1.5e9
_KEYS = "creditstream:{main}:"


def measure(options):
    if not Path("/proc/self/status").exists():
        raise Unavailable("there is no /proc, from which to read a service's memory")
    issuers = 20 if options.tiny else round(100_000 * options.scale)
    bonds = issuers * 5 // 2
    first, feed = opening(issuers, bonds)
    history = [*first, *next(feed)]
    size = f"{issuers:,} issuers and {bonds:,} bonds"
    with servers() as both, redis.Redis.from_url(both.redis.url) as server:
        with Ours(both, history, "single_values = false", cold=not options.tiny) as service:

            def peak(when):
                """The sum of the two processes' peaks, which may not have come together."""
                peaks = [*map(high_water_mark, service.pids())]
                work = f"The service with {size}, {when}: peak"
                yield Line(work, "the limit", sum(peaks), _LIMIT, 1, unit="B", at_most=True)
                yield cost("  Of which its book's process", peaks[1], unit="B")
                yield cost("  Held in Redis", server.info("memory")["used_memory"], unit="B")

            yield from peak("after a close")
            yield from _rebuild(service, server)
            yield from peak("after a rebuild")
            for day in (1, 2):
                prices = _prices(history[-1].date + dt.timedelta(days=day), issuers, bonds)
                yield from _day(service, server, prices, f"Day {day} of {len(prices):,} prices")
            yield from peak("after those days")
        if not options.tiny:
            peak = _replay_peak(both.folder / "book.jsonl", history, issuers + bonds)
            yield Line(f"replay --json of {size}", "the limit", peak, _LIMIT, 1, "", "B", True)


def _rebuild(service, server):
    def sample():
        return [server.hget(f"{_KEYS}latest:{kind}", f"{kind.title()} 2") for kind in kinds]

    kinds = "issuer", "bond"
    before, started = sample(), time.perf_counter()
    with _largest_transaction(server) as sizes:
        service.start_rebuild()
        with contextlib.closing(service.wire(StreamWire, listening=False)) as wire:
            until(wire, service.has_finished)
    if None in before or sample() != before:
        raise Disagreement("the rebuilt book has other results")
    yield cost("A rebuild, until every value is out", time.perf_counter() - started)
    yield cost("  The most that Redis was seen to hold of one transaction", max(sizes), unit="B")


@contextlib.contextmanager
def _largest_transaction(server):
    sizes, over = [0], threading.Event()

    def watch():
        while not over.wait(0.01):
            sizes.extend(int(client.get("multi-mem", 0)) for client in server.client_list())

    (watching := threading.Thread(target=watch)).start()
    try:
        yield sizes
    finally:
        over.set()
        watching.join()


def _prices(date, issuers, bonds):
    draw = random.Random(date.toordinal()).gauss
    shares = (
        Share(date=date, issuer=f"Issuer {n}", value=round((20 + n % 80) * draw(1, 0.01), 2))
        for n in range(issuers)
    )
    quoted = (
        Price.model_validate(
            {"date": date, "bond": f"Bond {n}", "yield": round(draw(0.055, 2e-4), 6)}
        )
        for n in range(bonds)
    )
    return [*shares, *quoted]


def _day(service, server, prices, work):
    def stored():
        keys = [*server.scan_iter(f"{_KEYS}state:columns:*", count=10_000)]
        keys += [f"{_KEYS}journal", f"{_KEYS}state:seen"]
        return sum(server.memory_usage(key, samples=0) for key in keys)

    size, seconds = stored(), service.processor_seconds()
    yield cost(f"{work}, until every value is out", service.load(prices))
    for name, was, now in zip(
        ("the service", "its book"), seconds, service.processor_seconds(), strict=True
    ):
        yield cost(f"  Processor time of {name}", now - was)
    yield cost(
        "  Added to the journal and the facts", (stored() - size) / len(prices), "price", "B"
    )


def _replay_peak(file, events, least_results):
    file.write_text("\n".join(event.to_json() for event in events))
    with subprocess.Popen([COMMAND, "replay", file, "--json"], stdout=subprocess.PIPE) as replay:
        lines = peak = 0
        # It waits for its reader, so it is still there for all but the last of its output.
        while chunk := os.read(replay.stdout.fileno(), 2**16):
            lines += chunk.count(b"\n")
            with contextlib.suppress(TypeError):
                peak = high_water_mark(replay.pid)
    if replay.returncode or lines < least_results:
        raise Disagreement(f"replay printed {lines:,} results")
    return peak

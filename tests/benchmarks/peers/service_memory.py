"""The peak memory of the running service, whose facts and checkpoints are in Redis."""

from pathlib import Path

import redis
from benchmarks.harness import Line, Unavailable, cost

from ._life import high_water_mark, opening
from ._rig import Ours, servers


def measure(options):
    if options.tiny or not Path("/proc/self/status").exists():
        raise Unavailable("this row weighs a full-sized service, through Linux's /proc")
    first, feed = opening(100_000, 250_000)
    history = [*first, *next(feed)]
    with servers() as both, Ours(both, history, "single_values = false") as service:
        peak = high_water_mark(service._pid)
        stored = redis.Redis.from_url(both.redis.url).info("memory")["used_memory"]
    work = "The service with 100,000 issuers and 250,000 bonds, after a close"
    yield Line(f"{work}: peak", "the limit", peak, 2e9, 1, unit="B", at_most=True)
    yield cost(f"{work}: held in Redis", stored, unit="B")

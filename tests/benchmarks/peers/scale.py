"""How the time and memory of a book grow with its issuers, bonds, events and age."""

import multiprocessing
from statistics import median

from benchmarks.harness import Line, cost

from ._life import live

_LIMIT = 2e9


def measure(options):
    def run(issuers, bonds, months, all_at_once=False):
        if options.tiny:
            return live(issuers // 1000 + 3, bonds // 1000 + 3, 2, all_at_once)
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            return pool.apply(live, (issuers, bonds, months, all_at_once))

    def tenfold(what, large, small):
        for name, unit in (("time", "s"), ("memory", "B")):
            work, sides = f"Ten times the {what}: {name}", (large[name], small[name])
            yield Line(work, "a tenth", *sides, 12, unit=unit, at_most=True)

    large, small = run(100_000, 250_000, 12, all_at_once=True), run(10_000, 25_000, 12)
    size = "100,000 issuers and 250,000 bonds, a year old"
    for name in ("peak", "peak with results"):
        yield Line(f"{size}: {name}", "the limit", large[name], _LIMIT, 1, unit="B", at_most=True)
    yield cost(f"{size}: a close, until its alerts", large["close"])
    yield cost(f"{size}: a restart", large["restart"])
    yield from tenfold("issuers and bonds", large, small)

    old, young = run(1_000, 2_500, 240), run(1_000, 2_500, 24)
    yield from tenfold("months of events", old, young)
    ages = median(old["months"][-12:]), median(young["months"][-12:])
    yield Line("An event in the 20th year", "the 2nd year", *ages, None, "event", at_most=True)
    restarts = old["restart"], young["restart"]
    yield Line("A restart after 20 years", "after 2 years", *restarts, None, at_most=True)

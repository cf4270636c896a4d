"""CPU time of the Kalman kernels, and of the population part of a book, on simulated data."""

import datetime as dt
import itertools
import time

import numpy as np
from creditstream.engine import Rating, Settings
from creditstream.engine.dates import period_of
from creditstream.engine.models.kalman import LinearGaussian, kalman_em, kalman_filter
from creditstream.engine.scale import GRADES
from creditstream.engine.store import MemoryStore
from creditstream.engine.trackers.population import PopulationTracker


def report(name, call, repeats, each=1):
    call()
    times = []
    for _ in range(7):
        started = time.process_time()
        for _ in range(repeats):
            call()
        times.append(time.process_time() - started)
    print(f"{name}: {np.median(times) / repeats / each * 1e6:,.1f} µs")


def kernels(rng):
    a, c, q, r = rng.normal(size=(4, 8, 8))
    model = LinearGaussian(a / 4, c, q @ q.T, r @ r.T, np.zeros(8), np.eye(8))
    seen = rng.normal(size=(200, 8))
    report("filter step, 8 states and 8 series", lambda: kalman_filter(model, seen), 10, 200)
    report("EM iteration, 200 steps", lambda: kalman_em(model, seen, iterations=20), 1, 20)


def tracker(rng, issuers):
    date = dt.date(2020, 1, 1)
    ratings = [
        Rating(date=date, issuer=f"I{index % issuers}", rating=GRADES[rng.integers(18)])
        for index in range(2 * issuers)
    ]
    live = PopulationTracker(Settings().population, MemoryStore())
    live.open(period_of(date), None)
    live.update(ratings[:issuers])
    report(f"month close, {issuers:,} issuers", live.close, 20)
    report("checkpoint", lambda: live.save().to_bytes(), 5)
    news = itertools.cycle(ratings[issuers:] + ratings[:issuers])
    report("a rating, in batches", lambda: live.update(itertools.islice(news, 100)), 2, 100)
    report("a rating and its result", lambda: (live.update([next(news)]), live.result()), 100)


if __name__ == "__main__":
    kernels(np.random.default_rng(0))
    tracker(np.random.default_rng(0), 20_000)

"""What the bounded pool costs in accuracy and saves in time, and how streaming EM converges.

Arguments are optional rating files of at most 240 months, compared as whole books.
"""

import sys
import time

import numpy as np
from creditstream.adapters import read_events
from creditstream.engine import Book, Settings
from creditstream.engine.models.hmm import recursive_counts
from creditstream.engine.models.hmm.pool import Pool
from creditstream.engine.models.migration import notch_generator, rating_model
from support import hmm as reference


def timed(work):
    runs = []
    for _ in range(4):
        start = time.perf_counter()
        result = work()
        runs.append(time.perf_counter() - start)
    return result, min(runs)


def pool_against_exact(noise, chains=200, periods=120, lag=12):
    model = rating_model(notch_generator(), 1 / 12, noise)
    histories = reference.sample(np.random.default_rng(0), model, chains, periods)
    exact, slow = timed(lambda: sum(np.hstack(recursive_counts(model, row)) for row in histories))
    pooled, fast = timed(lambda: reference.pooled(model, histories, lag))
    print(
        f"simulated, noise {noise}: largest count error {np.abs(pooled - exact).max():.1e}, "
        f"{slow / fast:.0f}x the exact recursion's speed"
    )


def memory(states=22, lag=12):
    def size(chains):
        pool = Pool(states, states, lag)
        pool.close(rating_model(notch_generator(), 1 / 12, 0.01), [0] * chains)
        return sum(array.nbytes for array in pool.save().values())

    each = (size(1001) - size(1)) / 1000
    print(f"{each:.0f} bytes a chain, 1/{16 * states**3 / each:.0f} of the exact recursion's")


def convergence(after=(30, 120, 600)):
    gaps = reference.gaps_to_batch_optimum(*reference.learning_problem(200, 600), after)
    for periods, gap in zip((0, *after), gaps, strict=True):
        print(
            f"simulated, after {periods} periods: ln L {gap:.1e} an observation short of batch EM"
        )


def books_by_lag(files):
    events = read_events(*files).events
    matrices = []
    for lag in (12, 240):
        book = Book(Settings(ratings={"lag": lag}))
        book.apply(events)
        matrices.append(np.array(book.get("migration", "all").transition))
    gap = np.abs(matrices[0] - matrices[1]).max()
    print(f"files: one-year matrices at lag 12 and lag 240 differ by at most {gap:.1e}")


if __name__ == "__main__":
    for noise in (0.01, 0.3):
        pool_against_exact(noise)
    memory()
    convergence()
    if sys.argv[1:]:
        books_by_lag(sys.argv[1:])

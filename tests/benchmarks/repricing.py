"""CPU time to reprice simulated ten-year bonds after a curve move, and to simulate their loss.

python tests/benchmarks/repricing.py [BONDS [ISSUERS]]
"""

import datetime as dt
import sys
import time
from contextlib import contextmanager

import numpy as np
from creditstream.engine import Bond, Book, Rate, Rating, Spread
from creditstream.engine.parts.valuation import ValuationPart
from creditstream.engine.scale import GRADES

DAY = dt.date(2024, 1, 2)
SPREADS = {"AAA": 0.005, "A": 0.01, "BBB": 0.016, "BB": 0.03, "B": 0.045, "CCC": 0.1}


def curve(days):
    date, tenors = DAY + dt.timedelta(days), ("1Y", "5Y", "10Y", "30Y")
    return [Rate(date=date, series="SIM", tenor=t, value=0.04 + days / 1e4) for t in tenors]


def filled_book(bonds, issuers):
    rng, book = np.random.default_rng(0), Book()
    book.apply([*curve(0), *(Spread(date=DAY, grade=g, value=v) for g, v in SPREADS.items())])
    book.apply([Rating(date=DAY, issuer=f"I{n}", rating=GRADES[n % 19]) for n in range(issuers)])
    book.apply(
        Bond(
            date=DAY,
            bond=f"B{n}",
            issuer=f"I{n % issuers}",
            coupon=rng.uniform(0.02, 0.08),
            maturity=DAY + dt.timedelta(int(rng.integers(3470, 3830))),
            holding=rng.lognormal(13),
        )
        for n in range(bonds)
    )
    return book


@contextmanager
def timed(what, count):
    start = time.process_time()
    yield
    spent = time.process_time() - start
    print(f"{what}: {spent:.3f} s, {spent / count * 1e6:.2f} µs each")


def main(bonds=100_000, issuers=40_000):
    filled_book(2000, 2000).results("portfolio")  # loads the kernels
    book = filled_book(bonds, issuers)
    with timed("a curve move through the book, with results", bonds):
        book.apply(curve(1))
    tracker = book._part(ValuationPart).tracker
    for what, measures in (("prices", False), ("prices and risk measures", True)):
        with timed(what, bonds):
            tracker.valuer.value(tracker.bonds.terms, np.arange(bonds), measures)
    with timed("one rating through the book", 100):
        for n in range(100):
            book.apply([Rating(date=DAY + dt.timedelta(1), issuer=f"I{n}", rating="BBB")])
    with timed("fixing the portfolio's inputs", issuers):
        *_, job = book._take_job()
    with timed("the portfolio", issuers):
        result = job()
    print(f"its result: {len(result.to_json()):,} bytes; errors {result.se}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

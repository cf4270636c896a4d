"""How near the books of a split universe come to one whole book, alone and pooled.

Usage: python tests/benchmarks/pooling.py RATINGS_FILE
"""

import sys
import zlib
from itertools import groupby

import numpy as np
from creditstream.adapters import read_events
from creditstream.engine import Book, Settings

BOOKS = 4
SETTINGS = Settings.model_validate({"surveillance": {"rules": []}})


def one_year(book):
    return np.array(book.get("migration", "all").transition)


def share_of(number, events):
    own = [event for event in events if zlib.crc32(event.issuer.encode()) % BOOKS == number]
    return [*own, {"type": "clock", "date": events[-1].date}]


def split(batches, pooled):
    books = [Book(SETTINGS) for _ in range(BOOKS)]
    for batch in batches:
        for number, book in enumerate(books):
            book.apply(share_of(number, batch))
        if pooled:
            results = {str(n): book.get("migration", "all") for n, book in enumerate(books)}
            offers = [result.statistics_event(name) for name, result in results.items() if result]
            for number, book in enumerate(books):
                book.apply([offer for offer in offers if offer.source != str(number)])
    return books


def main(path):
    events = read_events(path, expect="rating").events
    whole = Book(SETTINGS)
    whole.apply(events)
    years = [list(batch) for _, batch in groupby(events, lambda event: event.date.year)]
    for name, batches, pooled in (
        ("alone", [events], False),
        ("pooled once, at the end", [events], True),
        ("pooled every year", years, True),
    ):
        gap = max(np.abs(one_year(book) - one_year(whole)).max() for book in split(batches, pooled))
        print(f"{name}: largest gap in the one-year matrix {gap:.4f}")
    offer = whole.get("migration", "all").statistics_event("whole")
    print(f"{len(events):,} ratings; a statistics event has {len(offer.to_json()):,} bytes")


if __name__ == "__main__":
    main(sys.argv[1])

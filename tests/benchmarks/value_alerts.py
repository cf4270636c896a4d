"""How often the alerts for large moves and quiet feeds fire.

python tests/benchmarks/value_alerts.py RATINGS CURVE SPREADS BONDS
"""

import sys
from collections import Counter

from creditstream.adapters import read_events
from creditstream.engine import Book


def main(*paths):
    book = Book()
    book.apply(read_events(*paths).events)
    counts = Counter(
        (alert.rule, "" if alert.rule == "value_move" else alert.subject, alert.severity)
        for alert in book.results("alert")
        if alert.rule in ("value_move", "market_move", "feed_quiet")
    )
    for kind, count in sorted(counts.items()):
        print(*filter(None, kind), count)


if __name__ == "__main__":
    main(*sys.argv[1:])

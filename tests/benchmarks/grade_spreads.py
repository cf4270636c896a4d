"""The z-spreads of five-year bonds against the quotes for their grades, day by day.

python tests/benchmarks/grade_spreads.py grade-spreads.csv treasury-curve.csv [EVERY_NTH_DAY]
"""

import itertools
import sys
from collections import defaultdict

from creditstream.adapters import read_events
from creditstream.engine import Bond, Book, Rating, Settings
from creditstream.engine.dates import add_months

COUPONS = (0.0, 0.05, 0.12)


def main(spreads, curve, every="1"):
    events = read_events(spreads, curve).events
    grades = dict.fromkeys(event.grade for event in events if event.type == "spread")
    book = Book(Settings(valuation={"large_market_move": 100}))
    settled = add_months(events[0].date, -12)
    book.apply([Rating(date=settled, issuer=grade, rating=grade) for grade in grades])
    days = [list(day) for _, day in itertools.groupby(events, key=lambda event: event.date)]
    errors = defaultdict(list)
    for day in days[:: int(every)]:
        date = day[0].date
        terms = {"date": date, "maturity": add_months(date, 60)}
        bonds = [
            Bond(bond=f"{grade} {coupon}", issuer=grade, coupon=coupon, **terms)
            for grade in grades
            for coupon in COUPONS
        ]
        book.apply([*day, *bonds])
        for quote in (event for event in day if event.type == "spread"):
            for coupon in COUPONS:
                found = book.get("bond", f"{quote.grade} {coupon}").spread
                errors[quote.grade].append((abs(found - quote.value) * 1e4, date, coupon))
    for grade, found in errors.items():
        error, date, coupon = max(found)
        days = len(found) // len(COUPONS)
        print(f"{grade}: at most {error:.2f} bp on {days:,} days ({date}, coupon {coupon})")


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Price new default-free par bonds on every day of a curve file.

python tests/benchmarks/par_bonds.py yield-curve-rates-1990-2024.csv
"""

import itertools
import sys
from collections import defaultdict

from creditstream.adapters import read_events
from creditstream.engine import Bond, Book
from creditstream.engine.dates import add_months


def par_bonds(quotes):
    for quote, day_count in itertools.product(quotes, ("ACT/ACT", "30/360")):
        if quote.tenor.endswith("Y") and (years := int(quote.tenor[:-1])) > 1:
            yield Bond(
                date=quote.date,
                bond=f"{quote.tenor} {day_count}",
                coupon=quote.value,
                issue=quote.date,
                maturity=add_months(quote.date, 12 * years),
                day_count=day_count,
            )


def main(path):
    book, errors = Book(), defaultdict(list)
    for date, day in itertools.groupby(read_events(path).events, key=lambda event: event.date):
        quotes = list(day)
        bonds = list(par_bonds(quotes))
        book.apply([*quotes, *bonds])
        for bond in bonds:
            error = abs(book.get("bond", bond.bond).clean - 100)
            errors[bond.day_count].append((error, date, bond.bond))
    for day_count, found in errors.items():
        error, date, name = max(found)
        days = len({date for _, date, _ in found})
        print(f"{day_count}: {len(found):,} bonds on {days:,} days, at most {error:.2g} from 100")
        print(f"  ({name} on {date})")


if __name__ == "__main__":
    main(sys.argv[1])

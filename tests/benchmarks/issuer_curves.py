"""Hide a fifth of a fund's prices, and score the values that a default book gives those bonds.

python tests/benchmarks/issuer_curves.py TIDY_FOLDER yield-curve-rates-1990-2024.csv

A bond is in fifth k if the CRC-32 of its name is k modulo 5. Its market price is its quote, or
that of a bullet at its quoted yield.
"""

import csv
import datetime as dt
import sys
import zlib
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
from creditstream.adapters import read_events
from creditstream.engine import Bond, Book, Spread, parse_event

Z90 = 1.645


class Score(NamedTuple):
    bonds: int
    median: float
    tail: float
    in_band: float


def fifth(event):
    return zlib.crc32(event.bond.encode()) % 5


def values(events):
    book = Book()
    book.apply(events, values=False)
    return {result.key: result for result in book.results("bond")}


def errors(found, truth, prices, basis=None):
    """The error and the standard error of each of these bonds."""
    results = (found[price.bond] for price in prices if truth[price.bond].basis == "quote")
    return [
        (abs(result.clean - truth[result.key].clean), result.se)
        for result in results
        if result.clean is not None and basis in (None, result.basis)
    ]


def score(pairs):
    sizes, deviations = np.array(pairs).T
    return Score(len(sizes), *np.quantile(sizes, [0.5, 0.9]), np.mean(sizes <= Z90 * deviations))


def hide(known, prices, fifths):
    """The errors of hidden bonds, by basis."""
    truth, by_basis = values([*known, *prices]), {"issuer": [], "peers": []}
    for k in fifths:
        found = values([*known, *(price for price in prices if fifth(price) != k)])
        for basis, pairs in by_basis.items():
            pairs += errors(found, truth, [price for price in prices if fifth(price) == k], basis)
    return by_basis


def requote(known, earlier, later, k=0):
    """The errors of the bonds that are quoted on the earlier day only."""
    truth, was_quoted = values([*known, *later]), {price.bond for price in earlier}
    found = values([*known, *earlier, *(price for price in later if fifth(price) == k)])
    return errors(found, truth, [p for p in later if fifth(p) != k and p.bond in was_quoted])


def on(events, *dates):
    return [event for event in events if str(event.date) in dates]


def fund(tidy, name):
    return (read_events(tidy / f"{name}-{kind}.csv").events for kind in ("bonds", "prices"))


def euro_bonds(tidy):
    with open(tidy / "eur-bonds-2005.csv") as file:
        rows = list(csv.DictReader(file))
    names = ("date", "bond", "issuer", "rating", "coupon", "maturity", "currency")
    annual = {"type": "bond", "frequency": 1, "day_count": "ACT/ACT"}
    bonds = [annual | {name: row[name] for name in names} for row in rows]
    prices = [
        {"type": "price", "date": row["date"], "bond": row["bond"], "clean": row["price"]}
        for row in rows
    ]
    bund = {"type": "curve", "date": "2005-11-15", "series": "Bund", "currency": "EUR"}
    curve = [
        parse_event(bund | {"frequency": 1}),
        *read_events(tidy / "bund-curve-2005.csv").events,
    ]
    return [*curve, *map(parse_event, bonds)], [*map(parse_event, prices)]


def median_spreads(known, truth):
    bonds = [event for event in known if event.type == "bond"]
    for grade in sorted({bond.rating.rstrip("+-") for bond in bonds}):
        spreads = [truth[bond.bond].spread for bond in bonds if bond.rating.rstrip("+-") == grade]
        yield Spread(date=bonds[0].date, grade=grade, value=np.median(spreads))


def through_the_cycle(tidy, curves, step=1):
    """The grade model's errors for five-year bonds at month ends: against CDS, without and with
    their letters' median spreads; and against the indexes' own spreads, without."""
    names = ("sp-cds.csv.gz", "grade-spreads-monthly.csv", "sp-ratings.csv")
    swaps, indexes, ratings = (read_events(tidy / name).events for name in names)
    curves, swaps, indexes = map(by_date, (curves, swaps, indexes))
    found = {"CDS": [], "CDS, with each letter's median spread": [], "Indexes": []}

    def bonds(date, grades):
        terms = {"date": date, "coupon": 0.05, "maturity": date + dt.timedelta(1826)}
        return [*curves[date], *(Bond(bond=n, issuer=n, rating=g, **terms) for n, g in grades)]

    def compare(label, events, truth):
        found[label] += [(abs(r.clean - truth[r.key].clean), r.se) for r in values(events).values()]

    for date in sorted(curves.keys() & indexes.keys())[::step]:
        known = bonds(date, [(one.grade, one.grade) for one in indexes[date]])
        compare("Indexes", known, values([*known, *indexes[date]]))
        if date in swaps:
            rated = {one.issuer: one.rating for one in ratings if one.date <= date}
            grades = [(one.issuer, rated.get(one.issuer, "NR")) for one in swaps[date]]
            known = bonds(date, [pair for pair in grades if pair[1] not in ("NR", "D", "SD")])
            truth = values([*known, *swaps[date]])
            compare("CDS", known, truth)
            medians = median_spreads(known, truth)
            compare("CDS, with each letter's median spread", [*known, *medians], truth)
    return found


def by_date(events):
    found = defaultdict(list)
    for event in events:
        found[event.date].append(event)
    return found


def show(label, pairs):
    bonds, median, tail, in_band = score(pairs)
    print(f"| {label} | {bonds:,} | {median:.3f} | {tail:.3f} | {in_band:.0%} |", flush=True)


def main(tidy, treasury):
    curves, april, may = read_events(treasury).events, "2024-04-25", "2024-05-03"
    (ig, ig_prices), (hy, hy_prices) = fund(tidy, "ig"), fund(tidy, "hy")
    cases = {
        f"IG {may}": ([*on(curves, may), *ig], on(ig_prices, may)),
        f"IG {april}": ([*on(curves, april), *on(ig, april)], on(ig_prices, april)),
        "HY 2023-05-12": ([*on(curves, "2023-05-12"), *hy], hy_prices),
        "EUR 2005-11-15": euro_bonds(tidy),
    }
    print("| Hidden bonds | Bonds | Median | 90th percentile | In the 90% band |")
    print("|---|---|---|---|---|")
    for label, (known, prices) in cases.items():
        first, others = hide(known, prices, [0]), hide(known, prices, range(1, 5))
        show(f"{label}, first fifth", first["issuer"])
        show(f"{label}, other fifths", others["issuer"])
        show(f"{label}, issuer unquoted (`peers`)", first["peers"] + others["peers"])
    both = [*on(curves, april, may), *ig], on(ig_prices, april), on(ig_prices, may)
    show(f"IG {april} to {may}, first fifth quoted again", requote(*both))
    show("The same, each other fifth", [pair for k in range(1, 5) for pair in requote(*both, k)])
    known, prices = cases["EUR 2005-11-15"]
    truth = values([*known, *prices])
    show("EUR with no prices (`grade`)", errors(values(known), truth, prices, "grade"))
    with_spreads = values([*known, *median_spreads(known, truth)])
    show("The same, with each letter's median spread", errors(with_spreads, truth, prices, "grade"))
    for label, pairs in through_the_cycle(tidy, curves).items():
        show(f"{label} (`grade`)", pairs)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])

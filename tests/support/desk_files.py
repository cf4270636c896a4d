"""A small desk's files, made up, and awkward in the ways that real ones are."""

import datetime as dt
import math
import random

HELD = "Alder Steel"
NAMES = [HELD, "Birch Foods Inc", *(f"Other {number:02d}" for number in range(28))]
FRIDAYS = [dt.date(2024, 6, 28) - dt.timedelta(weeks=back) for back in range(60, -1, -1)]
FALL = 4  # weeks


def _shares(weeks):
    draw, rows = random.Random(1), ["date,issuer,close"]
    for name in NAMES:
        price = 50.0
        for left, day in zip(range(len(FRIDAYS), 0, -1), FRIDAYS, strict=True):
            price *= math.exp(draw.gauss(0, 0.02) - 0.22 * (name == HELD and left <= FALL))
            rows += [f"{day},{name},{price:.2f}"] * (day in weeks)
    return rows


def write(folder):
    calm, fall = FRIDAYS[:-FALL], FRIDAYS[-FALL:]
    files = {
        # No reader could know what "Obl" is, and one issuer is spelt otherwise than in the ratings.
        "holdings": [
            "date,bond,Obl,coupon,maturity,holding",
            f"{calm[-1]},ALDER-30,{HELD},5.5%,2030-06-15,2000000",
            f"{calm[-1]},BIRCH-29,Birch Foods Corp,4.5%,2029-03-01,3000000",
        ],
        "curve": ["date,series,tenor,value"]
        + [f"{calm[-1]},GOV,{tenor},0.045" for tenor in ("1Y", "5Y", "10Y")],
        "ratings": ["date,issuer,agency,rating"]
        + [f"{calm[0]},{name},S&P,{'BBB' if name == HELD else 'A'}" for name in NAMES],
        "shares": _shares(calm),
        "later shares": _shares(fall),
    }
    for name, rows in files.items():
        (folder / f"{name}.csv").write_text("\n".join(rows))
    return {name: folder / f"{name}.csv" for name in files}

"""A simulated universe of any size: ratings, bonds and a curve."""

import datetime as dt
import itertools

import numpy as np
from creditstream.engine import Bond, Default, Rate, Rating
from creditstream.engine.dates import add_months
from creditstream.engine.scale import GRADES

START = dt.date(2015, 1, 1)
AGENCIES = ("Fitch", "Moody's", "S&P")
_SECTORS = 12
_WORST = GRADES.index("CC")
# A month's chances: about a fifth of ratings change in a year, and more fall than rise.
_MOVES = {-1: 0.007, 0: 0.981, 1: 0.009, 2: 0.003}
_DEFAULT_AT_B_MINUS = 0.004


def rating_months(issuers, months, reported=1.0):
    return map(list, lazy_months(issuers, months, reported))


def lazy_months(issuers, months, reported):
    """Each month's events, by date. An issuer has one to three agencies, two on average.

    A change is always reported, and a rating that stands with the chance ``reported``.
    """
    rng = np.random.default_rng(0)
    owner = np.repeat(np.arange(issuers), np.arange(issuers) % 3 + 1)
    agency = (np.arange(len(owner)) + owner // 3) % 3
    notch = rng.binomial(_WORST - 2, 0.5, issuers)[owner] + rng.integers(0, 2, len(owner))
    alive = np.ones(issuers, bool)
    for month in range(months):
        dates = [add_months(START, month).replace(day=day) for day in range(1, 29)]
        moves = rng.choice([*_MOVES], len(owner), p=[*_MOVES.values()])
        notch = np.clip(notch + moves, 0, _WORST)
        hazard = _DEFAULT_AT_B_MINUS * 1.6 ** (notch[owner.searchsorted(np.arange(issuers))] - 15)
        failing = alive & (rng.random(issuers) < hazard)
        alive &= ~failing
        repeated = rng.random(len(owner)) < (reported if month else 1)
        heard = alive[owner] & ((moves != 0) | repeated)
        days = rng.integers(0, len(dates), len(owner))
        order = np.flatnonzero(heard)[days[heard].argsort(stable=True)]
        columns = (column[order].tolist() for column in (owner, agency, notch))
        ratings = map(_rating, *columns, [dates[day] for day in days[order].tolist()])
        defaults = [Default(date=dates[-1], issuer=f"Issuer {i}") for i in np.flatnonzero(failing)]
        yield itertools.chain(ratings, defaults)


def _rating(issuer, agency, notch, date):
    return Rating(
        date=date,
        issuer=f"Issuer {issuer}",
        agency=AGENCIES[agency],
        rating=GRADES[notch],
        sector=f"Sector {issuer % _SECTORS}",
    )


def bonds(count, issuers):
    """Of one to thirty years, spread evenly over the issuers."""
    for number in range(count):
        yield Bond(
            date=START,
            bond=f"Bond {number}",
            issuer=f"Issuer {number % issuers}",
            coupon=0.02 + number % 41 / 800,
            maturity=START + dt.timedelta(days=400 + number * 7919 % 10_500),
            holding=1e6,
        )


def curve(date, level):
    tenors = ("3M", "1Y", "2Y", "5Y", "10Y", "30Y")
    return [
        Rate(date=date, series="UST", tenor=tenor, value=level + step / 400)
        for step, tenor in enumerate(tenors)
    ]

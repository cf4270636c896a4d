"""The market without ``full``. The same arguments must give the same events in every release."""

import datetime as dt
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..dates import PERIODS_A_YEAR, add_months
from ..events import Bond, Default, Event, Rate, Rating
from ..models.arrays import Floats, Ints
from ..models.hmm import Hmm
from ..ratings.generator import balance
from ..ratings.prior import notch_generator, rating_model, transition_over
from ..scale import DEFAULT, GRADES, MOODYS

SECTORS = ("Energy", "Finance", "Health", "Industry", "Retail", "Technology", "Utilities")
AGENCIES = {"S&P": GRADES, "Moody's": MOODYS, "Fitch": GRADES}
TENORS = {"3M": 0.25, "6M": 0.5} | {f"{years}Y": years for years in (1, 2, 3, 5, 7, 10, 20, 30)}
_DOWNGRADE_STRESS = 1.5  # away from the engine's prior, so that there is something to learn
_NOISE = 0.002
CURVE = {"short_mean": 0.025, "long_mean": 0.042, "kappa": 0.5, "sigma": 0.008, "blend_years": 4.0}
_SCALED = np.array(list(TENORS.values())) / CURVE["blend_years"]
_SHORT_SHARE = -np.expm1(-_SCALED) / _SCALED


def plain_market(
    seed: int, issuers: int, months: int, start: dt.date
) -> tuple[list[Event], dict[str, Any]]:
    """Ratings from the rating HMM, a par curve on weekdays, and one bond an issuer."""
    ratings_rng, bonds_rng, curve_rng = np.random.default_rng(seed).spawn(3)
    prior = notch_generator()
    generator = balance(np.tril(prior) + _DOWNGRADE_STRESS * np.triu(prior, 1))
    model = rating_model(generator, 1 / PERIODS_A_YEAR, _NOISE)
    names = [f"SIM{index:04d}" for index in range(1, issuers + 1)]
    events: list[Event] = [
        *_bonds(bonds_rng, names, start, months),
        *_curve(curve_rng, start, add_months(start, months)),
        *_ratings(ratings_rng, model, names, start, months),
    ]
    parameters = {
        "grades": list(GRADES),
        "transition": transition_over(generator, 1.0).tolist(),
        "emission": model.emission.tolist(),
        "curve": dict(CURVE),
    }
    return events, parameters


def draw(rng: np.random.Generator, probabilities: Floats) -> Ints:
    """One index drawn from each row of ``probabilities`` (rows, outcomes)."""
    return (probabilities.cumsum(axis=1)[:, :-1] <= rng.random((len(probabilities), 1))).sum(axis=1)


def _ratings(
    rng: np.random.Generator, model: Hmm, names: list[str], start: dt.date, months: int
) -> Iterator[Event]:
    quality = np.clip(np.rint(rng.normal(9, 4, len(names))), 0, 18).astype(np.int64)
    coverage = rng.integers(1, len(AGENCIES) + 1, len(names))
    posted = np.full((len(AGENCIES), len(names)), -1)
    for month in range(months):
        before = quality
        if month:
            quality = draw(rng, model.transition[quality])
        first = add_months(start, month)
        days = rng.integers(0, 28 if month else 1, len(names))
        dates = [first + dt.timedelta(days=int(day)) for day in days]
        for index in np.flatnonzero((quality == DEFAULT) & (before != DEFAULT)):
            yield Default(date=dates[index], issuer=names[index])
        for rank, (agency, symbols) in enumerate(AGENCIES.items()):
            notches = draw(rng, model.emission[quality])
            acts = (notches != posted[rank]) & (quality != DEFAULT) & (rank < coverage)
            posted[rank] = notches
            for index in np.flatnonzero(acts):
                yield Rating(
                    date=dates[index],
                    issuer=names[index],
                    agency=agency,
                    rating=symbols[notches[index]],
                    sector=SECTORS[index % len(SECTORS)],
                )


def _bonds(
    rng: np.random.Generator, names: list[str], start: dt.date, months: int
) -> Iterator[Event]:
    for name in names:
        yield Bond(
            date=start,
            bond=f"{name}-1",
            issuer=name,
            coupon=int(rng.integers(24, 56)) / 800,
            maturity=add_months(start.replace(day=15), months + int(rng.integers(12, 180))),
            holding=1_000_000,
        )


def _curve(rng: np.random.Generator, start: dt.date, end: dt.date) -> Iterator[Event]:
    """A short and a long Vasicek rate, blended by tenor."""
    means = np.array([CURVE["short_mean"], CURVE["long_mean"]])
    keep = np.exp(-CURVE["kappa"] / 252)
    shock = CURVE["sigma"] * np.sqrt((1 - keep**2) / (2 * CURVE["kappa"]))
    rates = means
    for date in weekdays(start, end):
        rates = means + keep * (rates - means) + shock * rng.standard_normal(2)
        yield from par_curve(date, rates[0], rates[1])


def par_curve(date: dt.date, short: float, long: float) -> Iterator[Event]:
    par = _SHORT_SHARE * short + (1 - _SHORT_SHARE) * long
    for tenor, value in zip(TENORS, par.tolist(), strict=True):
        yield Rate(date=date, series="SIM", tenor=tenor, value=round(value, 6))


def weekdays(start: dt.date, end: dt.date) -> list[dt.date]:
    days = (start + dt.timedelta(days=offset) for offset in range((end - start).days))
    return [day for day in days if day.weekday() < 5]

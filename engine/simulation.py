"""A seeded, simulated market whose true parameters are known."""

import datetime as dt
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .dates import PERIODS_A_YEAR, add_months
from .events import Bond, Default, Event, Rate, Rating
from .models.arrays import Floats, Ints
from .models.generator import balance
from .models.hmm import Hmm
from .models.migration import notch_generator, rating_model, transition_over
from .scale import DEFAULT, GRADES, MOODYS

_SECTORS = ("Energy", "Finance", "Health", "Industry", "Retail", "Technology", "Utilities")
_AGENCIES = {"S&P": GRADES, "Moody's": MOODYS, "Fitch": GRADES}
_TENORS = {"3M": 0.25, "6M": 0.5} | {f"{years}Y": years for years in (1, 2, 3, 5, 7, 10, 20, 30)}
_DOWNGRADE_STRESS = 1.5  # away from the engine's prior, so that there is something to learn
_NOISE = 0.002
_CURVE = {"short_mean": 0.025, "long_mean": 0.042, "kappa": 0.5, "sigma": 0.008, "blend_years": 4.0}


class Market(NamedTuple):
    """``events`` in date order, and the ``parameters`` that they were drawn from."""

    events: list[Event]
    parameters: dict[str, Any]


def simulate(
    *, seed: int = 0, issuers: int = 200, months: int = 36, start: dt.date = dt.date(2020, 1, 1)
) -> Market:
    """Ratings from the rating HMM, a par curve on weekdays, and one bond an issuer."""
    if issuers < 1 or months < 1 or seed < 0:
        raise ValueError("issuers and months must be at least 1, and seed at least 0")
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
        "simulated": True,
        "seed": seed,
        "grades": list(GRADES),
        "transition": transition_over(generator, 1.0).tolist(),
        "emission": model.emission.tolist(),
        "curve": dict(_CURVE),
    }
    return Market(sorted(events, key=lambda event: event.date), parameters)


def _draw(rng: np.random.Generator, laws: Floats) -> Ints:
    """One draw from each row."""
    return (laws.cumsum(axis=1)[:, :-1] <= rng.random((len(laws), 1))).sum(axis=1)


def _ratings(
    rng: np.random.Generator, model: Hmm, names: list[str], start: dt.date, months: int
) -> Iterator[Event]:
    quality = np.clip(np.rint(rng.normal(9, 4, len(names))), 0, 18).astype(np.int64)
    coverage = rng.integers(1, len(_AGENCIES) + 1, len(names))
    posted = np.full((len(_AGENCIES), len(names)), -1)
    for month in range(months):
        before = quality
        if month:
            quality = _draw(rng, model.transition[quality])
        first = add_months(start, month)
        days = rng.integers(0, 28 if month else 1, len(names))
        dates = [first + dt.timedelta(days=int(day)) for day in days]
        for index in np.flatnonzero((quality == DEFAULT) & (before != DEFAULT)):
            yield Default(date=dates[index], issuer=names[index])
        for rank, (agency, symbols) in enumerate(_AGENCIES.items()):
            notches = _draw(rng, model.emission[quality])
            acts = (notches != posted[rank]) & (quality != DEFAULT) & (rank < coverage)
            posted[rank] = notches
            for index in np.flatnonzero(acts):
                yield Rating(
                    date=dates[index],
                    issuer=names[index],
                    agency=agency,
                    rating=symbols[notches[index]],
                    sector=_SECTORS[index % len(_SECTORS)],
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
    means = np.array([_CURVE["short_mean"], _CURVE["long_mean"]])
    keep = np.exp(-_CURVE["kappa"] / 252)
    shock = _CURVE["sigma"] * np.sqrt((1 - keep**2) / (2 * _CURVE["kappa"]))
    scaled = np.array(list(_TENORS.values())) / _CURVE["blend_years"]
    short_share = -np.expm1(-scaled) / scaled
    rates = means
    for offset in range((end - start).days):
        date = start + dt.timedelta(days=offset)
        if date.weekday() < 5:
            rates = means + keep * (rates - means) + shock * rng.standard_normal(2)
            par = short_share * rates[0] + (1 - short_share) * rates[1]
            for tenor, value in zip(_TENORS, par.tolist(), strict=True):
                yield Rate(date=date, series="SIM", tenor=tenor, value=round(value, 6))

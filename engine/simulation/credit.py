"""The full market's issuers: true quality with momentum, lagging ratings, defaults and bonds."""

import copy
import datetime as dt
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..dates import add_months, period_of
from ..events import Bond, Default, Event, Rating
from ..models.arrays import Ints
from .cycle import Cycle
from .defaults import default_days, default_parameters, growth_series
from .issuer_markets import Life
from .plain import AGENCIES, SECTORS, draw

_STABLE, _SLIDING, _CLIMBING = range(3)
_WORST = 19
_UNSEEN_MONTHS = 24
# Monthly probabilities. Lists are by regime: stable, sliding, climbing.
_RATINGS: dict[str, Any] = {
    "down": [0.002, 0.17, 0.0],
    "up": [0.002, 0.0, 0.1],
    "switch": [[0.988, 0.005, 0.007], [0.07, 0.93, 0.0], [0.08, 0.0, 0.92]],
    # In a recession a slide starts this many times as often, and more so in one sector.
    "recession_slides": 3.0,
    "hit_sector": SECTORS[0],
    "hit_sector_slides": 25.0,
    # An agency posts what it sees only when it reviews the issuer.
    "review": dict(zip(AGENCIES, (0.5, 0.25, 0.15), strict=True)),
    # The probability that it rates an issuer a notch too high throughout; likewise too low.
    "bias": 0.12,
    # Each notch lower multiplies by this an issuer's odds of being the one that defaults.
    "default_odds": 1.8,
}
_HEADS = (
    *("Al", "Bran", "Cal", "Dor", "El", "Fen", "Gar", "Hal", "Is", "Jor", "Kel", "Lum"),
    *("Mar", "Nor", "Os", "Pel", "Quil", "Ros", "Sel", "Tor", "Ul", "Var", "Wen"),
)
_TAILS = (
    *("adra", "beck", "cott", "dane", "evia", "firth", "gate", "holm", "ion", "kirk"),
    *("lund", "mere", "nova", "oris", "quist", "ridge", "stow", "thorn", "vale", "wick"),
)


def credit_market(
    rng: np.random.Generator, issuers: int, cycle: Cycle
) -> tuple[list[Event], dict[str, Any], dict[str, Life]]:
    growth = growth_series(rng, cycle)
    default_dates = default_days(rng, issuers, growth, cycle.day(cycle.months))
    book = _Issuers(rng, issuers)
    events: list[Event] = [*growth]
    lives: dict[str, Life] = {}
    for month in cycle.span:
        first, end = cycle.day(month), cycle.day(month + 1)
        newcomers = book.fill()
        if month == cycle.span.start:
            book.settle()
        for name, notch in book.qualities():
            lives.setdefault(name, Life(period_of(first), [])).notches.append(notch)
        defaults = [*book.defaults([day for day in default_dates if first <= day < end])]
        # A rating that followed a default would bring the issuer back.
        gone = {default.issuer: default.date for default in defaults}
        ratings = book.ratings(first, newcomers)
        events += [one for one in ratings if one.date <= gone.get(one.issuer, end)]
        events += defaults
        if month >= 0:
            events += book.bonds(first, cycle, newcomers if month else np.arange(issuers))
        book.move(cycle.in_recession(month))
    return events, {"ratings": copy.deepcopy(_RATINGS), **default_parameters(issuers)}, lives


def _stem(number: int) -> str:
    """An invented name. The two lists' lengths have no common factor, so pairs do not repeat."""
    turn = number // (len(_HEADS) * len(_TAILS))
    return f"{_HEADS[number % len(_HEADS)]}{_TAILS[number % len(_TAILS)]}{turn + 1 if turn else ''}"


class _Issuers:
    """A fixed number of issuers, one a row. A new one replaces a defaulter the next month."""

    def __init__(self, rng: np.random.Generator, size: int) -> None:
        self._rng = rng
        self._vacant = np.ones(size, bool)
        self._entered = 0
        self._number, self._notch, self._regime, self._coverage = np.zeros((4, size), np.int64)
        self._bias, self._posted = np.zeros((2, len(AGENCIES), size), np.int64)
        self._sector = np.arange(size) % len(SECTORS)

    def _name(self, row: int) -> str:
        return f"{_stem(self._number.item(row))} {SECTORS[self._sector[row]]}"

    def qualities(self) -> Iterator[tuple[str, int]]:
        return ((self._name(row), notch) for row, notch in enumerate(self._notch.tolist()))

    def fill(self) -> Ints:
        rng, rows = self._rng, np.flatnonzero(self._vacant)
        # Defaults take the weakest, so those who replace them must be weak too.
        centre, width = (14, 2) if self._entered else (9.5, 3.5)
        self._notch[rows] = np.clip(np.rint(rng.normal(centre, width, len(rows))), 0, 17)
        self._number[rows] = self._entered + np.arange(len(rows))
        self._entered += len(rows)
        self._regime[rows] = _STABLE
        self._coverage[rows] = rng.choice([1, 2, 3], len(rows), p=[0.15, 0.4, 0.45])
        odds = [_RATINGS["bias"], 1 - 2 * _RATINGS["bias"], _RATINGS["bias"]]
        self._bias[:, rows] = rng.choice([-1, 0, 1], (len(AGENCIES), len(rows)), p=odds)
        self._posted[:, rows] = -1
        self._vacant[:] = False
        return rows

    def settle(self) -> None:
        """Live through some unseen months, so that slides and agencies' lags are under way."""
        for _ in range(_UNSEEN_MONTHS):
            for rank in range(len(AGENCIES)):
                self._review(rank)
            self.move(recession=False)

    def move(self, recession: bool) -> None:
        switch = np.array(_RATINGS["switch"])[self._regime]
        if recession:
            hit = self._sector == SECTORS.index(_RATINGS["hit_sector"])
            times = np.where(hit, _RATINGS["hit_sector_slides"], _RATINGS["recession_slides"])
            more = (self._regime == _STABLE) * switch[:, _SLIDING] * (times - 1)
            switch[:, _SLIDING] += more
            switch[:, _STABLE] -= more
        self._regime = draw(self._rng, switch)
        uniform = self._rng.random(len(self._notch))
        down, up = (np.array(_RATINGS[way])[self._regime] for way in ("down", "up"))
        self._notch = np.clip(self._notch + (uniform < down) - (uniform > 1 - up), 0, _WORST)

    def ratings(self, first: dt.date, newcomers: Ints) -> Iterator[Rating]:
        for rank, (agency, symbols) in enumerate(AGENCIES.items()):
            acts, days = self._review(rank), self._rng.integers(0, 28, len(self._notch))
            acts[newcomers], days[newcomers] = True, 0
            for row in np.flatnonzero(acts & (rank < self._coverage)).tolist():
                yield Rating(
                    date=first + dt.timedelta(days=int(days[row])),
                    issuer=self._name(row),
                    agency=agency,
                    rating=symbols[self._posted[rank, row]],
                    sector=SECTORS[self._sector[row]],
                )

    def _review(self, rank: int) -> np.ndarray:
        """Which of one agency's ratings change this month."""
        seen, posted = np.clip(self._notch + self._bias[rank], 0, _WORST), self._posted[rank]
        reviews = self._rng.random(len(seen)) < [*_RATINGS["review"].values()][rank]
        acts = (reviews | (posted < 0)) & (seen != posted)
        posted[acts] = seen[acts]
        return acts

    def defaults(self, days: list[dt.date]) -> Iterator[Default]:
        for day in days[: len(self._notch)]:
            odds = ~self._vacant * _RATINGS["default_odds"] ** self._notch
            row = int(self._rng.choice(len(odds), p=odds / odds.sum()))
            self._vacant[row] = True
            yield Default(date=day, issuer=self._name(row))

    def bonds(self, date: dt.date, cycle: Cycle, rows: Ints) -> Iterator[Event]:
        for row in rows.tolist():
            eighths = round(32 + 1.2 * 1.24 ** self._notch.item(row) + self._rng.normal(0, 2))
            months = cycle.months + int(self._rng.integers(12, 120))
            maturity = add_months(cycle.start.replace(day=15), months)
            yield Bond(
                date=date,
                bond=f"{_stem(self._number.item(row)).upper()} {eighths / 8:g} {maturity:%m/%y}",
                issuer=self._name(row),
                coupon=eighths / 800,
                maturity=maturity,
                holding=500_000 * int(self._rng.integers(1, 9)),
            )

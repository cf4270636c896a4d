"""An issuer's credit quality and early warnings."""

import datetime as dt
from typing import Literal

from pydantic import Field

from .base import FrozenModel
from .ratings import IssuerQuality


class ImpliedRating(FrozenModel):
    """One estimate from agencies and markets. ``notch`` is 0 for AAA, and ``se`` is in notches."""

    rating: str
    notch: float
    se: float


class IgnoredMove(FrozenModel):
    """A jump that is left out: a ``split``, or a ``bad_tick`` unless the next quote confirms it.

    ``ratio`` is the quote over the one before.
    """

    date: dt.date
    series: Literal["share", "cds", "bond"]
    taken_for: Literal["split", "bad_tick"]
    ratio: float


class MarketSignals(FrozenModel):
    """What an issuer's shares, spreads and accounts say, each with the date of its latest value.

    ``share_return`` is over a year and net of the book's median. ``spread_rating`` is the rating
    at which the issuer's spread would be usual. ``leverage`` is debt over assets, and ``coverage``
    EBIT over interest. ``stale`` names the inputs that have stopped, and so count for less.
    """

    share_date: dt.date | None = None
    share_return: float | None = None
    share_volatility: float | None = None
    spread_date: dt.date | None = None
    spread_rating: str | None = None
    accounts_date: dt.date | None = None
    leverage: float | None = None
    coverage: float | None = None
    distance_to_default: float | None = None
    stale: list[Literal["shares", "spreads", "accounts"]] = Field(default_factory=list)
    ignored: IgnoredMove | None = None


class PdDrivers(FrozenModel):
    """The factors by which each input multiplies the odds of default within a year.

    Their product takes ``pd`` to ``pd_now``. One is None if its input is missing or left out.
    ``stale`` names the inputs that have stopped, and ``note`` says what was done about it.
    """

    implied_rating: float | None = None
    outlook: float | None = None
    grade_spreads: float | None = None
    defaults: float | None = None
    stale: list[Literal["grade_spreads", "defaults"]] = Field(default_factory=list)
    note: str | None = None


class IssuerResult(IssuerQuality):
    """Agency ratings, implied rating, PD by horizon in years and 12-month downgrade risk.

    ``quality`` is the rating model's probability for each grade. ``fallen_angel`` is, by agency,
    the probability that an investment-grade rating is below investment grade in 12 months.
    ``flags`` are the warnings that stand, and ``reasons`` explain them. ``old_ratings`` names the
    agencies whose rating fresher evidence contradicts. The status is ``stale`` when the feed of
    ratings has stopped. ``pd`` is through the cycle, and ``pd_now`` point in time.
    """

    kind: Literal["issuer"] = "issuer"
    name: str | None = None
    aliases: list[str] = Field(default_factory=list)
    parent: str | None = None
    country: str | None = None
    fallen_angel: dict[str, float | None] = Field(default_factory=dict)
    flags: list[str] = Field(default_factory=list)
    reasons: list[str] = Field(default_factory=list)
    implied: ImpliedRating | None = None
    old_ratings: list[str] = Field(default_factory=list)
    signals: MarketSignals | None = None
    spreads: dict[str, float] = Field(default_factory=dict)
    spreads_as_of: dt.date | None = None
    spreads_note: str | None = None
    pd_now: dict[str, float | None] = Field(default_factory=dict)
    pd_drivers: PdDrivers | None = None
    exposure: float | None = None
    exposures: dict[str, float | None] = Field(default_factory=dict)
    exposure_at_face: float = 0.0

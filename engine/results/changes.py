"""What has moved in a book since a date, and what that means in money."""

import datetime as dt
from typing import Literal

from pydantic import Field

from .base import FrozenModel

ChangeType = Literal["rating", "risk", "share", "spread", "price"]


class Change(FrozenModel):
    """One issuer's news of one type, or one bond's. Amounts are in the book's currency.

    ``before`` and ``after`` are, by ``type``: an agency's rating, the 12-month downgrade risk or
    the one-year PD (``measure`` says which), the share price, the 5-year spread, the clean price.
    ``exposure`` is the market value held, and ``profit`` what it has made since the date.
    ``at_risk`` is the loss on it that this news stands for: 0 for a gain, or if none is held.
    A bond's news also has ``issuer_exposure`` and ``issuer_profit``, of all its issuer's holdings.
    """

    type: ChangeType
    issuer: str | None
    bond: str | None = None
    date: dt.date
    measure: str
    before: float | str | None
    after: float | str | None
    worse: bool
    reason: str
    held: bool = False
    exposure: float = 0.0
    at_risk: float = 0.0
    profit: float | None = None
    issuer_exposure: float | None = None
    issuer_profit: float | None = None


class MarketMove(FrozenModel):
    """A tenor of a curve that discounts, or a grade's spread. ``date`` is that of ``after``."""

    type: Literal["curve", "spread"]
    name: str
    tenor: str
    date: dt.date
    before: float
    after: float


class ProfitSplit(FrozenModel):
    """The six parts add up to ``total``. ``ratings`` includes defaults, and ``carry`` coupons.

    ``other`` is the rest: what the rating model has learned with no action, and amended terms.
    """

    total: float
    rates: float
    spreads: float
    ratings: float
    carry: float
    exchange: float
    other: float


class IssuerProfit(ProfitSplit):
    issuer: str | None


class Profit(ProfitSplit):
    """On today's holdings, as if held throughout: ``total`` is ``value - value_before + paid``.

    ``paid`` is coupons and principal. ``left_out`` counts holdings with no value on either date.
    ``issuers`` has those with the largest profit or loss.
    """

    value_before: float
    value: float
    paid: float
    bonds: int
    left_out: int
    issuers: list[IssuerProfit]


class Changes(FrozenModel):
    """From the end of ``since`` to ``as_of``. ``items`` come most money at risk first.

    ``total`` and ``counts`` are from before the limit. ``profit`` is None if nothing is held.
    """

    since: dt.date
    as_of: dt.date
    portfolio: str | None
    currency: str
    items: list[Change] = Field(default_factory=list)
    total: int = 0
    counts: dict[ChangeType, int] = Field(default_factory=dict)
    markets: list[MarketMove] = Field(default_factory=list)
    profit: Profit | None = None
    notes: list[str] = Field(default_factory=list)

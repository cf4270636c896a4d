"""The engine's public names. ``docs/python.md`` lists what else is public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import CreditstreamError, InvalidEvent
from .events import (
    Accounts,
    Acknowledgement,
    Bond,
    Clock,
    Covariate,
    Curve,
    Default,
    Event,
    Issuer,
    IssuerSpread,
    ListEntry,
    Position,
    Price,
    Quote,
    Rate,
    Rating,
    Share,
    Spread,
    Statistics,
    parse_event,
)
from .results import (
    Alert,
    BondResult,
    CorrelationResult,
    CurveResult,
    DefaultsResult,
    IssuerResult,
    MigrationResult,
    PopulationResult,
    PortfolioResult,
    RateResult,
    Rejected,
    Removed,
    Result,
    parse_result,
)
from .results.backtest import BacktestResult
from .results.changes import Changes
from .results.ratings import QualityHistory
from .results.valuation import WhatIf
from .settings import RatingSettings, Settings, ValuationSettings

if TYPE_CHECKING:
    from .book.backtest import backtest
    from .book.book import Book
    from .book.changes import changes
    from .book.quality_history import quality_history
    from .book.what_if import what_if
    from .correlation.fit import fit_correlation
    from .defaults.fit import fit_defaults
    from .population.fit import fit_population
    from .rates.fit import fit_rates
    from .ratings.fit import fit_rating_pools, fit_ratings
    from .simulation import simulate

__all__ = [
    "Accounts",
    "Acknowledgement",
    "Alert",
    "BacktestResult",
    "Bond",
    "BondResult",
    "Book",
    "Changes",
    "Clock",
    "CorrelationResult",
    "Covariate",
    "CreditstreamError",
    "Curve",
    "CurveResult",
    "Default",
    "DefaultsResult",
    "Event",
    "InvalidEvent",
    "Issuer",
    "IssuerResult",
    "IssuerSpread",
    "ListEntry",
    "MigrationResult",
    "PopulationResult",
    "PortfolioResult",
    "Position",
    "Price",
    "QualityHistory",
    "Quote",
    "Rate",
    "RateResult",
    "Rating",
    "RatingSettings",
    "Rejected",
    "Removed",
    "Result",
    "Settings",
    "Share",
    "Spread",
    "Statistics",
    "ValuationSettings",
    "WhatIf",
    "backtest",
    "changes",
    "fit_correlation",
    "fit_defaults",
    "fit_population",
    "fit_rates",
    "fit_rating_pools",
    "fit_ratings",
    "parse_event",
    "parse_result",
    "quality_history",
    "simulate",
    "what_if",
]  # fmt: skip

# Loaded on first use, so that commands that compute nothing do not import the compiler.
_LAZY = {
    "Book": ".book.book",
    "backtest": ".book.backtest",
    "changes": ".book.changes",
    "fit_correlation": ".correlation.fit",
    "fit_defaults": ".defaults.fit",
    "fit_population": ".population.fit",
    "fit_rates": ".rates.fit",
    "fit_rating_pools": ".ratings.fit",
    "fit_ratings": ".ratings.fit",
    "quality_history": ".book.quality_history",
    "simulate": ".simulation",
    "what_if": ".book.what_if",
}


def __getattr__(name: str) -> Any:
    if name in _LAZY:
        return getattr(import_module(_LAZY[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

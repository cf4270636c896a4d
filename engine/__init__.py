"""The engine's public names. ``docs/python.md`` lists what else is public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import CreditstreamError
from .events import (
    Bond,
    Clock,
    Covariate,
    Default,
    Event,
    InvalidEvent,
    Quote,
    Rate,
    Rating,
    Spread,
    parse_event,
)
from .results import (
    Alert,
    BondResult,
    CurveResult,
    IssuerResult,
    MigrationResult,
    Rejected,
    Result,
    parse_result,
)
from .settings import RatingSettings, Settings, ValuationSettings

if TYPE_CHECKING:
    from .book import Book
    from .simulation import simulate

__all__ = [
    "Alert", "Bond", "BondResult", "Book", "Clock", "Covariate", "CreditstreamError",
    "CurveResult", "Default", "Event", "InvalidEvent", "IssuerResult", "MigrationResult",
    "Quote", "Rate", "Rating", "RatingSettings", "Rejected", "Result", "Settings", "Spread",
    "ValuationSettings", "parse_event", "parse_result", "simulate",
]  # fmt: skip

# Loaded on first use, so that commands that compute nothing do not import the compiler.
_LAZY = {
    "Book": ".book",
    "backtest": ".fitting.backtest",
    "fit_correlation": ".fitting.correlation",
    "fit_defaults": ".fitting.defaults",
    "fit_population": ".fitting.population",
    "fit_rates": ".fitting.rates",
    "fit_ratings": ".fitting.ratings",
    "quality_history": ".fitting.smoothing",
    "simulate": ".simulation",
    "what_if": ".scenarios",
}


def __getattr__(name: str) -> Any:
    if name in _LAZY:
        return getattr(import_module(_LAZY[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

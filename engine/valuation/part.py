"""Curves and bond values in a book, with the alerts for large moves in them."""

from collections.abc import Sequence
from typing import Any

from ..core.part import Changes, Context, Part, Step
from ..rates.part import RatesPart
from ..ratings.part import RatingsPart
from ..results import Result
from .bonds.table import BondTable
from .curves.market_tracker import MarketTracker
from .issuer_curves.history import QUOTE_TYPES
from .moves.tracker import MoveTracker
from .ratings_as_of import RATING_EVENTS
from .tracker import ValueTracker


class ValuationPart(Part):
    """``exchange_rates_moved`` is of the last step, in a book with foreign bonds."""

    name = "valuation"
    version = 12
    kinds = ("curve", "bond")
    event_types = ("rate", "curve", "spread", "bond", "position", "clock")
    event_types += (*RATING_EVENTS, *QUOTE_TYPES)
    sections = ("valuation",)
    needs = (RatingsPart,)
    reads = (RatesPart,)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        settings, store, facts = context.settings.valuation, context.store, context.facts
        self._ratings = context.part(RatingsPart)
        bonds = BondTable(settings, store, context.book)
        self._markets = MarketTracker(settings, store, facts, context.result, bonds.lists)
        self.tracker = ValueTracker(context, bonds, self._markets, self._ratings.tracker)
        self._moves = MoveTracker(context, self._markets, self.tracker, self._ratings)
        self.exchange_rates_moved = False

    def advance(self, step: Step) -> Changes:
        facts, issuers = step.new_facts, self._ratings.changed_issuers
        market = self._markets.update(facts.of("rate", "curve", "spread"), step.changed["rate"])
        bonds = self.tracker.update(step, issuers, market, bool(step.changed["migration"]))
        if self.context.wants_alerts:
            self._moves.advance(step, market)
        self.exchange_rates_moved = market.exchange_rates
        quoted = self.tracker.quoted
        bonds = [*bonds, *quoted.priced] if quoted.priced else bonds
        return {"curve": market.curves, "bond": bonds, "issuer": quoted.issuers}

    def can_undo(self, step: Step) -> bool:
        undone = ("position", *RATING_EVENTS, *QUOTE_TYPES)
        return all(event.type in undone for event in step.new_facts.retracted)

    def adds_to(self) -> tuple[str, ...]:
        return ("issuer",) if self.context.facts.periods(QUOTE_TYPES) else ()

    def additions(self, kind: str, key: str) -> dict[str, Any]:
        return self.tracker.curves.issuer_fields(key) if kind == "issuer" else {}

    def prepare(self, kind: str, keys: Sequence[str]) -> None:
        if kind == "bond":
            self.tracker.prepare(keys)

    def get(self, kind: str, key: str) -> Result | None:
        return self._markets.curve_result(key) if kind == "curve" else self.tracker.result(key)

"""The portfolio in a book. Its simulation is slow, so it runs as a job."""

from typing import Any

from ..core.part import Changes, Context, Job, Part, Step
from ..correlation.part import CorrelationPart
from ..results import Result
from ..valuation.bonds.cashflows import Terms
from ..valuation.part import ValuationPart
from ..valuation.pricer import BondPricer
from .issuer_exposure import IssuerExposures
from .report import Portfolio, correlation_of


class PortfolioPart(Part):
    name = "portfolio"
    version = 5
    kinds = slow_kinds = ("portfolio",)
    event_types = ("position",)
    sections = ("valuation",)
    needs = (ValuationPart,)
    reads = (CorrelationPart,)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._settings = context.settings.valuation
        self._valuation = context.part(ValuationPart)
        self.values = self._valuation.tracker
        self._exposures = IssuerExposures(self.values)
        self._is_new = True

    def advance(self, step: Step) -> Changes:
        is_new, self._is_new = self._is_new, False
        recorrelated = self._settings.correlation_group in step.changed["correlation"]
        all_moved = self._valuation.exchange_rates_moved or self.values.quoted.market_moved
        bonds, changed = self.values.bonds, step.changed["bond"]
        if bonds.ever_held and (is_new or changed or all_moved or recorrelated or step.new_facts):
            issuers = self._exposures.update(changed, all_moved)
            return {"portfolio": bonds.positions.portfolios, "issuer": issuers}
        return {}

    def adds_to(self) -> tuple[str, ...]:
        return ("issuer",) if self.context.facts.periods(["bond"]) else ()

    def additions(self, kind: str, key: str) -> dict[str, Any]:
        return self._exposures.fields(key) if kind == "issuer" else {}

    def can_undo(self, step: Step) -> bool:
        return True

    def get(self, kind: str, key: str) -> Result | None:
        return self.job(kind, key)()

    def job(self, kind: str, key: str) -> Job:
        return self.portfolio(self.values.bonds.terms, self.values.pricer, key).result

    def portfolio(self, terms: Terms, pricer: BondPricer, key: str | None = None) -> Portfolio:
        """A portfolio's holdings with these terms, in this pricer's market."""
        group = self._settings.correlation_group
        fit = self.context.result("correlation", group) if group else None
        correlation = correlation_of(self._settings, fit)
        return Portfolio(key or self.context.book, self.values.bonds, terms, pricer, correlation)

"""A portfolio's result: its value, its loss from migration and default, and its spread risk."""

import datetime as dt
from typing import Any, NamedTuple

import numpy as np

from ..models.arrays import Ints
from ..results.valuation import LossDistribution, PortfolioResult
from ..valuation.bonds.cashflows import Terms
from ..valuation.curves.market import conversions, join_notes, why_no_curve
from ..valuation.pricer import BondPricer, BondValues, Status
from .contributions import contribution_fields
from .copula import Copula
from .correlation import Correlation
from .exposures import DEFAULT_OUTCOMES, Outlook, outcomes_of
from .holdings import Holdings, sums
from .implied_ratings import imply_ratings
from .left_out import describe, lacking, left_out_fields, missing_holdings
from .loss_distribution import LossSample, Simulation, simulate_loss
from .notes import holding_notes
from .obligors import Issuers, Obligors, obligors_of
from .spread_risk import spread_var
from .spread_volatility import SpreadVolatility

_QUANTILES = (0.01, 0.05, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99, 0.995, 0.999, 0.9999)
_BINS = 60


class Portfolio(NamedTuple):
    """Copies of all that the result needs, so that it can be worked out in another thread.

    ``rows`` of the ``BondTable`` rise, and the next three fields go with them. The ``holding`` in
    ``terms`` is this portfolio's. Without ``values``, ``pricer`` must have marks by holding.
    ``day`` is that of the latest position.
    """

    key: str
    day: int
    rows: Ints
    names: list[str]
    terms: Terms
    lacks_terms_from: Ints
    without_terms: dict[str, float]
    issuers: Issuers
    pricer: BondPricer
    outlook: Outlook
    correlation: Correlation
    volatility: SpreadVolatility
    values: BondValues | None = None
    omissions: str | None = None


class Report(NamedTuple):
    result: PortfolioResult
    simulation: Simulation | None


def report(portfolio: Portfolio, base: Simulation | None = None) -> Report:
    """``base`` is the simulation of the same portfolio before a scenario."""
    pricer, home = portfolio.pricer, portfolio.pricer.settings.currency
    # By name, so that sums do not depend on the order in which bonds arrived.
    order = np.array(sorted(range(len(portfolio.names)), key=portfolio.names.__getitem__), np.int64)
    names, terms = [portfolio.names[place] for place in order.tolist()], portfolio.terms[order]
    known = portfolio.values
    values = known.take(order) if known else pricer.value(portfolio.terms, order)
    imply_ratings(terms, values, pricer)
    rates = conversions(pricer.market, pricer.lists.currencies.names)[terms["currency"]]
    face = terms["holding"] * np.where(values.status == Status.MATURED, 1.0, rates)
    obligors, owners = obligors_of(portfolio.issuers, terms, names, face)
    held = Holdings(terms, values, face, owners)

    priced = np.isfinite(held.market_value)
    out = np.flatnonzero(~priced)
    reasons = lacking(terms[out], pricer) * np.isnan(values.marks["clean"][out])
    missing = missing_holdings(
        [names[place] for place in out.tolist()],
        terms[out],
        reasons,
        portfolio.without_terms,
        pricer,
    )
    fields: dict[str, Any] = left_out_fields(missing) | {
        "key": portfolio.key,
        "as_of": dt.date.fromordinal(values.day.max(initial=portfolio.day)),
        "currency": home,
        "horizon": portfolio.outlook.horizon,
        "bonds": int((priced & (values.status != Status.MATURED)).sum()),
    }
    notes = [portfolio.omissions]
    if missing:
        notes.append(f"Holdings left out because they cannot be valued: {describe(missing, home)}.")
    if names:
        notes += holding_notes(held, names, portfolio.lacks_terms_from[order], pricer)
    if missing and not fields["bonds"]:
        if (values.status == Status.NO_CURVE).any():
            notes.append(why_no_curve(pricer.market, pricer.settings, home))
        return Report(PortfolioResult(status="no_values", note=join_notes(*notes), **fields), None)

    risk, simulation = _risk(portfolio, held, obligors, base)
    fields |= risk | {"value": held.market_value[priced].sum()}
    if fields["expected_loss"] < 0 < fields["default_expected_loss"]:
        notes.append("At these spreads, upgrades are expected to gain more than is lost.")
    if held.at_risk.any():
        notes += (
            portfolio.outlook.climate.note,
            portfolio.correlation.note,
            portfolio.volatility.note,
        )
    status = "partial" if missing else "ok"
    return Report(PortfolioResult(status=status, note=join_notes(*notes), **fields), simulation)


def _risk(
    portfolio: Portfolio, held: Holdings, obligors: Obligors, base: Simulation | None
) -> tuple[dict[str, Any], Simulation]:
    pricer, correlation, volatility = portfolio.pricer, portfolio.correlation, portfolio.volatility
    settings, confidence, rho = pricer.settings, pricer.settings.confidence, correlation.rho
    exposures, notch, recovery = outcomes_of(held, obligors, pricer, portfolio.outlook)
    copula = Copula(rho, rho + (1 - rho) * settings.sector_share, settings.recovery_correlation)
    sizes = settings.scenarios, settings.named_issuers
    simulation = simulate_loss(exposures, copula, confidence, *sizes, settings.seed, base)
    total, defaults, tail, in_tail, *_ = simulation
    means = exposures.probability * exposures.loss
    errors = (*total.errors(confidence), defaults.errors(confidence)[0])
    counted = held.owner[(held.owner >= 0) & (held.values.status != Status.MATURED)]
    losses = means.sum(axis=1), in_tail
    fields = contribution_fields(held, obligors, notch, losses, settings.named_issuers) | {
        "expected_loss": means.sum(),
        "credit_var": tail.quantile,
        "expected_shortfall": tail.shortfall,
        "unexpected_loss": tail.quantile - means.sum(),
        "default_expected_loss": means[:, :DEFAULT_OUTCOMES].sum(),
        "default_var": defaults.risk(confidence)[0],
        "recovery": recovery,
        "se": dict(zip(("credit_var", "expected_shortfall", "default_var"), errors, strict=True)),
        "confidence": confidence,
        "rho": rho,
        "rho_source": correlation.source,
        "sector_rho": copula.sector_rho,
        "correlation_group": correlation.group,
        "scenarios": len(total.loss),
        "seed": settings.seed,
        "issuers": len(np.unique(obligors.family[counted])),
        "distribution": _distribution(total),
        "spread_var": spread_var(held, obligors.family, notch, pricer, volatility),
        "spread_days": settings.spread_days,
        "spread_volatility": volatility.sigma,
        "spread_rho": volatility.rho,
        "spread_source": volatility.source,
    }
    return fields, simulation


def _distribution(sample: LossSample) -> LossDistribution:
    """The outer bins also hold what lies beyond the 0.1% and 99.99% quantiles."""
    order = sample.loss.argsort()
    places = np.searchsorted(np.cumsum(sample.weight[order]), [0.001, *_QUANTILES])
    low, *quantiles = sample.loss[order.take(places, mode="clip")].tolist()
    width = max(quantiles[-1] - low, 1e-6 * abs(low)) or 1.0
    bins = np.clip((sample.loss - low) / width * _BINS, 0, _BINS - 1).astype(np.int64)
    return LossDistribution(
        edges=np.linspace(low, low + width, _BINS + 1).tolist(),
        probability=sums(bins, sample.weight, _BINS).tolist(),
        quantiles=dict(zip(map(str, _QUANTILES), quantiles, strict=True)),
    )

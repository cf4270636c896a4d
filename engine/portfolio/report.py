"""The holdings of a book: their value, and their loss over a year from migration and default."""

import datetime as dt
from typing import Any, NamedTuple

import numpy as np

from ..models.arrays import Floats, Ints
from ..results import CorrelationResult, Result
from ..results.valuation import Contribution, LossDistribution, PortfolioResult
from ..settings import ValuationSettings
from ..valuation.bonds.cashflows import Terms
from ..valuation.bonds.fixed import DIRTY
from ..valuation.bonds.table import BondTable
from ..valuation.curves.market import conversions, join_notes, why_no_curve
from ..valuation.issuer_curves.model.records import GRADE
from ..valuation.pricer import DEFAULT_FREE, BondPricer, Status
from ..valuation.report import BondReporter
from .currencies import currency_notes
from .exposures import DEFAULT_OUTCOMES, Holdings, exposures_of, sums
from .loss_distribution import LossSample, simulate_loss
from .marked import imply_ratings, mark_notes

_QUANTILES = (0.01, 0.05, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99, 0.995, 0.999, 0.9999)
_BINS = 60


class Correlation(NamedTuple):
    rho: float
    group: str | None
    note: str | None


def correlation_of(settings: ValuationSettings, fit: Result | None) -> Correlation:
    """``fit`` is the result of the chosen group, if there is one."""
    group = settings.correlation_group
    if not isinstance(fit, CorrelationResult) or fit.rho is None or fit.status == "warming_up":
        why = f"{group} has no fit yet" if group else "no group is chosen"
        note = f"The correlation is the default, {settings.correlation:g}: {why}."
        return Correlation(settings.correlation, None, note)
    if fit.rho < 0:
        return Correlation(0.0, group, f"The correlation of {group} is negative; 0 is used.")
    note = None if fit.status == "ok" else f"The fit of {group} is {fit.status}."
    return Correlation(min(fit.rho, 1.0), group, note)


class Portfolio:
    """Copies what it needs when made, so that ``result`` can run in another thread."""

    def __init__(
        self, key: str, bonds: BondTable, terms: Terms, pricer: BondPricer, correlation: Correlation
    ) -> None:
        self._key, self._correlation = key, correlation
        terms = self._terms = terms[: len(bonds.names)].copy()
        terms["holding"] = [bonds.faces(row).get(key, 0.0) for row in range(len(terms))]
        self._held = np.flatnonzero((terms["holding"] != 0) & ~terms["removed"])
        self._pricer = pricer.snapshot(self._held)
        self._names, self._issuers, self._unsupported = (
            [*bonds.names],
            [*bonds.issuers],
            [*bonds.ignored],
        )
        self._unstyled_calls = dict(bonds.unstyled_calls)

    def result(self) -> PortfolioResult | None:
        terms, pricer = self._terms, self._pricer
        if not (held := self._held.tolist()):
            return None
        # By name, so that sums do not depend on the order in which bonds arrived.
        rows = np.array(sorted(held, key=self._names.__getitem__))
        values = pricer.value(terms, rows, measures=False)
        imply_ratings(terms, rows, values, pricer)
        rates = conversions(pricer.market, pricer.lists.currencies.names)[terms["currency"][rows]]
        face = terms["holding"][rows] * np.where(values.status == Status.MATURED, 1.0, rates)
        obligors, owners = self._rank(rows, face)
        holdings = Holdings(terms[rows], values, face, owners)
        market_value = values.figures[:, DIRTY] * face / 100
        priced = np.isfinite(market_value)
        fields: dict[str, Any] = {
            "key": self._key,
            "as_of": dt.date.fromordinal(values.day.max()),
            "currency": pricer.settings.currency,
            "bonds": int((priced & (values.status != Status.MATURED)).sum()),
            "left_out": int((~priced).sum()),
            "left_out_face": np.abs(np.where(np.isnan(face), terms["holding"][rows], face))[
                ~priced
            ].sum(),
        }
        notes = self._notes(rows, holdings, priced)
        if fields["left_out"] and not fields["bonds"]:
            if (values.status == Status.NO_CURVE).any():
                notes.append(why_no_curve(pricer.market, pricer.settings, fields["currency"]))
            return PortfolioResult(status="no_values", note=join_notes(*notes), **fields)
        fields["value"] = market_value[priced].sum()
        fields |= self._risk(holdings, obligors, market_value)
        if fields["expected_loss"] < 0 < fields["default_expected_loss"]:
            notes.append("At these spreads, upgrades are expected to gain more than is lost.")
        status = "partial" if fields["left_out"] else "ok"
        return PortfolioResult(
            status=status, note=join_notes(*notes, self._correlation.note), **fields
        )

    def _notes(self, rows: Ints, held: Holdings, priced: np.ndarray) -> list[str | None]:
        values, currencies = held.values, self._pricer.lists.currencies.names
        live, left_out = (values.status == Status.OK) & priced, int((~priced).sum())
        days, calls = zip(rows.tolist(), values.day.tolist(), strict=True), self._unstyled_calls
        lapsed = [row for row, day in days if row in calls and calls[row][1] <= day]
        unsupported = int(np.isin(rows[live], self._unsupported + lapsed).sum())
        reporter, day = BondReporter(self._pricer), int(values.day.max())
        segment = np.where(values.marks["basis"] == GRADE, values.segment, DEFAULT_FREE)
        kinds = np.unique(segment[live] * len(currencies) + held.terms["currency"][live])
        longest: dict[str, str] = {}
        for segment, code in (divmod(kind, len(currencies)) for kind in kinds.tolist()):
            note = reporter.sources(segment, currencies[code], day)["note"] or ""
            notes = note, longest.get(currencies[code], "")
            longest[currencies[code]] = max(sorted(notes), key=len)
        names = [self._names[row] for row in rows.tolist()]
        return [
            f"Holdings left out because they cannot be valued: {left_out:,}." if left_out else None,
            *mark_notes(held, priced, self._pricer),
            *currency_notes(self._pricer, names, held, priced),
            f"Holdings valued without some of their terms: {unsupported:,}."
            if unsupported
            else None,
            *dict.fromkeys(longest[currency] for currency in sorted(longest)),
        ]

    def _risk(self, held: Holdings, obligors: list[str], market_value: Floats) -> dict[str, Any]:
        settings, confidence = self._pricer.settings, self._pricer.settings.confidence
        exposures, owners = exposures_of(held, len(obligors), self._pricer), held.owner
        counted = (owners >= 0) & (held.values.status != Status.MATURED)
        total, defaults, tail = simulate_loss(
            exposures,
            *(self._correlation.rho, confidence, settings.scenarios),
            *(settings.named_issuers, settings.seed),
        )
        means = exposures.probability * exposures.loss
        value = sums(owners + 1, np.nan_to_num(market_value), len(obligors) + 1)[1:]
        var, shortfall = total.risk(confidence)
        errors = (*total.errors(confidence), defaults.errors(confidence)[0])
        return self._contributions(obligors, np.column_stack([value, means.sum(axis=1), tail])) | {
            "expected_loss": means.sum(),
            "credit_var": var,
            "expected_shortfall": shortfall,
            "unexpected_loss": var - means.sum(),
            "default_expected_loss": means[:, :DEFAULT_OUTCOMES].sum(),
            "default_var": defaults.risk(confidence)[0],
            "se": dict(
                zip(("credit_var", "expected_shortfall", "default_var"), errors, strict=True)
            ),
            "confidence": confidence,
            "rho": self._correlation.rho,
            "correlation_group": self._correlation.group,
            "scenarios": len(total.loss),
            "seed": settings.seed,
            "issuers": len(np.unique(owners[counted])),
            "distribution": _distribution(total),
        }

    def _rank(self, rows: Ints, face: Floats) -> tuple[list[str], Ints]:
        """The obligors held, largest face first, and each holding's place among them, or -1.

        A rated bond with no issuer is its own obligor. A scenario leaves the ranks alone, so each
        obligor meets the same random numbers in it.
        """
        obligor = self._terms["issuer"][rows].astype(np.int64)
        alone = np.flatnonzero((obligor < 0) & (self._terms["rating"][rows] >= 0))
        obligor[alone] = len(self._issuers) + np.arange(len(alone))
        names = [*self._issuers, *(self._names[row] for row in rows[alone].tolist())]
        size = sums(obligor + 1, np.nan_to_num(np.abs(face)), len(names) + 1)[1:].tolist()
        held = sorted(np.unique(obligor[obligor >= 0]).tolist(), key=lambda i: (-size[i], names[i]))
        place = np.full(len(names) + 1, -1)
        place[held] = np.arange(len(held))
        return [names[one] for one in held], place[obligor]

    def _contributions(self, obligors: list[str], figures: Floats) -> dict[str, Any]:
        def named(issuer: str, row: Floats) -> Contribution:
            value, mean, tail = row.tolist()
            return Contribution(
                issuer=issuer, value=value, expected_loss=mean, expected_shortfall=tail
            )

        order = np.argsort(-np.abs(figures[:, -1]), kind="stable")
        shown, rest = np.split(order, [self._pricer.settings.named_issuers])
        return {
            "contributions": [named(obligors[i], figures[i]) for i in shown],
            "others": named(f"{len(rest):,} others", figures[rest].sum(axis=0))
            if len(rest)
            else None,
        }


def _distribution(sample: LossSample) -> LossDistribution:
    """The outer bins also hold what lies beyond the 0.1% and 99.99% quantiles."""
    levels = np.array([0.001, *_QUANTILES])
    low, *quantiles = np.quantile(sample.loss, levels, weights=sample.weight, method="inverted_cdf")
    width = max(quantiles[-1] - low, 1e-6 * abs(low)) or 1.0
    bins = np.clip((sample.loss - low) / width * _BINS, 0, _BINS - 1).astype(np.int64)
    return LossDistribution(
        edges=np.linspace(low, low + width, _BINS + 1).tolist(),
        probability=sums(bins, sample.weight, _BINS).tolist(),
        quantiles=dict(zip(map(str, _QUANTILES), quantiles, strict=True)),
    )

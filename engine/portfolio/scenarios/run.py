"""Revalues the bonds that a scenario touches, and the portfolios that hold them."""

import math
from typing import NamedTuple

import numpy as np

from ...errors import CreditstreamError
from ...models.arrays import Ints
from ...results.valuation import BondChange, PortfolioChange, WhatIf
from ...settings.valuation import LONGEST_HORIZON, SHORTEST_HORIZON
from ...valuation.bonds.cashflows import Terms
from ...valuation.bonds.fixed import DIRTY
from ...valuation.bulk_report import plain_results
from ...valuation.curves.market import conversions, join_notes, why_no_curve
from ...valuation.pricer import BondPricer, BondValues
from ...valuation.report import BondReporter
from ..implied_ratings import imply_ratings
from ..part import PortfolioPart
from ..report import Portfolio, report
from .markets import shift_market
from .marks import scenario_marks
from .ratings import Rerating, cuts_of
from .scenario import Scenario, some_of


class _Revalued(NamedTuple):
    """The ``rows`` that are touched, rising; their ``terms`` and ``values`` under the scenario,
    and the ``change`` in each dirty price. ``moves`` are those of ``Rerating``."""

    rows: Ints
    terms: Terms
    values: BondValues
    change: np.ndarray
    pricer: BondPricer
    moves: dict[int, tuple[float, float]]
    note: str | None


def run_scenario(part: PortfolioPart, scenario: Scenario) -> WhatIf:
    """Only copies of the book's state are changed."""
    base, keys = part.values.pricer, part.faces.portfolios
    if not part.values.bonds.names:
        raise CreditstreamError("the book has no bonds to value")
    if not base.market.discounting:
        why = why_no_curve(base.market, base.settings, base.settings.currency)
        raise CreditstreamError(f"no bond can be valued: {why}")
    if scenario.horizon is not None and not SHORTEST_HORIZON <= scenario.horizon <= LONGEST_HORIZON:
        raise CreditstreamError(
            f"a horizon of {scenario.horizon:g} is not from {SHORTEST_HORIZON:g} to "
            f"{LONGEST_HORIZON:g} years"
        )
    if (chosen := scenario.portfolio) is not None and chosen not in keys:
        raise CreditstreamError(
            f"there is no portfolio {chosen}; the book has {some_of(keys) or 'none'}"
        )
    keys = [chosen] if chosen else sorted(keys, key=lambda key: key != part.context.book)
    revalued = _revalue(part, scenario)
    is_shared = revalued.pricer.market is not base.market or scenario.horizon is not None
    reached = [key for key in keys[1:] if is_shared or _holds(part, key, revalued.rows)]
    changes = [_change(part, key, revalued, scenario.horizon) for key in (*keys[:1], *reached)]
    return WhatIf(
        bonds=_bond_changes(part, revalued, chosen),
        before=changes[0].before if changes else None,
        after=changes[0].after if changes else None,
        other_portfolios=changes[1:],
        note=revalued.note,
    )


def _revalue(part: PortfolioPart, scenario: Scenario) -> _Revalued:
    bonds, base, register = part.values.bonds, part.values.pricer, part.register
    shifted = shift_market(
        base.market, scenario, part.context.facts, base.settings.stale_quote_days
    )
    cuts, rows = cuts_of(scenario, bonds, register), np.arange(len(bonds.names))
    if shifted.market is base.market:
        rows = np.flatnonzero(np.isin(bonds.terms["issuer"][rows], [*cuts]))
    before, old = bonds.terms[rows], part.values.values_of(rows)
    imply_ratings(before, old, base)
    qualities, terms = (base.qualities.copy(), before.copy()) if cuts else (base.qualities, before)
    rerating = Rerating(qualities, terms, old)
    rerating.apply(cuts, bonds, register)
    pricer = BondPricer(base.settings, base.lists, qualities, shifted.market, base.clock)
    if base.marks:
        moves = [shifted.replay.of_issuers.get(name, math.nan) for name in bonds.issuers]
        own = np.array([*moves, math.nan])[terms["issuer"]]
        pricer.marks = scenario_marks(base, old, (before, terms), pricer, shifted, own).take
    new = pricer.value(terms, np.arange(len(rows)))
    change, note = new.figures[:, DIRTY] - old.figures[:, DIRTY], shifted.replay.note
    note = join_notes(note, rerating.note)
    if base.settings.recovery_by_grade and shifted.market is base.market:
        lowered = [row for row, (was, now) in rerating.moves.items() if now > was]
        lowered += [row for row, cut in cuts.items() if cut.steps > 0]
        if gains := int((np.isin(terms["issuer"], lowered) & (change > 0)).sum()):
            why = "Check that recovery_by_grade does not give a worse grade more."
            note = join_notes(note, f"Bonds that gain from a downgrade: {gains:,}. {why}")
    return _Revalued(rows, terms, new, change, pricer, rerating.moves, note)


def _holds(part: PortfolioPart, key: str, rows: Ints) -> bool:
    return not part.faces.held[key].keys().isdisjoint(rows.tolist())


def _change(
    part: PortfolioPart, key: str, revalued: _Revalued, horizon: float | None
) -> PortfolioChange:
    now, before = part.present(key)
    if horizon not in (None, now.outlook.horizon):
        now = now._replace(outlook=now.outlook._replace(horizon=horizon))
        before = report(now)
    after = before
    if revalued.pricer.market is not now.pricer.market or _holds(part, key, revalued.rows):
        after = report(_under(now, revalued), before.simulation)
    return PortfolioChange(before=before.result, after=after.result)


def _under(now: Portfolio, revalued: _Revalued) -> Portfolio:
    assert now.values
    touched = np.flatnonzero(np.isin(now.rows, revalued.rows))
    places = np.searchsorted(revalued.rows, now.rows[touched])
    terms, values = now.terms.copy(), now.values.take(np.arange(len(now.rows)))
    terms[touched] = revalued.terms[places]
    terms["holding"] = now.terms["holding"]
    for array, new in zip(values, revalued.values, strict=True):
        array[touched] = new[places]
    market, outlook = revalued.pricer.market, now.outlook
    climate = outlook.climate.under(now.pricer.market.spreads, market.spreads, market.extra_spread)
    return now._replace(
        terms=terms,
        values=values,
        pricer=revalued.pricer,
        issuers=now.issuers.rerated(revalued.moves, outlook.grades),
        outlook=outlook._replace(climate=climate),
    )


def _bond_changes(
    part: PortfolioPart, revalued: _Revalued, portfolio: str | None
) -> list[BondChange]:
    """The largest loss first. Profit is that of one ``portfolio``, or of all."""
    tracker, known = part.values, part.bond_results
    bonds, (rows, _, new, changes, pricer, *_) = tracker.bonds, revalued
    rates, found = conversions(pricer.market, bonds.lists.currencies.names).tolist(), []
    terms, old, reporter = bonds.terms.copy(), tracker.values_of(rows), BondReporter(pricer)
    terms[rows], present = revalued.terms, tracker.reporter
    moved = np.flatnonzero(np.isfinite(changes) & (changes != 0))
    # Where every bond is revalued, its place is its row.
    plain = plain_results(reporter, bonds, moved, new) if len(rows) == len(bonds.names) else {}
    for place in moved.tolist():
        row, change = rows.item(place), changes.item(place)
        if row not in known:
            known[row] = present.result(bonds, bonds.terms, row, old, place)
        before = known[row]
        after = plain.get(bonds.names[row]) or reporter.result(bonds, terms, row, new, place)
        assert before and after
        face = before.holdings.get(portfolio, 0.0) if portfolio else before.holding or 0.0
        profit = face and change * face / 100 * rates[terms["currency"].item(row)]
        profit = None if math.isnan(profit) else profit
        found.append(BondChange(before=before, after=after, change=change, profit=profit))
    return sorted(found, key=lambda bond: (bond.profit or 0.0, bond.change, bond.before.key))

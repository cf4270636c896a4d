"""What a scenario does to the bonds that are marked from quotes."""

import numpy as np

from ...models.arrays import Floats, Ints
from ...valuation.bonds.cashflows import Terms
from ...valuation.bonds.fixed import CLEAN, OAS
from ...valuation.curves.quotes import StandingQuotes
from ...valuation.grade_spreads import SpreadsByNotch
from ...valuation.instruments.spread_pricer import select
from ...valuation.issuer_curves.model.records import GRADE, Records
from ...valuation.pricer import DEFAULT_FREE, BondPricer, BondValues, Status
from ..implied_ratings import grade_spreads
from .markets import LEAST_LEFT, Shifted


def scenario_marks(
    base: BondPricer,
    old: BondValues,
    terms: tuple[Terms, Terms],
    scenario: BondPricer,
    shifted: Shifted,
    own_moves: Floats,
) -> Records:
    """Each mark moved: its spread by as much as its grade's, and priced on the scenario's curve.

    By bond: its ``old`` values, its ``terms`` before and under the scenario, and its issuer's own
    move in a replay, or NaN.
    """
    marks, (before, after) = old.marks.copy(), terms
    is_marked = (marks["basis"] != GRADE) & (old.status != Status.DEFAULTED)
    failed = is_marked & (after["defaulted"] > 0)
    marks["before_default"][failed], marks["basis"][failed] = marks["clean"][failed], GRADE
    marks["clean"][failed] = marks["model_clean"][failed] = np.nan
    rows = np.flatnonzero(is_marked & ~failed & (old.status == Status.OK))

    has_own = np.isfinite(own_moves[rows])
    replayed = np.where(has_own, own_moves[rows], shifted.replay.of_others)
    tightest = (LEAST_LEFT - 1) * np.fmax(old.figures[rows, OAS], 0.0)
    widening = np.maximum(replayed, tightest) + shifted.parallel
    for chosen, spreads in ((has_own, shifted.by_grade), (~has_own, shifted.with_replay)):
        if chosen.any() and (spreads != base.market.spreads or after is not before):
            then = _grade_spreads(scenario, base, spreads, after, rows[chosen])
            now = _grade_spreads(base, base, base.market.spreads, before, rows[chosen])
            widening[chosen] += np.nan_to_num(then - now)
    widening[old.segment[rows] == DEFAULT_FREE] = 0.0
    if scenario.market.discounting is base.market.discounting:
        rows, widening = rows[widening != 0], widening[widening != 0]

    bonds, oas = select(after, rows, old.day[rows]), old.figures[rows, OAS]
    moved = np.maximum(oas + widening, np.minimum(oas, 0.0))
    clean = scenario.spread_pricer.at_spreads(bonds, moved, measures=False)[:, CLEAN]
    change = np.nan_to_num(np.maximum(clean, 0.0) - marks["clean"][rows])
    marks["clean"][rows] += change
    marks["model_clean"][rows] = np.maximum(marks["model_clean"][rows] + change, 0.0)
    return marks


def _grade_spreads(
    rated: BondPricer, base: BondPricer, spreads: StandingQuotes | None, terms: Terms, rows: Ints
) -> Floats:
    """The grade model's, with the ratings of ``rated`` and the curves of ``base``. With no quotes
    it has no risk premium, so they are the usual ones."""
    if spreads:
        model = rated.with_market(base.market._replace(spreads=spreads))
        return model.value(terms, rows).figures[:, OAS]
    quality = rated.qualities.quality[terms["issuer"][rows]]
    notches = (quality * rated.qualities.grade_models[0].matrices.notches).sum(axis=1)
    own = terms["notch"][rows]
    return SpreadsByNotch(grade_spreads(base.market)).spreads(np.where(np.isnan(own), notches, own))

"""A scenario's rating changes: whom they reach, and what they do to quality and to bonds."""

from typing import NamedTuple

import numpy as np

from ...errors import CreditstreamError
from ...models.arrays import Ints
from ...scale import DEFAULT, notch_of
from ...valuation.bonds.cashflows import Terms
from ...valuation.bonds.table import BondTable
from ...valuation.instruments.spread_pricer import groups
from ...valuation.issuer_quality import UNRATED, IssuerQualities
from ...valuation.pricer import BondValues, Status
from ..obligors import Register
from .scenario import Action, Scenario, some_of


class Cut(NamedTuple):
    """So many ``steps`` down, or else to the notch ``target``.

    An issuer that is not ``named`` itself is passed over if it is unrated or is already lower.
    """

    steps: int
    target: int | None
    named: bool


def cuts_of(scenario: Scenario, bonds: BondTable, register: Register) -> dict[int, Cut]:
    """By the issuer's row. Its own name stands over its parent's, and that over its sector."""
    terms, cuts = bonds.terms[: len(bonds.names)], {}
    rows = np.unique(terms["issuer"][~terms["removed"] & (terms["issuer"] >= 0)]).tolist()
    issuers = {bonds.issuers[row]: row for row in rows}
    if scenario.downgrade_sector:
        sectors = [sector or "" for sector in register.sectors([*issuers])]
        for wanted, action in scenario.downgrade_sector.items():
            inside = [
                row
                for row, sector in zip(rows, sectors, strict=True)
                if sector and sector.casefold() == wanted.strip().casefold()
            ]
            if not inside:
                known = some_of(sorted({*sectors} - {""})) or "none"
                raise CreditstreamError(
                    f"no bond's issuer is in {wanted}; their sectors are {known}"
                )
            cuts |= dict.fromkeys(inside, _cut(action, named=False))
    reached = issuers.keys() & scenario.downgrade.keys()
    for name in issuers.keys() & register.profiles.keys() if scenario.downgrade else ():
        if above := [parent for parent in register.parents(name) if parent in scenario.downgrade]:
            cuts[issuers[name]] = _cut(scenario.downgrade[above[0]], named=False)
            reached.update(above)
    for name, action in scenario.downgrade.items():
        if name not in reached:
            raise CreditstreamError(f"the book has no bond issued by {name}")
        if name in issuers:
            cuts[issuers[name]] = _cut(action, named=True)
    return cuts


class Rerating:
    """Changes ``qualities`` and ``terms``, which must be copies. ``terms`` goes with ``old``.

    ``moves`` gains the notch of each rated issuer before and after, by row.
    """

    def __init__(self, qualities: IssuerQualities, terms: Terms, old: BondValues) -> None:
        self._qualities, self._terms, self._old = qualities, terms, old
        self.moves: dict[int, tuple[float, float]] = {}
        self._reached = self._unrated = 0

    @property
    def note(self) -> str | None:
        notes = [f"Issuers cut with their sector or parent: {self._reached:,}."] * bool(
            self._reached
        )
        if self._unrated:
            notes.append(f"Passed over as unrated or in default: {self._unrated:,}.")
        return " ".join(notes) or None

    def apply(self, cuts: dict[int, Cut], bonds: BondTable, register: Register) -> None:
        names = [bonds.issuers[issuer] for issuer in cuts]
        posted = dict(zip(cuts, register.notches(names).tolist(), strict=True))
        owners = np.where(self._terms["removed"], -1, self._terms["issuer"])
        for issuer, places in groups(owners) if cuts else ():
            if (cut := cuts.get(issuer)) and not self._rerate(issuer, cut, places, posted[issuer]):
                if cut.named:
                    raise CreditstreamError(
                        f"{bonds.issuers[issuer]} is unrated or in default, so it has no rating "
                        "to change"
                    )
                self._unrated += 1

    def _rerate(self, issuer: int, cut: Cut, places: Ints, posted: float) -> bool:
        """Whether the issuer has a rating to change."""
        terms, qualities = self._terms, self._qualities
        own = places[np.isfinite(terms["notch"][places]) & (terms["defaulted"][places] == 0)]
        is_rated = qualities.segment[issuer] != UNRATED
        if not (is_rated or len(own)):
            return False
        matrices = qualities.grade_models[max(qualities.segment[issuer], 0)].matrices
        quality = qualities.quality[issuer]
        modelled = quality @ matrices.notches if is_rated else terms["notch"][own]
        before = float(np.mean(modelled)) if np.isnan(posted) else posted
        if not cut.named and cut.target is not None and cut.target <= before:
            return True
        self._reached += not cut.named
        if cut.target == DEFAULT:
            live = places[self._old.status[places] == Status.OK]
            terms["defaulted"][live] = self._old.day[live]
            return True
        if cut.target is None:
            steps, after = cut.steps, min(max(before + cut.steps, 0), DEFAULT - 1)
            landing = matrices.state_of_notch[np.clip(matrices.notches + steps, 0, DEFAULT - 1)]
            quality[:] = np.bincount(landing, quality, len(quality))
        else:
            # A bond with a rating of its own keeps its distance from the issuer's.
            steps, after = cut.target - modelled, cut.target
            quality[:] = np.arange(len(quality)) == matrices.state_of_notch[cut.target]
        terms["notch"][own] = np.clip(terms["notch"][own] + steps, 0, DEFAULT - 1)
        if is_rated:
            self.moves[issuer] = before, after
        return True


def _cut(action: Action, named: bool) -> Cut:
    if not isinstance(action, str):
        return Cut(min(max(action, -DEFAULT), DEFAULT), None, named)
    try:
        notch = notch_of(action)
    except ValueError as error:
        raise CreditstreamError(str(error)) from None
    if notch is None:
        raise CreditstreamError(f"{action!r} is a withdrawal, not a rating to move to")
    return Cut(0, notch, named)

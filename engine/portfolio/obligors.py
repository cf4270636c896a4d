"""Whose credit a portfolio holds: issuers with their PDs and sectors, in families under parents."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit

from ..models.arrays import Floats, Ints
from ..point_in_time.curves import GradePds, PdCurves
from ..ratings import rating_rules as rules
from ..ratings.agency_ratings import AgencyRatings
from ..scale import DEFAULT
from ..valuation.bonds.cashflows import Terms
from .copula import NO_SECTOR

Profiles = Mapping[str, Mapping[str, Any]]


class Register(NamedTuple):
    """Looks issuers up in the live book."""

    profiles: Profiles
    ratings: AgencyRatings

    def parents(self, name: str) -> list[str]:
        """From its own up to the top. A ring ends at its first name."""
        line = [name]
        while parent := self.profiles.get(line[-1], {}).get("parent"):
            if parent in line:
                return line[1 : line.index(min(line[line.index(parent) :])) + 1]
            line.append(parent)
        return line[1:]

    def sectors(self, names: Sequence[str]) -> list[str | None]:
        """From ratings, or else from ``issuer`` events."""
        numbers, labels = self.ratings.find(names), self.ratings.sectors.names
        codes = np.zeros(len(names), np.int64)
        codes[numbers >= 0] = self.ratings.issuer_rows[numbers[numbers >= 0], rules.SECTOR]
        return [
            labels[code] or self.profiles.get(name, {}).get("sector")
            for name, code in zip(names, codes.tolist(), strict=True)
        ]

    def notches(self, names: Sequence[str]) -> Floats:
        """The mean of the ratings that stand, or NaN."""
        numbers, notches = self.ratings.find(names), np.full(len(names), np.nan)
        issuer_rows, rating_rows, _ = self.ratings.standing(numbers[numbers >= 0])
        owners = np.flatnonzero(numbers >= 0).repeat(issuer_rows[:, rules.COUNT])
        notch = rating_rows[:, rules.NOTCH]
        stands = (rating_rows[:, rules.SYMBOL] > 0) & (notch >= 0) & (notch < DEFAULT)
        counts = np.bincount(owners[stands], minlength=len(names))
        totals = np.bincount(owners[stands], notch[stands], len(names))
        return np.divide(totals, counts, out=notches, where=counts > 0)


class Issuers(NamedTuple):
    """A copy of what is known of some issuers, whose ``rows`` in the ``BondTable`` rise.

    ``tops`` are their ultimate parents or themselves, and ``notch`` their posted rating or NaN.
    """

    rows: Ints
    names: list[str]
    sectors: list[str | None]
    tops: list[str]
    top_sectors: list[str | None]
    notch: Floats
    pds: PdCurves

    @classmethod
    def read(cls, rows: Ints, names: list[str], register: Register, pds: PdCurves) -> "Issuers":
        tops = [(register.parents(name) or [name])[-1] for name in names]
        sectors, of_tops = register.sectors(names), register.sectors(tops)
        return cls(rows, names, sectors, tops, of_tops, register.notches(names), pds)

    def rerated(self, moves: Mapping[int, tuple[float, float]], grades: GradePds) -> "Issuers":
        """``moves`` gives the notch before and after, by row. Odds change as the grades' do."""
        places = np.flatnonzero(np.isin(self.rows, [*moves]))
        if not len(places):
            return self
        before, after = np.array([moves[row] for row in self.rows[places].tolist()]).T
        notch, pd = self.notch.copy(), self.pds.through_the_cycle.copy()
        old, new = (logit(grades.curves(one).through_the_cycle) for one in (before, after))
        notch[places] = after
        pd[places] = np.maximum.accumulate(expit(logit(pd[places]) + new - old), axis=1)
        return self._replace(notch=notch, pds=self.pds._replace(through_the_cycle=pd))


class Obligors(NamedTuple):
    """In order of ``family``, and the ``families`` from the largest face.

    ``sectors`` are their own, and ``sector`` numbers their family's.
    """

    names: list[str]
    sectors: list[str | None]
    notch: Floats
    pds: PdCurves
    family: Ints
    sector: Ints
    families: list[str]


def obligors_of(
    issuers: Issuers, terms: Terms, bonds: Sequence[str], face: Floats
) -> tuple[Obligors, Ints]:
    """The obligors of some holdings, and each holding's place among them, or -1.

    A rated bond with no issuer is its own obligor. A scenario leaves the order alone, so each
    family meets the same random numbers in it.
    """
    owner = np.where(terms["issuer"] >= 0, np.searchsorted(issuers.rows, terms["issuer"]), -1)
    alone = np.flatnonzero((owner < 0) & (terms["rating"] >= 0))
    owner[alone] = len(issuers.rows) + np.arange(len(alone))
    own_names, unknown = [bonds[place] for place in alone.tolist()], [None] * len(alone)
    names, tops = issuers.names + own_names, issuers.tops + own_names
    sectors, top_sectors = issuers.sectors + unknown, issuers.top_sectors + unknown
    size = np.bincount(owner + 1, np.nan_to_num(np.abs(face)), len(names) + 1)[1:].tolist()

    members: dict[str, list[int]] = {}
    for one in sorted(range(len(names)), key=lambda one: (-size[one], names[one])):
        members.setdefault(tops[one], []).append(one)
    families = sorted(members, key=lambda top: (-sum(size[one] for one in members[top]), top))
    order = [one for top in families for one in members[top]]
    of_families = [
        top_sectors[some[0]] or next(filter(None, (sectors[one] for one in some)), None)
        for some in map(members.__getitem__, families)
    ]
    numbers = {name: number for number, name in enumerate(sorted({*filter(None, of_families)}))}
    family = np.arange(len(families)).repeat([len(members[top]) for top in families])
    sector = np.array([numbers.get(name or "", NO_SECTOR) for name in of_families], np.int64)

    def in_order(values: Floats, missing: float) -> Floats:
        return np.append(values, np.full((len(alone), *values.shape[1:]), missing), axis=0)[order]

    place = np.full(len(names) + 1, -1)
    place[order] = np.arange(len(order))
    obligors = Obligors(
        [names[one] for one in order],
        [sectors[one] or of_families[at] for one, at in zip(order, family.tolist(), strict=True)],
        in_order(issuers.notch, np.nan),
        PdCurves(in_order(issuers.pds.through_the_cycle, np.nan), in_order(issuers.pds.shift, 0.0)),
        *(family, sector[family], families),
    )
    return obligors, place[owner]

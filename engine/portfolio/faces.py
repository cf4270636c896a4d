"""The face amounts in each of a book's portfolios."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from ..models.arrays import Floats, Ints
from ..valuation.bonds.positions import Held
from ..valuation.bonds.table import BondTable


class Faces:
    """By portfolio: ``held`` by row of the ``BondTable``, and ``without_terms`` by the name of a
    bond that is not in the book."""

    def __init__(self, bonds: BondTable) -> None:
        self._bonds = bonds
        self.held: defaultdict[str, dict[int, float]] = defaultdict(dict)
        self.without_terms: defaultdict[str, dict[str, float]] = defaultdict(dict)

    @property
    def portfolios(self) -> list[str]:
        """Those that hold anything."""
        tables = self.held, self.without_terms
        return sorted({name for table in tables for name, faces in table.items() if faces})

    def of(self, portfolio: str) -> tuple[Ints, Floats]:
        """Its rows, rising, and the face of each."""
        held = self.held.get(portfolio, {})
        rows = np.fromiter(held, np.int64, len(held))
        order = rows.argsort()
        return rows[order], np.fromiter(held.values(), np.float64, len(held))[order]

    def read_all(self) -> set[str]:
        bonds = self._bonds
        rows = np.flatnonzero(bonds.terms["holding"][: len(bonds.names)]).tolist()
        return self.update({*map(bonds.names.__getitem__, rows), *bonds.positions.lots}, ())

    def update(self, names: Iterable[str], retracted_from: Iterable[str]) -> set[str]:
        """Read these bonds again. Return the portfolios that hold or held any."""
        bonds, positions, touched = self._bonds, self._bonds.positions, set()
        always = {positions.own, *retracted_from}
        for name in names:
            row, lots = bonds.rows.get(name, -1), positions.lots.get(name, {})
            has_terms = row >= 0 and not bonds.terms["removed"].item(row)
            faces = bonds.faces(row) if has_terms or (lots and row >= 0) else {}
            faces = faces if row >= 0 else positions.faces(name, Held(0, 0.0))
            for portfolio in always.union(named for named, _ in lots if named):
                held, unknown = self.held[portfolio], self.without_terms[portfolio]
                before, face = held.pop(row, 0.0) or unknown.pop(name, 0.0), faces.get(portfolio)
                if face and has_terms:
                    held[row] = face
                elif face:
                    unknown[name] = face
                if face or before:
                    touched.add(portfolio)
        return touched

"""One chain for each issuer and agency, held in arrays so that a close loops over none."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..models.arrays import Floats, Ints, kernel
from ..models.hmm import MISSING
from ..models.hmm.model import UNBORN, Codes
from ..models.hmm.sparse import Laws, Spans
from ..models.regimes import REGIMES
from .matrices import PD_YEARS, Matrices
from .postings import Postings, standing_notch

Chain = tuple[str, str]
_COLUMNS = 6
# ENDED: the issuer has defaulted in this period. RATED: a rating has stood in this life.
ROW, OWNER, NOTCH, SECTOR, ENDED, RATED = range(_COLUMNS)


class Readings(NamedTuple):
    """An entry for each of ``chains``, as if the period closed now.

    ``rows`` is -1 for a chain first seen this month, and ``notch`` where no live rating stands.
    ``owner`` is the issuer's place among those asked for, or else its first chain's place.
    The other arrays are given survival, and zero where the chain is not ``known``.
    """

    chains: list[Chain]
    rows: Ints
    owner: Ints
    notch: Ints
    known: NDArray[np.bool_]
    downgrade: Floats
    regimes: Floats
    hidden_notch: Floats
    pd: Floats
    quality: Floats


class Chains:
    """``table`` has a row for each of ``names`` as of the last month's end, for ever."""

    def __init__(self, names: Iterable[Sequence[str]] = (), table: Ints | None = None) -> None:
        self.names: list[Chain] = []
        self.table = np.zeros((0, _COLUMNS), np.int64) if table is None else table
        self._rows: dict[str, dict[str, int]] = {}
        self._add([(issuer, agency) for issuer, agency in names])

    def standing(
        self, cases: Iterable[tuple[str, Postings, int, bool]]
    ) -> tuple[list[Chain], Ints]:
        """The chains and table of issuers with their postings, sector and a new default."""
        names: list[Chain] = []
        cells: list[int] = []
        for case, (issuer, postings, sector, defaulted) in enumerate(cases):
            rows, agencies = self._rows.get(issuer, {}), postings.ratings.keys()
            if not rows.keys() <= agencies:
                agencies = sorted(rows.keys() | agencies)
            for agency in agencies:
                names.append((issuer, agency))
                notch = standing_notch(postings, agency)
                cells += rows.get(agency, -1), case, notch, sector, defaulted, False
        table = np.array(cells, np.int64).reshape(-1, _COLUMNS)
        old = np.flatnonzero(table[:, ROW] >= 0)
        before = self.table[table[old, ROW]]
        table[old, RATED] = before[:, RATED] > table[old, ENDED]
        table[old, ENDED] |= before[:, ENDED]
        return names, table

    def merged(self, names: list[Chain], table: Ints) -> tuple[list[Chain], Ints]:
        """The chains that are new among these, and the whole table with these laid over it."""
        new = table[:, ROW] < 0
        places = np.where(new, len(self.table) + new.cumsum() - 1, table[:, ROW])
        first = np.full(table[:, OWNER].max(initial=0) + 1, len(self.table) + len(table))
        np.minimum.at(first, table[:, OWNER], places)
        whole = np.concatenate([self.table, table[new]])
        whole[places] = table
        whole[places, OWNER] = first[table[:, OWNER]]
        return [names[index] for index in np.flatnonzero(new).tolist()], whole

    def settle(self, names: list[Chain], table: Ints) -> None:
        new, self.table = self.merged(names, table)
        self.table[:, ROW] = np.arange(len(self.table))
        self._add(new)

    def end_period(self) -> None:
        self.table[:, RATED] |= self.table[:, NOTCH] != MISSING
        self.table[:, ENDED] = False

    def _add(self, names: list[Chain]) -> None:
        for row, (issuer, agency) in enumerate(names, len(self.names)):
            self._rows.setdefault(issuer, {})[agency] = row
        self.names += names


def summarise(
    names: list[Chain], table: Ints, laws: Laws, spans: Spans, pools: Mapping[int, Matrices]
) -> Readings:
    """``pools`` has the matrices of each sector in the table, and of at least one."""
    size, grades = len(table), len(next(iter(pools.values())).notches)
    figures = np.zeros((size, len(REGIMES) + 1 + len(PD_YEARS)))
    downgrade, quality = np.zeros(size), np.zeros((size, grades))
    for sector, matrices in pools.items():
        chosen = np.flatnonzero(table[:, SECTOR] == sector)
        tables = matrices.by_state, matrices.lower
        _summarise(spans, *laws, chosen, *tables, figures, downgrade, quality)
    regimes, notch, pd = figures[:, :3], figures[:, 3], np.minimum(figures[:, 4:], 1.0)
    rows, owner, posted = table.T[[ROW, OWNER, NOTCH]]
    known = laws.ratings != UNBORN
    return Readings(names, rows, owner, posted, known, downgrade, regimes, notch, pd, quality)


@kernel
def _summarise(
    spans: Spans,
    ratings: Codes,
    starts: Ints,
    values: Floats,
    chosen: Ints,
    by_state: Floats,
    lower: Floats,
    figures: Floats,
    downgrade: Floats,
    quality: Floats,
) -> None:
    regimes = len(by_state) // quality.shape[1]
    for chain in chosen:
        rating = ratings[chain]
        first = np.int64(spans[rating - UNBORN, 0])
        width = min(np.int64(spans[rating - UNBORN, 1]), len(by_state)) - first
        alive, risk = 0.0, 0.0
        for j in range(width):
            alive += values[starts[chain] + j]
        for j in range(width):
            weight = values[starts[chain] + j] / alive
            quality[chain, (first + j) // regimes] += weight
            for column in range(by_state.shape[1]):
                figures[chain, column] += weight * by_state[first + j, column]
            if rating >= 0:
                risk += weight * lower[rating, first + j]
        downgrade[chain] = min(risk, 1.0)

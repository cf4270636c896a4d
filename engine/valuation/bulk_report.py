"""Many plain bonds' results at once, equal to those that ``BondReporter`` makes one at a time.

Bonds that rest on the same sources share every word of their results. So the first of each kind is
reported in full, and the others are copies of it with their own numbers.
"""

import datetime as dt
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..models.arrays import Floats, Ints
from ..results import BondResult
from ..results.base import unchecked
from .bonds.fixed import CLEAN, DIRTY, FIGURES, OAS, SPREAD_DURATION, SURVIVAL
from .bonds.table import BondTable
from .instruments.spread_pricer import select
from .issuer_curves.marks import has_slipped
from .issuer_curves.model.errors import grade_error
from .issuer_curves.model.records import GRADE
from .pricer import DEFAULT_FREE, BondValues, Status
from .report import BondReporter

_FEWEST = 8  # for fewer, setting up costs more than it saves
_NUMBERS = (*FIGURES, "se", "model_clean", "holding", "market_value")
_SAID_OF_A_MARK = ("basis", "quoted_on", "informed_on", "apart")


def plain_results(
    reporter: BondReporter, bonds: BondTable, rows: Ints, values: BondValues
) -> dict[str, BondResult]:
    """By name, for those of ``rows`` that need no note of their own. ``values`` are by row."""
    if len(rows) < _FEWEST or not len(rows := rows[_are_plain(bonds, rows, values)]):
        return {}
    terms, own, held = bonds.terms.take(rows), values.take(rows), bonds.are_held(rows)
    settles = np.where(terms["lag"], select(bonds.terms, rows, own.day).settlements, 0)
    said = (own.marks[name] for name in _SAID_OF_A_MARK)
    kinds = np.column_stack([own.segment, terms["currency"], own.day, settles, held, *said])
    found: dict[str, BondResult] = {}
    for places in _alike(kinds):
        first = rows.item(places[0])
        sample = reporter.result(bonds, bonds.terms, first, values, first)
        assert sample is not None
        numbers = _numbers(own.take(places), terms["holding"][places], sample)
        each = (rows[places], terms["issuer"][places], terms["maturity"][places])
        shared, given, issuers = vars(sample), sample.model_fields_set, bonds.issuers
        for figures, row, issuer, end in zip(numbers, *(one.tolist() for one in each), strict=True):
            fields = shared.copy()
            fields.update(zip(_NUMBERS, figures))  # noqa: B905
            name = fields["key"] = bonds.names[row]
            fields["issuer"] = issuers[issuer] if issuer >= 0 else None
            fields["maturity"], fields["holdings"] = dt.date.fromordinal(end), {**bonds.faces(row)}
            fields["stale"], fields["ignored"] = [*sample.stale], []
            found[name] = unchecked(BondResult, fields, given)
    return found


def _are_plain(bonds: BondTable, rows: Ints, values: BondValues) -> np.ndarray:
    marks = values.marks.take(rows)
    plain = (values.status[rows] == Status.OK) & bonds.terms["bullet"][rows]
    plain &= np.isfinite(values.figures[rows, :SURVIVAL].sum(axis=1))
    plain &= (marks["flag"] == 0) & ~marks["doubted"] & ~has_slipped(marks)
    for noted in filter(None, (bonds.ignored, bonds.notes, bonds.unstyled_calls)):
        plain &= [row not in noted for row in rows.tolist()]
    return plain


def _alike(kinds: Ints) -> Iterator[Ints]:
    """The places of each distinct row of ``kinds`` (bonds, columns)."""
    order = np.lexsort(kinds.T)
    yield from np.split(order, np.flatnonzero(np.diff(kinds[order], axis=0).any(axis=1)) + 1)


def _numbers(values: BondValues, holdings: Floats, sample: BondResult) -> list[list[Any]]:
    """``_NUMBERS`` for bonds like ``sample``, with None for any that is not finite."""
    figures, marks = values.figures, values.marks
    errors, model = marks["se"], marks["model_clean"]
    if marks["basis"][0] == GRADE:
        is_risky, is_calibrated = values.segment.item(0) != DEFAULT_FREE, sample.calibrated
        inputs = figures[:, [DIRTY, OAS, SPREAD_DURATION]].tolist()
        errors = [grade_error(*one, is_risky, is_calibrated) for one in inputs]  # pyright: ignore
        model = figures[:, CLEAN]
    holdings = holdings if sample.holdings else np.full(len(holdings), np.nan)
    numbers = np.column_stack(
        [figures, errors, model, holdings, figures[:, DIRTY] * holdings / 100]
    )
    return np.where(np.isfinite(numbers), numbers, None).tolist()  # pyright: ignore

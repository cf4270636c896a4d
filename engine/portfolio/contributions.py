"""A portfolio's figures by issuer, by sector and by grade."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..models.arrays import Floats
from ..results.valuation import Contribution, GroupContribution
from ..scale import GRADES
from ..valuation.pricer import Status
from .holdings import Holdings, sums
from .obligors import Obligors

_FIGURES = ("value", "expected_loss", "expected_shortfall")
_LETTERS = [grade.rstrip("+-") for grade in GRADES]
_DEFAULT_FREE, _UNKNOWN, _UNRATED = "default-free", "unknown", "unrated"
_GRADE_ORDER = [_DEFAULT_FREE, *_LETTERS, _UNRATED]


def contribution_fields(
    held: Holdings, obligors: Obligors, notch: Floats, losses: tuple[Floats, Floats], most: int
) -> dict[str, Any]:
    """By obligor: the ``notch`` for one with no posted rating, its expected loss, and its part in
    the expected shortfall."""
    count = len(obligors.names)
    value = sums(held.owner + 1, np.nan_to_num(held.market_value), count + 1)
    figures = np.column_stack([value[1:], *losses])
    with_riskless = np.vstack([figures, [value[0], 0.0, 0.0]])
    sectors = [sector or _UNKNOWN for sector in obligors.sectors]
    by_sector = _grouped([*sectors, _DEFAULT_FREE], with_riskless)
    by_grade = _grouped([*_grades(held, obligors, notch), _DEFAULT_FREE], with_riskless)
    return _by_family(obligors, figures, most) | {
        "by_sector": dict(sorted(by_sector.items(), key=lambda one: -one[1].expected_shortfall)),
        "by_grade": dict(sorted(by_grade.items(), key=lambda one: _GRADE_ORDER.index(one[0]))),
    }


def _by_family(obligors: Obligors, figures: Floats, most: int) -> dict[str, Any]:
    families, members = obligors.families, {}
    for name, family in zip(obligors.names, obligors.family.tolist(), strict=True):
        if name != families[family]:
            members.setdefault(family, []).append(name)
    figures = np.column_stack([sums(obligors.family, one, len(families)) for one in figures.T])
    shown, rest = np.split(np.argsort(-np.abs(figures[:, -1]), kind="stable"), [most])

    def named(issuer: str, row: list[float], under: Sequence[str] = ()) -> Contribution:
        value, mean, tail = row
        return Contribution(
            issuer=issuer,
            value=value,
            expected_loss=mean,
            expected_shortfall=tail,
            subsidiaries=sorted(under),
        )

    rows = zip(shown.tolist(), figures[shown].tolist(), strict=True)
    others = named(f"{len(rest):,} others", figures[rest].sum(axis=0).tolist())
    return {
        "contributions": [named(families[one], row, members.get(one, ())) for one, row in rows],
        "others": others if len(rest) else None,
    }


def _grades(held: Holdings, obligors: Obligors, modelled: Floats) -> list[str]:
    """The letter of the mean posted rating, where a split goes to the lower."""
    notch = np.where(np.isnan(obligors.notch), modelled, obligors.notch)
    failed = held.owner[(held.values.status == Status.DEFAULTED) & (held.owner >= 0)]
    notch[failed[np.isnan(modelled[failed])]] = len(GRADES) - 1
    whole = np.nan_to_num(np.floor(notch + 0.5), nan=-1).astype(int).tolist()
    return [_LETTERS[one] if one >= 0 else _UNRATED for one in whole]


def _grouped(labels: list[str], figures: Floats) -> dict[str, GroupContribution]:
    numbers = {label: number for number, label in enumerate(sorted({*labels}))}
    places = np.array([numbers[label] for label in labels])
    totals = np.column_stack([sums(places, one) for one in figures.T]).tolist()
    return {
        label: GroupContribution(**dict(zip(_FIGURES, row, strict=True)))
        for label, row in zip(numbers, totals, strict=True)
        if any(row)
    }

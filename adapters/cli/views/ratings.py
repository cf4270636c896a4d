"""The view of a migration matrix."""

from ....engine.results import MigrationResult
from .base import Cells, View, percent


def _rows(result: MigrationResult) -> list[Cells]:
    return [
        {
            "grade": grade,
            "up in 1y": percent(sum(row[:index])),
            "same": percent(row[index]),
            "down": percent(sum(row[index + 1 : -1])),
            "default": percent(row[-1], 3),
            "posted as such": percent(result.emission[index][index]),
        }
        for index, (grade, row) in enumerate(zip(result.grades, result.transition, strict=True))
        if index < len(result.grades) - 1
    ]


def _brief(result: MigrationResult) -> Cells:
    pd = {grade: row[-1] for grade, row in zip(result.grades, result.transition, strict=True)}
    cells = {"rating-months": f"{result.n:,}", "loglik": f"{result.loglik:,.1f}"}
    return cells | {f"{grade} 1y PD": percent(pd[grade], 3) for grade in ("BBB", "BB", "B")}


VIEWS = {"migration": View(_rows, _brief, alone=True, text=("grade",))}

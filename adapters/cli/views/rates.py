"""The view of a rate or FX model."""

import math

from ....engine.results import RateResult
from .base import Cells, View, number


def _digits(value: float | None, count: int = 5) -> str:
    return "-" if value is None else f"{value:.{count}g}"


def _brief(result: RateResult) -> Cells:
    names = ("value", "kappa", "theta", "sigma")
    cells = {"model": result.model, "status": result.status}
    return cells | {name: _digits(getattr(result, name)) for name in names}


def _rows(result: RateResult) -> list[Cells]:
    return [
        {"rate": result.key, "as of": str(result.as_of), **_brief(result), "n": f"{result.n:,}"}
    ]


def parameter_rows(result: RateResult) -> list[Cells]:
    names = ["kappa", "theta", "sigma", "kappa_theta", "half_life"]
    if result.shift or result.floor:
        names += ["shift" if result.shift else "floor", "level"]
    estimates = {name: _digits(getattr(result, name), 6) for name in names} | {
        "feller": {True: "holds", False: "fails", None: "-"}[result.feller],
        "loglik": number(result.loglik, 3),
        "aic": number(result.aic, 3),
    }
    errors = {name: _digits(error, 3) for name, error in result.se.items()}
    return [
        {"parameter": name, "estimate": estimate, "standard error": errors.get(name, "")}
        for name, estimate in estimates.items()
    ]


def forecast_rows(result: RateResult) -> list[Cells]:
    """The outermost quantiles and the middle one, so that the table fits a terminal."""
    rows = []
    for point in result.forecast:
        names = [*point.quantiles]
        shown = [*names[:1], *names[len(names) // 2 :][:1], *names[-1:]]
        deviation = None if point.variance is None else math.sqrt(point.variance)
        row = {"years": f"{point.years:.3f}", "mean": _digits(point.mean)}
        row["deviation"] = _digits(deviation, 3)
        rows.append(row | {f"{100 * float(p):g}%": _digits(point.quantiles[p]) for p in shown})
    return rows


VIEWS = {"rate": View(_rows, _brief, text=("rate", "as of", "model", "status"))}

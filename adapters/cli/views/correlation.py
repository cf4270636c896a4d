"""The view of correlation results."""

from ....engine.results import CorrelationResult
from .base import Cells, View, number


def figure(value: float | None) -> str:
    """Levels come in any unit, so digits are counted rather than decimal places."""
    return "-" if value is None else f"{value:z.5g}"


def _rows(result: CorrelationResult) -> list[Cells]:
    def row(name: str, estimate: str) -> Cells:
        errors = {"error": result.se.get(name), "robust error": result.robust_se.get(name)}
        cells = {title: figure(se) if name in result.se else "" for title, se in errors.items()}
        return {"quantity": name, "estimate": estimate} | cells

    fitted = [name for name in ("rho", "sigma", "mu", "kappa") if name in result.se]
    has_twin = not result.log and result.log_rho is not None
    return [
        *(row(name, figure(getattr(result, name))) for name in fitted),
        *[row("rho of logs", figure(result.log_rho))] * has_twin,
        row("latest common factor", figure(result.factor)),
        row("loglik", number(result.loglik, 2)),
        row("drift", f"{result.drift}, in {'logs' if result.log else 'levels'}"),
        row("periods", f"{result.periods:,} since {result.start}"),
        row("names in the latest", f"{result.names:,}"),
    ]


def _brief(result: CorrelationResult) -> Cells:
    return {
        "rho": number(result.rho, 3),
        "sigma": figure(result.sigma),
        "periods": f"{result.periods:,}",
        "status": result.status,
    }


VIEWS = {"correlation": View(_rows, _brief, alone=True, text=("quantity",))}

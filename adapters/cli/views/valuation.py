"""The views of curves, bonds and the portfolio."""

from ....engine.results import BondResult, CurveResult, PortfolioResult
from ....engine.results.valuation import BondChange, PortfolioChange
from .base import Cells, View, number, percent, short_amount

_CONTRIBUTORS = 10  # issuers, and as many sectors
_QUOTES = {"par": "par", "zero": "quoted zero", "swap": "swap"}


def _curve(result: CurveResult) -> list[Cells]:
    return [
        {
            "tenor": tenor,
            _QUOTES[result.quotes]: percent(quote, 3),
            "zero": percent(result.zero[tenor], 3),
            "discount": number(result.discount[tenor], 6),
        }
        for tenor, quote in result.par.items()
    ]


def _zero_rates(result: CurveResult) -> Cells:
    return {tenor: percent(rate) for tenor, rate in result.zero.items()}


def _bond(result: BondResult) -> list[Cells]:
    return [
        {
            "as of": str(result.as_of),
            "bond": result.key,
            "clean": number(result.clean, 3),
            "se": number(result.se, 2),
            "ccy": result.currency or "-",
            "basis": result.basis or "-",
            "yield": percent(result.yield_to_maturity),
            "to worst": percent(result.yield_to_worst),
            "spread": _basis_points(result.spread),
            "OAS": _basis_points(result.oas),
            "duration": number(result.effective_duration, 2),
            "dv01": number(result.dv01, 4),
            "survival": percent(result.survival, 1),
            "status": _status(result),
        }
    ]


def _status(result: BondResult) -> str:
    flags = [f"stale {name}" for name in result.stale]
    if result.matrix and not result.calibrated and result.basis in (None, "grade"):
        flags.append("no premia")
    return ", ".join([result.status, *flags, *result.ignored])


def _level(result: PortfolioResult) -> str:
    return f" {result.confidence * 100:g}%" if result.confidence else ""


def _figures(result: PortfolioResult) -> dict[str, float | None]:
    level, years = _level(result), f", {result.horizon:g} y" * (result.horizon != 1)
    figures = {
        "value": result.value,
        f"expected loss{years}": result.expected_loss,
        f"credit VaR{level}{years}": result.credit_var,
        f"shortfall{level}{years}": result.expected_shortfall,
    }
    if result.spread_days:
        figures[f"spread VaR{level}, {result.spread_days} d"] = result.spread_var
    return figures


def _portfolio_line(result: PortfolioResult) -> Cells:
    left_out = {"face left out": result.left_out_face} if result.left_out else {}
    return {name: _amount(value) for name, value in (_figures(result) | left_out).items()}


def _portfolio(result: PortfolioResult) -> list[Cells]:
    columns = "value", "expected loss", f"VaR{_level(result)}", "shortfall"

    def row(part: str, *figures: float | None) -> Cells:
        return {"part": part} | dict(zip(columns, map(_amount, figures), strict=True))

    rows = [row("left out, at face", result.left_out_face, None, None, None)] * bool(
        result.left_out
    )
    if result.rho is None or result.spread_rho is None:
        return rows or [row("all", result.value, None, None, None)]
    credit = result.value, result.expected_loss, result.credit_var, result.expected_shortfall
    errors = result.se.get("credit_var"), result.se.get("expected_shortfall")
    spreads = f"spreads, {result.spread_days} d, rho {result.spread_rho:.2f}"
    sectors = [*result.by_sector.items()] if result.by_sector.keys() - {"unknown"} else []
    parts = [
        *((part.issuer, part) for part in result.contributions[:_CONTRIBUTORS]),
        *((f"sector {name}", part) for name, part in sectors[:_CONTRIBUTORS]),
        *((f"grade {name}", part) for name, part in result.by_grade.items()),
    ]
    return [
        row(f"credit, {result.horizon:g} y, rho {result.rho:.2f}", *credit),
        row("simulation error", None, None, *errors),
        row(spreads, None, None, result.spread_var, None),
        *rows,
        *(
            row(name, one.value, one.expected_loss, None, one.expected_shortfall)
            for name, one in parts
        ),
    ]


def bond_change(bond: BondChange) -> Cells:
    return {
        "bond": bond.after.key,
        "clean": number(bond.before.clean, 3),
        "then": number(bond.after.clean, 3),
        "change": number(bond.change, 3),
        "spread": _basis_points(bond.before.spread),
        "spread then": _basis_points(bond.after.spread),
        "profit": _amount(bond.profit),
        "status": _status(bond.after),
    }


def portfolio_change(change: PortfolioChange) -> list[Cells]:
    after = _figures(change.after)
    return [
        {
            "figure": name,
            "now": _amount(old),
            "then": _amount(after.get(name)),
            "change": _amount(_less(after.get(name), old)),
        }
        for name, old in _figures(change.before).items()
    ]


def scenario_line(name: str, change: PortfolioChange) -> Cells:
    """One of several scenarios: its profit, and the risk that is left after it."""
    after = change.after
    return {
        "scenario": name,
        "portfolio": after.key + f" ({after.status})" * (after.status != "ok"),
        "profit": short_amount(_less(after.value, change.before.value)),
        "expected loss": short_amount(after.expected_loss),
        "credit VaR": short_amount(after.credit_var),
        "spread VaR": short_amount(after.spread_var),
    }


def _less(new: float | None, old: float | None) -> float | None:
    return None if new is None or old is None else new - old


def _basis_points(value: float | None) -> str:
    return "-" if value is None else f"{value * 1e4:z.0f}bp"


def _amount(value: float | None) -> str:
    return "-" if value is None else f"{value:z,.{0 if abs(value) >= 1000 else 2}f}"


VIEWS = {
    "curve": View(_curve, _zero_rates, alone=True),
    "bond": View(_bond, text=("bond", "ccy", "basis", "status")),
    "portfolio": View(_portfolio, _portfolio_line, alone=True, text=("part",)),
}

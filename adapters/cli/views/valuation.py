"""The views of curves and bonds."""

from ....engine.results import BondResult, CurveResult
from .base import Cells, View, number, percent


def _curve(result: CurveResult) -> list[Cells]:
    return [
        {
            "tenor": tenor,
            "par": percent(par, 3),
            "zero": percent(result.zero[tenor], 3),
            "discount": number(result.discount[tenor], 6),
        }
        for tenor, par in result.par.items()
    ]


def _zero_rates(result: CurveResult) -> Cells:
    return {tenor: percent(rate) for tenor, rate in result.zero.items()}


def _bond(result: BondResult) -> list[Cells]:
    return [
        {
            "as of": str(result.as_of),
            "bond": result.key,
            "clean": number(result.clean, 3),
            "yield": percent(result.yield_to_maturity),
            "spread": "-" if result.spread is None else f"{result.spread * 1e4:z.0f}bp",
            "duration": number(result.duration, 2),
            "status": result.status,
        }
    ]


VIEWS = {
    "curve": View(_curve, _zero_rates, alone=True),
    "bond": View(_bond, text=("bond", "status")),
}

"""The rows of what has changed since a date."""

from ....engine.results.changes import Change, MarketMove, Profit, ProfitSplit
from .base import Cells, percent

_ISSUERS = 5


def change_row(change: Change) -> Cells:
    return {
        "name": change.bond or change.issuer or "",
        "type": change.type,
        "at risk": f"{change.at_risk:,.0f}" if change.held else "-",
        "held": f"{change.exposure:z,.0f}" if change.held else "-",
        "reason": change.reason,
    }


def profit_rows(profit: Profit) -> list[Cells]:
    largest = [(one.issuer or "no issuer", one) for one in profit.issuers[:_ISSUERS]]
    return [
        {"issuer": name}
        | {part: f"{getattr(split, part):z,.0f}" for part in ProfitSplit.model_fields}
        for name, split in (("all", profit), *largest)
    ]


def market_row(move: MarketMove) -> Cells:
    return {
        "name": move.name if move.type == "curve" else f"{move.name} spread",
        "tenor": move.tenor,
        "before": percent(move.before),
        "after": percent(move.after),
        "change": f"{(move.after - move.before) * 1e4:+z.0f}bp",
    }

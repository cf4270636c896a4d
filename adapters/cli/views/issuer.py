"""The view of an issuer."""

from ....engine.results import IssuerResult
from .base import Cells, View, percent


def _rows(result: IssuerResult) -> list[Cells]:
    implied = result.implied
    return [
        {
            "as of": str(result.as_of),
            "issuer": result.key,
            "ratings": _ratings(result),
            "implied": f"{implied.rating} ±{implied.se:.1f}" if implied else "-",
            "PD now": percent(result.pd_now.get("1")),
            "PD 1y": percent(result.pd["1"]),
            "PD 5y": percent(result.pd["5"]),
            "downgrade": _highest(result.downgrade),
            "fallen angel": _highest(result.fallen_angel),
            "flags": " ".join(result.flags) or "-",
            "status": _status(result),
        }
    ]


def _ratings(result: IssuerResult) -> str:
    return "; ".join(
        f"{agency} {rating}{' (old)' if agency in result.old_ratings else ''}"
        for agency, rating in result.ratings.items()
    )


def _status(result: IssuerResult) -> str:
    remarks = [result.status]
    if result.pd_drivers:
        remarks += [f"stale {name.replace('_', ' ')}" for name in result.pd_drivers.stale]
    if signals := result.signals:
        remarks += [f"stale {name}" for name in signals.stale]
        if signals.ignored:
            remarks.append(f"{signals.ignored.taken_for.replace('_', ' ')} ignored")
    return ", ".join(remarks)


def _highest(by_agency: dict[str, float | None]) -> str:
    return percent(max((risk for risk in by_agency.values() if risk is not None), default=None), 1)


VIEWS = {"issuer": View(_rows, text=("issuer", "ratings", "implied", "flags", "status"))}

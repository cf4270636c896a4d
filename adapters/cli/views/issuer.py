"""The view of an issuer."""

from ....engine.results import IssuerResult
from .base import Cells, View, percent


def _rows(result: IssuerResult) -> list[Cells]:
    return [
        {
            "as of": str(result.as_of),
            "issuer": result.key,
            "ratings": "; ".join(f"{agency} {r}" for agency, r in result.ratings.items()),
            "PD 1y": percent(result.pd["1"]),
            "PD 5y": percent(result.pd["5"]),
            "downgrade": _highest(result.downgrade),
            "fallen angel": _highest(result.fallen_angel),
            "flags": " ".join(result.flags) or "-",
            "status": result.status,
        }
    ]


def _highest(by_agency: dict[str, float | None]) -> str:
    return percent(max((risk for risk in by_agency.values() if risk is not None), default=None), 1)


VIEWS = {"issuer": View(_rows, text=("issuer", "ratings", "flags", "status"))}

"""The view of an issuer."""

from ....engine.results import IssuerResult
from .base import Cells, View, percent


def _rows(result: IssuerResult) -> list[Cells]:
    risks = [risk for risk in result.downgrade.values() if risk is not None]
    return [
        {
            "as of": str(result.as_of),
            "issuer": result.key,
            "ratings": "; ".join(f"{agency} {r}" for agency, r in result.ratings.items()),
            "PD 1y": percent(result.pd["1"]),
            "PD 5y": percent(result.pd["5"]),
            "downgrade": percent(max(risks, default=None), 1),
            "status": result.status,
        }
    ]


VIEWS = {"issuer": View(_rows, text=("issuer", "ratings", "status"))}

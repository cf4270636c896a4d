"""What is held of the issuers and bonds that alerts are about, from the latest results."""

import asyncio
import json
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ...engine.results import Alert
from ...state.connection import Database
from ...state.latest import read_many

#: Rules whose subject is no issuer or bond, even if one has the same name.
_ABOUT_THE_BOOK = {
    *("sector_wave", "market_wave", "market_move", "rate_tail", "correlation_shift"),
    *("default_stress", "feed_quiet", "holdings_left_out", "model_failed"),
    *("session_lost", "broker_denies", "result_too_large"),
}


class Subject(NamedTuple):
    name: str | None = None
    #: None if the book has no result for it.
    is_held: bool | None = None
    exposure: float | None = None


def is_about_a_name(alert: Alert) -> bool:
    return alert.rule not in _ABOUT_THE_BOOK


async def read_subjects(
    database: Database, names: Collection[str], portfolio: str | None
) -> dict[str, Subject]:
    """Holdings are those of one portfolio, or else of them all."""
    names = [*names]
    issuers, bonds = [await read_many(database, kind, names) for kind in ("issuer", "bond")]
    subjects = await asyncio.to_thread(_subjects, issuers, bonds, portfolio)
    return dict(zip(names, subjects, strict=True))


def _subjects(
    issuers: Sequence[bytes | None], bonds: Sequence[bytes | None], portfolio: str | None
) -> list[Subject]:
    return [
        _issuer(issuer, portfolio) if issuer else _bond(bond, portfolio) if bond else Subject()
        for issuer, bond in zip(issuers, bonds, strict=True)
    ]


def _issuer(payload: bytes, portfolio: str | None) -> Subject:
    result = json.loads(payload)
    exposures = result.get("exposures", {})
    if portfolio:
        return Subject(result.get("name"), portfolio in exposures, exposures.get(portfolio))
    return Subject(result.get("name"), bool(exposures), result.get("exposure"))


def _bond(payload: bytes, portfolio: str | None) -> Subject:
    result = json.loads(payload)
    faces = result.get("holdings", {})
    if not portfolio:
        return Subject(None, bool(faces), result.get("market_value"))
    is_only = faces.keys() == {portfolio}
    return Subject(None, portfolio in faces, result.get("market_value") if is_only else None)

"""A listing as rows of cells, and those as CSV."""

import csv
import io
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Sequence
from typing import Any

from pydantic_core import from_json, to_json

from ..descriptions import RESULT_MODELS
from ..files.writer import inert
from .rows import held_in, worst

_AT_ONCE = 50  # few, so that the service never waits long for the interpreter
_HORIZONS = ("1", "2", "3", "5", "10")
_ISSUER_COLUMNS = (
    *("issuer", "as_of", "sector", "ratings", "downgrade", "fallen_angel"),
    *(f"pd_{years}y" for years in _HORIZONS),
    *("flags", "reasons", "status", "implied", "pd_now_1y", "exposure"),
)
_ALERT_COLUMNS = ("cleared_by", "exposure", "acknowledged", "acknowledged_by", "note")


def columns_of(kind: str) -> Sequence[str]:
    if kind == "issuer":
        return _ISSUER_COLUMNS
    names = [info.alias or name for name, info in RESULT_MODELS[kind].model_fields.items()]
    added = _ALERT_COLUMNS if kind == "alert" else ()
    return [name for name in (*names, *added) if name not in ("kind", "schema")]


async def exported_rows(
    kind: str,
    keys: Sequence[str],
    fetch: Callable[[Sequence[str]], Awaitable[list[bytes]]],
    portfolio: str | None,
) -> AsyncIterator[list[list[object]]]:
    """A few rows at a time. With a ``portfolio``, the amounts are its own."""
    columns = columns_of(kind)
    for start in range(0, len(keys), _AT_ONCE):
        results = map(from_json, await fetch(keys[start : start + _AT_ONCE]))
        rows = (result | _derived(kind, result, portfolio) for result in results)
        yield [[_cell(row.get(name)) for name in columns] for row in rows]


async def csv_chunks(
    columns: Sequence[str], chunks: AsyncIterator[list[list[object]]]
) -> AsyncIterator[str]:
    # The byte order mark tells a spreadsheet that this is UTF-8.
    yield "\ufeff" + _lines([columns])
    async for rows in chunks:
        yield _lines(map(inert, row) for row in rows)


def _derived(kind: str, result: dict[str, Any], portfolio: str | None) -> dict[str, Any]:
    if kind == "issuer":
        own = {"exposure": result.get("exposures", {}).get(portfolio)} if portfolio else {}
        return _watchlist_cells(result) | own
    if kind == "bond" and portfolio:
        return held_in(result.get("holdings"), result["dirty"], portfolio)
    if seen := result.get("acknowledgement"):
        return {
            "acknowledged": seen["date"],
            "acknowledged_by": seen.get("by"),
            "note": seen.get("note"),
        }
    return {}


def _watchlist_cells(result: dict[str, Any]) -> dict[str, Any]:
    return {f"pd_{years}y": result["pd"].get(years) for years in _HORIZONS} | {
        "issuer": result["key"],
        "implied": (result.get("implied") or {}).get("rating"),
        "ratings": "; ".join(f"{agency}: {one}" for agency, one in result["ratings"].items()),
        "downgrade": worst(result["downgrade"].values()),
        "fallen_angel": worst(result.get("fallen_angel", {}).values()),
        "pd_now_1y": (result.get("pd_now") or {}).get("1"),
    }


def _cell(value: object) -> object:
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        value = "; ".join(value)
    return to_json(value).decode() if isinstance(value, list | dict) else value


def _lines(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()

"""The answer to a listing: a page of JSON, or every match as a file."""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic_core import from_json, to_json
from starlette.responses import Response, StreamingResponse

from ...engine.events import Acknowledgement
from ...state.latest import read_many
from .context import BookContext
from .export import columns_of, csv_chunks, exported_rows
from .notes import BookNotes
from .queries import AlertQuery, HoldingsQuery, ListQuery
from .responses import with_items
from .xlsx import XLSX, check_size, workbook

FILE_TYPES = ("text/csv", XLSX)


async def answer_listing(context: BookContext, kind: str, query: ListQuery) -> Response:
    book = BookNotes(context)
    index = await book.index(kind)
    position = index.position.decode()
    # A copy, since the index may change while the rest of the book is read.
    rows = await query.relate([*query.choose(index)], index, book)
    portfolio = query.portfolio if isinstance(query, HoldingsQuery) else None

    async def fetch(keys: Sequence[str]) -> list[bytes]:
        found = [*filter(None, await read_many(context.database, kind, keys))]
        if not (found and isinstance(query, AlertQuery)):
            return found
        alerts, wanted = [*map(from_json, found)], query.exposure or query.format != "json"
        exposures = await _exposures(context, alerts, portfolio) if wanted else {}
        cleared, seen = index.cleared_by(), await book.acknowledged()
        added = (_added(alert, cleared, exposures, seen) for alert in alerts)
        return [b"%b,%b" % (p[:-1], to_json(a)[1:]) for p, a in zip(found, added, strict=True)]

    if query.format == "json":
        start = query.start(rows, index)
        page, total = rows[start : start + query.limit], len(rows)
        more = page and start + len(page) < total
        return with_items(
            await fetch([row.key for row in page]),
            total=total,
            offset=start,
            next=query.cursor_after(page[-1], index) if more else None,
            position=position,
        )
    name = f"{context.config.book}-{kind}.{query.format}"
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    cells = exported_rows(kind, [row.key for row in rows], fetch, portfolio)
    if query.format == "csv":
        return StreamingResponse(csv_chunks(columns_of(kind), cells), 200, headers, "text/csv")
    check_size(len(rows))
    return Response(await workbook(kind, columns_of(kind), cells), 200, headers, XLSX)


async def _exposures(
    context: BookContext, alerts: Sequence[Mapping[str, Any]], portfolio: str | None
) -> dict[str, float | None]:
    stored = await read_many(context.database, "issuer", [*{one["subject"] for one in alerts}])
    return {
        one["key"]: one.get("exposures", {}).get(portfolio) if portfolio else one.get("exposure")
        for one in map(from_json, filter(None, stored))
    }


def _added(
    alert: Mapping[str, Any],
    cleared: Mapping[str, str],
    exposures: Mapping[str, float | None],
    seen: Mapping[str, Acknowledgement],
) -> dict[str, object]:
    added: dict[str, object] = {"cleared_by": cleared.get(alert["key"])}
    if (exposure := exposures.get(alert["subject"])) is not None:
        added["exposure"] = exposure
    if acknowledgement := seen.get(alert["key"]):
        added["acknowledgement"] = acknowledgement.model_dump(exclude_none=True)
    return added

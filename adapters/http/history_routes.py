"""Routes for the past: a result's history, an issuer's implied rating, a series' values."""

import asyncio
import datetime as dt
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query
from pydantic import Field
from pydantic_core import from_json, to_json
from starlette.responses import Response

from ...engine.book.series_values import SeriesValues, series_values
from ...engine.errors import CreditstreamError
from ...engine.event_fields import Tenor
from ...engine.events import Issuer
from ...engine.results import RETAINED_KINDS, IssuerResult, MigrationResult
from ...engine.results.ratings import QualityHistory
from ...engine.settings.ratings import WHOLE_BOOK
from ...state.facts import StoredFacts
from ...state.latest import read_latest
from ..descriptions import RESULT_MODELS
from .context import RequestedBook
from .history_worker import HistoryRequest
from .queries import Parameters
from .responses import History, with_items

_ALWAYS = ("kind", "key", "as_of", "schema")

router = APIRouter(tags=["history"])


class _Dated(Parameters):
    start: dt.date | None = Field(None, alias="from")
    end: dt.date | None = Field(None, alias="to")


class HistoryQuery(_Dated):
    key: str
    points: int = Field(200, ge=1, le=1000, description="At most this many, evenly spread.")
    fields: str = Field("", description="Only these fields, separated by commas.")


class SeriesQuery(_Dated):
    name: str
    tenor: Tenor | None = None
    type: Literal["rate", "covariate"] = "rate"
    points: int = Field(2000, ge=2, le=100_000)


@router.get("/history/{kind}", response_model=History)
async def history(
    context: RequestedBook, kind: str, query: Annotated[HistoryQuery, Query()]
) -> Response:
    """The result on earlier dates, each recomputed from the corrected facts up to that date."""
    if kind not in RETAINED_KINDS:
        raise HTTPException(404, f"only these have a history: {', '.join(RETAINED_KINDS)}")
    fields = _fields(kind, query.fields)
    context.check_loaded()
    items, stale = [], False
    if await read_latest(context.database, kind, query.key):
        request = HistoryRequest(kind, query.key, query.start, query.end, query.points)
        items, stale = await context.history_cache.get(request)
    if fields:
        items = [to_json({name: one[name] for name in fields}) for one in map(from_json, items)]
    return with_items(items, kind=kind, key=query.key, stale=stale)


@router.get("/quality")
async def quality(context: RequestedBook, issuer: str) -> QualityHistory:
    """An issuer's implied rating in each period, with hindsight, and its agency ratings."""
    context.check_loaded()
    migration = await read_latest(context.database, "migration", WHOLE_BOOK)
    latest = await read_latest(context.database, "issuer", issuer)
    if not (migration and latest):
        raise HTTPException(404, f"the book has no ratings of {issuer!r:.600}")

    def smooth() -> QualityHistory:
        # Imported here, since the server starts before the models are loaded.
        from ...engine.book.quality_history import history_under

        result = IssuerResult.model_validate_json(latest[0])
        facts = StoredFacts(context.database).of_issuers([issuer, *result.aliases])
        facts.append(Issuer(date=result.as_of, issuer=issuer, aliases=tuple(result.aliases)))
        return history_under(MigrationResult.model_validate_json(migration[0]), facts, issuer)

    return await asyncio.to_thread(smooth)


@router.get("/series")
async def series(context: RequestedBook, query: Annotated[SeriesQuery, Query()]) -> SeriesValues:
    """The observed values of a series, or of one tenor of a curve."""
    subject = (query.name, query.tenor) if query.type == "rate" else (query.name,)
    facts = StoredFacts(context.database).of_subjects(query.type, [subject])
    return await asyncio.to_thread(series_values, facts, **query.model_dump(exclude={"token"}))


def _fields(kind: str, listed: str) -> list[str]:
    if not listed:
        return []
    known = [info.alias or name for name, info in RESULT_MODELS[kind].model_fields.items()]
    for name in listed.split(","):
        if name not in known:
            raise CreditstreamError(f"fields: {name!r:.60} is not one of {', '.join(known)}")
    return [*_ALWAYS, *listed.split(",")]

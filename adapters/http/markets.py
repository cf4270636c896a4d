"""The route for an issuer's share price and spreads through time."""

import asyncio
import datetime as dt
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field
from pydantic_core import from_json

from ...state.facts import StoredFacts
from ...state.latest import read_latest
from ..dashboard.markets import RECENT, MarketSeries, market_series
from .context import RequestedBook
from .queries import Parameters

router = APIRouter(tags=["history"])


class MarketsQuery(Parameters):
    issuer: str
    start: dt.date | None = Field(None, alias="from", description="By default, three years ago.")
    points: int = Field(800, ge=2, le=100_000, description="Of each series, with highs and lows.")


class Markets(BaseModel):
    items: list[MarketSeries]


@router.get("/markets")
async def markets(context: RequestedBook, query: Annotated[MarketsQuery, Query()]) -> Markets:
    """An issuer's share price and spreads through time, under any of its names."""
    issuer, latest = query.issuer, await read_latest(context.database, "issuer", query.issuer)
    aliases = from_json(latest[0]).get("aliases", ()) if latest else ()
    names, facts = dict.fromkeys([issuer, *aliases], issuer), StoredFacts(context.database)

    def read() -> list[MarketSeries]:
        start = query.start or (facts.date() or dt.date.max) - RECENT
        return market_series(facts.markets(start), names, start, query.points).get(issuer, [])

    return Markets(items=await asyncio.to_thread(read))

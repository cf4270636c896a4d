"""Suggested matches of names, each with the event that would accept it."""

import ast
import asyncio
import datetime as dt
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from ...engine.events import Issuer
from ...engine.results import Alert
from ...state.facts import StoredFacts
from ...state.latest import read_many
from .context import RequestedBook
from .notes import BookNotes
from .queries import Parameters

#: An alert's message quotes its subject and then the candidates, as Python does.
_QUOTED = re.compile(r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\"""")

router = APIRouter(tags=["results"])


class MatchesQuery(Parameters):
    limit: int = Field(1000, ge=0, le=1000)


class Match(BaseModel):
    name: str
    alert: str = Field(description="Acknowledge it to say that they are different issuers.")
    amount: float | None = Field(description="The face at stake.")
    candidates: list[Issuer] = Field(description="Send one of these events to accept it.")


class Matches(BaseModel):
    items: list[Match]
    total: int


@router.get("/matches", response_model_exclude_none=True)
async def matches(context: RequestedBook, query: Annotated[MatchesQuery, Query()]) -> Matches:
    """The `issuer_match` alerts that nobody has acknowledged, the gravest and largest first."""
    book, facts = BookNotes(context), StoredFacts(context.database)
    seen, rows = await book.acknowledged(), (await book.index("alert")).rows.values()
    keys = [row.key for row in rows if row.rule == "issuer_match" and row.key not in seen]
    stored = filter(None, await read_many(context.database, "alert", keys))

    def read() -> Matches:
        alerts = [*map(Alert.model_validate_json, stored)]
        alerts.sort(key=lambda one: (one.severity == "info", -(one.amount or 0), one.subject))
        said: defaultdict[str, list[Issuer]] = defaultdict(list)
        for event in facts.of_type("issuer") if alerts else ():
            if event.type == "issuer":
                said[event.issuer].append(event)
        date = facts.date() or dt.date.min
        items = [_match(alert, said, date) for alert in alerts[: query.limit]]
        return Matches(items=items, total=len(alerts))

    return await asyncio.to_thread(read)


def _match(alert: Alert, said: defaultdict[str, list[Issuer]], date: dt.date) -> Match:
    _, *others = map(ast.literal_eval, _QUOTED.findall(alert.message))
    events = [_with_alias(issuer, said[issuer], alert.subject, date) for issuer in others]
    return Match(name=alert.subject, alert=alert.key, amount=alert.amount, candidates=events)


def _with_alias(issuer: str, earlier: Sequence[Issuer], alias: str, date: dt.date) -> Issuer:
    """It replaces the issuer's list of aliases, and any event of that date, so it repeats both."""
    listing = sorted((one for one in earlier if one.aliases is not None), key=_precedence)
    aliases = {alias, *((listing[-1].aliases or ()) if listing else ())}
    replaced = next((one for one in earlier if one.date == date and not one.source), None)
    event = replaced or Issuer(date=date, issuer=issuer)
    return event.model_copy(update={"aliases": tuple(sorted(aliases)), "id": None})


def _precedence(event: Issuer) -> tuple[bool, dt.date, str]:
    return not event.source, event.date, event.source or ""

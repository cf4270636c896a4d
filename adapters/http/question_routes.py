"""Routes that compute on a copy of the book: a price, a what-if, a past result, what has changed.

Each answer includes every event that was journalled before it was asked for.
"""

import datetime as dt
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, HTTPException, Query, Request
from pydantic import Field
from starlette.responses import Response

from ...engine.errors import CreditstreamError
from ...engine.results import RETAINED_KINDS, BondResult
from ...engine.results.changes import Changes, ChangeType
from ...engine.results.valuation import WhatIf
from . import answers
from .context import BookContext, RequestedBook
from .queries import Parameters

AS_OF = "Answer as a book of the events up to this date would."
SCENARIO = "Scenario"
_Endpoint = TypeVar("_Endpoint", bound=Callable[..., Any])
_TAKING_AS_OF: set[Callable[..., Any]] = set()

router = APIRouter(tags=["questions"])


def takes_as_of(endpoint: _Endpoint) -> _Endpoint:
    _TAKING_AS_OF.add(endpoint)
    return endpoint


async def check_as_of(request: Request) -> None:
    """Today's value must never pass for a past one."""
    given = request.query_params
    if misspelt := [n for n in given if n != "as_of" and n.lower().replace("-", "") == "asof"]:
        raise CreditstreamError(f"{misspelt[0]}: unknown parameter; write as_of")
    if "as_of" in given and request.scope["endpoint"] not in _TAKING_AS_OF:
        raise CreditstreamError(
            "as_of: this route has only the present; for a past date ask for KIND/KEY, "
            "changes, price or what-if"
        )


class AsOfQuery(Parameters):
    as_of: dt.date | None = Field(None, description=AS_OF)


class WhatIfQuery(AsOfQuery):
    limit: int | None = Field(None, ge=0, description="At most so many `bonds`.")


class ChangesQuery(AsOfQuery):
    since: dt.date = Field(description="Compare with the end of this day.")
    portfolio: str | None = Field(None, description="What `held` and the amounts refer to.")
    held: bool | None = Field(None, description="Only what is held, or only what is not.")
    type: list[ChangeType] = Field([], description="Only these types of news.")
    limit: int = Field(50, ge=0, le=10_000)


def _takes(schema: str) -> dict[str, Any]:
    content = {"application/json": {"schema": {"$ref": schema}}}
    return {"requestBody": {"required": True, "content": content}}


@router.post("/price", response_model=BondResult, openapi_extra=_takes("/schemas/event-bond.json"))
@takes_as_of
async def price(
    context: RequestedBook, request: Request, query: Annotated[AsOfQuery, Query()]
) -> Response:
    """The result that the book would give for one `bond` event. The book does not change.

    `type` may be left out, and `date` for the book's own.
    """
    latest = dt.date.today() + dt.timedelta(context.config.max_days_ahead)
    return _json(await context.ask(answers.price, await request.body(), query.as_of, latest))


@router.post(
    "/what-if", response_model=WhatIf, openapi_extra=_takes(f"#/components/schemas/{SCENARIO}")
)
@takes_as_of
async def what_if(
    context: RequestedBook, request: Request, query: Annotated[WhatIfQuery, Query()]
) -> Response:
    """Values the bonds and the portfolio under a scenario. The book does not change."""
    body = await request.body()
    return _json(await context.ask(answers.what_if, body, query.as_of, query.limit))


@router.get("/changes", response_model=Changes)
@takes_as_of
async def changes(context: RequestedBook, query: Annotated[ChangesQuery, Query()]) -> Response:
    """Rating actions, risers in risk, market moves and profit, the most money at risk first."""
    arguments = query.model_dump(exclude={"token", "type"})
    return _json(await context.ask(answers.changes, types=query.type, **arguments))


async def past_result(context: BookContext, kind: str, key: str, as_of: dt.date) -> Response:
    if kind not in RETAINED_KINDS:
        raise CreditstreamError(f"as_of: only these have a past: {', '.join(RETAINED_KINDS)}")
    if found := await context.ask(answers.result, kind, key, as_of):
        return _json(found)
    raise HTTPException(404, f"the book had no {kind} result for {key!r:.600} on {as_of}")


def _json(body: bytes) -> Response:
    return Response(body, media_type="application/json")

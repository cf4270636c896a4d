"""The routes for the latest results: a listing and a single result of each kind."""

import datetime as dt
from typing import Annotated, Any, Literal

from fastapi import APIRouter, HTTPException, Query
from starlette.convertors import PathConvertor, register_url_convertor
from starlette.responses import Response

from ...engine.results import KINDS
from ...state.latest import read_latest
from ..descriptions import RESULT_MODELS
from .context import RequestedBook
from .listing import FILE_TYPES, answer_listing
from .queries import QUERIES, ListQuery
from .question_routes import AS_OF, past_result, takes_as_of
from .responses import ListedAlert, Page
from .rows import layout_of


class _AnyText(PathConvertor):
    regex = r"[\s\S]+"  # a key may hold a line break


register_url_convertor("any_text", _AnyText())
_AsOf = Annotated[dt.date | None, Query(description=AS_OF)]
router = APIRouter(tags=["results"])


@router.get("/facets/{kind}")
async def facets(
    context: RequestedBook, kind: Literal["issuer", "bond", "alert"]
) -> dict[str, dict[str, int]]:
    """The values by which a listing can be filtered, and how many results have each."""
    return (await context.indexes.index(kind)).facets()


def _add_routes(kind: str) -> None:
    model: Any = RESULT_MODELS[kind]
    item: Any = ListedAlert if kind == "alert" else model
    parameters: Any = QUERIES.get(kind, ListQuery)
    layout = layout_of(kind)

    @router.get(
        f"/{kind}",
        name=f"list_{kind}",
        description=f"Sorts: {', '.join(layout.sorts)}. The default is `{layout.usual_sort}`.",
        response_model=Page[item],
        responses={200: {"content": {one: {"schema": {"type": "string"}} for one in FILE_TYPES}}},
    )
    async def listing(context: RequestedBook, query: Annotated[parameters, Query()]) -> Response:  # pyright: ignore[reportInvalidTypeForm]
        return await answer_listing(context, kind, query)

    @router.get(f"/{kind}/{{key:any_text}}", name=f"get_{kind}", response_model=model)
    @takes_as_of
    async def single(context: RequestedBook, key: str, as_of: _AsOf = None) -> Response:
        """The key is percent-encoded. For `.` and `..`, which URLs cannot hold, list by `key`."""
        if as_of:
            return await past_result(context, kind, key, as_of)
        if found := await read_latest(context.database, kind, key):
            return Response(found[0], media_type="application/json")
        raise HTTPException(404, f"the book has no {kind} result for {key!r:.600}")


for _kind in KINDS:
    _add_routes(_kind)

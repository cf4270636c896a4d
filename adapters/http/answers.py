"""In a worker: the answer to each question, as JSON."""

import datetime as dt
import inspect
from functools import cache
from typing import Any, get_type_hints

from pydantic import BaseModel, ConfigDict, ValidationError, create_model
from pydantic_core import from_json

from ...engine.errors import CreditstreamError
from ...engine.events import Bond, describe, parse_event
from .book_copy import Source, enquiring


@cache
def scenario_model() -> type[BaseModel]:
    """The arguments of ``what_if``."""
    # Imported here, since the service itself never loads the models.
    from ...engine.book.what_if import what_if

    hints = get_type_hints(what_if)
    fields: dict[str, Any] = {
        name: (hints[name], parameter.default)
        for name, parameter in inspect.signature(what_if).parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY
    }
    rules = ConfigDict(extra="forbid", allow_inf_nan=False)
    return create_model("Scenario", __config__=rules, __doc__=inspect.getdoc(what_if), **fields)


def result(source: Source, kind: str, key: str, as_of: dt.date) -> bytes | None:
    with enquiring(source) as book:
        found = book.result(kind, key, as_of)
    return found and _encoded(found)


def what_if(source: Source, body: bytes, as_of: dt.date | None, limit: int | None) -> bytes:
    try:
        scenario = scenario_model().model_validate(_object_in(body))
    except ValidationError as error:
        raise CreditstreamError(describe(error)) from None
    arguments = {name: getattr(scenario, name) for name in scenario.model_fields_set}
    with enquiring(source) as book:
        outcome = book.what_if(arguments, as_of)
    return _encoded(outcome.model_copy(update={"bonds": outcome.bonds[:limit]}))


def price(source: Source, body: bytes, as_of: dt.date | None, latest: dt.date) -> bytes:
    """With no ``date`` the terms are of the book's. It may be no later than that or ``latest``."""
    fields = _object_in(body)
    with enquiring(source) as book:
        today = book.book.date or dt.date.today()
        bond = parse_event({"type": "bond", "date": min(today, as_of or today)} | fields)
        if not isinstance(bond, Bond):
            raise CreditstreamError(f"type: only a bond can be priced, and this is a {bond.type}")
        if bond.date > max(today, latest):
            raise CreditstreamError(f"date: {bond.date} is too far in the future")
        return _encoded(book.price(bond, as_of))


def changes(source: Source, **arguments: Any) -> bytes:
    with enquiring(source) as book:
        return _encoded(book.changes(**arguments))


def _object_in(body: bytes) -> dict[str, Any]:
    try:
        found = from_json(body.removeprefix(b"\xef\xbb\xbf"))
    except ValueError as error:
        raise CreditstreamError(f"the body is not valid JSON: {error}") from None
    if isinstance(found, list) and len(found) == 1:
        [found] = found
    if not isinstance(found, dict):
        raise CreditstreamError("the body must be one JSON object")
    return found


def _encoded(answer: BaseModel) -> bytes:
    return answer.__pydantic_serializer__.to_json(answer, by_alias=True)

"""A quick way to read the events that come in floods, when they are plainly written.

It accepts only what the models in ``events`` accept, and gives the same event. Whatever it
refuses, be it a rarer field or a mistake, is left to the model.
"""

from collections.abc import Callable
from functools import lru_cache, reduce
from operator import or_
from typing import Annotated, Any, Literal, NamedTuple

import msgspec
from msgspec import Meta
from msgspec.structs import asdict
from pydantic import BaseModel, TypeAdapter

from .events import EVENT_TYPES, Event, load_event

_Decimal = Annotated[float, Meta(ge=-1, le=1)]
_Positive = Annotated[float, Meta(gt=0)]
_Fields = dict[str, Any]
_REMEMBERED = 4096  # values of each text field

#: The fields that are read here, besides ``date`` and ``id``. Text has the model's own check.
_FIELDS: dict[str, _Fields] = {
    "rate": {"time": str, "series": str, "tenor": str, "value": float},
    "rating": dict.fromkeys(("issuer", "rating", "agency", "sector", "watch", "outlook"), str),
    "quote": {"time": str, "group": str, "name": str, "value": float},
    "spread": {"time": str, "grade": str, "tenor": str, "value": _Decimal},
    "share": {"time": str, "issuer": str, "value": _Positive, "market_cap": _Positive},
    "issuer_spread": {
        "time": str,
        "issuer": str,
        "tenor": str,
        "instrument": str,
        "value": _Decimal,
    },
    "price": {"time": str, "bond": str, "yield_to_maturity": _Decimal}
    | dict.fromkeys(("clean", "bid", "ask"), _Positive),
    "position": {"bond": str, "portfolio": str, "lot": str, "face": float},
    "bond": dict.fromkeys(("bond", "issuer", "maturity", "issue", "day_count", "currency"), str)
    | {"coupon": Annotated[float, Meta(ge=0, le=1)], "frequency": Literal[1, 2, 3, 4, 6, 12]}
    | {"holding": float},
}
#: What the models ask of those fields together.
_RULES: dict[str, Callable[[_Fields], object]] = {
    "rate": lambda rate: not rate["tenor"] or abs(rate["value"]) <= 1,
    "price": lambda price: (
        price["clean"] or price["yield_to_maturity"] is not None or (price["bid"] and price["ask"])
    ),
    "bond": lambda bond: (
        bond["coupon"] is not None
        and bond["maturity"]
        and (not bond["issue"] or bond["issue"] < bond["maturity"])
    ),
}


class _Reading(NamedTuple):
    """``blank`` has the model's fields in the order of its JSON, which is an event's identity."""

    model: type[Event]
    blank: _Fields
    given: set[str]
    checks: list[tuple[str, Callable[[str], Any]]]
    rule: Callable[[_Fields], object] | None


def _shape_and_reading(type_name: str) -> tuple[Any, _Reading]:
    model, read = EVENT_TYPES[type_name], {"date": str, "id": str} | _FIELDS[type_name]
    fields, checks = [], []
    for name, kind in read.items():
        field = model.model_fields[name]
        default = msgspec.NODEFAULT if field.is_required() else field.default
        spelt = msgspec.field(default=default, name=field.alias)
        fields.append((name, kind | None if default is None else kind, spelt))
        if kind is str:
            check = TypeAdapter(field.rebuild_annotation()).validator.validate_python
            checks.append((name, lru_cache(_REMEMBERED)(check)))
    shape = msgspec.defstruct(
        type_name, fields, tag=type_name, kw_only=True, forbid_unknown_fields=True, gc=False
    )
    blank = {name: field.default for name, field in model.model_fields.items()}
    return shape, _Reading(model, blank, {"type", *read}, checks, _RULES.get(type_name))


_READINGS = dict(map(_shape_and_reading, _FIELDS))
_decode = msgspec.json.Decoder(reduce(or_, _READINGS)).decode
_set_fields, _set_given, _set_extra, _set_private = (
    vars(BaseModel)[f"__{slot}__"].__set__
    for slot in ("dict", "pydantic_fields_set", "pydantic_extra", "pydantic_private")
)


def plain_event(text: bytes | msgspec.Raw) -> Event | None:
    """The event in a JSON object, or None if it takes its model to say."""
    try:
        shape = _decode(text)
        model, blank, given, checks, rule = _READINGS[type(shape)]
        fields = blank | asdict(shape)
        for name, check in checks:
            if fields[name] is not None:
                fields[name] = check(fields[name])
    except (msgspec.DecodeError, ValueError, RecursionError):
        return None
    if rule and not rule(fields):
        return None
    # As ``model_construct`` does, but sooner. Sharing ``given`` halves an event's memory.
    event = object.__new__(model)
    _set_fields(event, fields)
    _set_given(event, given)
    _set_extra(event, None)
    # Some versions of pydantic give an empty dict, and equality compares it.
    _set_private(event, {} if model.__pydantic_post_init__ else None)
    return event


def stored_event(text: bytes) -> Event:
    """The inverse of ``to_json``."""
    return plain_event(text) or load_event(text)

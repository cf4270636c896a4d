"""The base classes of results."""

import datetime as dt
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field


class FrozenModel(BaseModel):
    """A result or a piece of one: immutable, and with no NaN or infinity, which JSON lacks."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class BaseResult(FrozenModel):
    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    key: str
    as_of: dt.date
    schema_version: int = Field(default=1, alias="schema")

    def to_json(self) -> str:
        return self.model_dump_json()

    def to_dict(self) -> dict[str, Any]:
        """The published form, as plain data."""
        return self.model_dump(mode="json")


class Fitted(BaseResult):
    status: str = "ok"
    note: str | None = None


_Model = TypeVar("_Model", bound=FrozenModel)
_new, _set = object.__new__, object.__setattr__


def unchecked(model: type[_Model], fields: dict[str, Any], given: set[str]) -> _Model:
    """``model_construct`` at a tenth of its cost, from every field, valid and in order."""
    result = _new(model)
    _set(result, "__dict__", fields)
    _set(result, "__pydantic_fields_set__", given)
    _set(result, "__pydantic_extra__", None)
    _set(result, "__pydantic_private__", None)
    return result

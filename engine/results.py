"""The results that a book gives. A number that cannot be had is None, never NaN."""

import datetime as dt
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter


class _Result(BaseModel):
    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, validate_by_name=True, serialize_by_alias=True
    )

    key: str
    as_of: dt.date
    schema_version: int = Field(default=1, alias="schema")

    def to_json(self) -> str:
        return self.model_dump_json()

    def to_dict(self) -> dict[str, Any]:
        """The published form, as plain data."""
        return self.model_dump(mode="json")


class _Fitted(_Result):
    status: str = "ok"
    note: str | None = None


class CurveResult(_Fitted):
    """By tenor: par quotes, continuous ACT/365 zero rates and discount factors."""

    kind: Literal["curve"] = "curve"
    par: dict[str, float]
    zero: dict[str, float | None]
    discount: dict[str, float | None]


class MigrationResult(_Fitted):
    """The one-year ``transition`` and the ``emission`` matrix, a row per hidden grade."""

    kind: Literal["migration"] = "migration"
    grades: list[str]
    transition: list[list[float]]
    emission: list[list[float]]
    loglik: float
    n: int
    repair_distance: float


class IssuerResult(_Fitted):
    """Posted ratings, hidden quality, PD by horizon in years and 12-month downgrade risk."""

    kind: Literal["issuer"] = "issuer"
    sector: str | None
    ratings: dict[str, str]
    quality: dict[str, float | None]
    pd: dict[str, float | None]
    downgrade: dict[str, float | None]


class BondResult(_Fitted):
    """Prices per 100 for settlement on ``as_of``."""

    kind: Literal["bond"] = "bond"
    issuer: str | None
    curve: str | None = None
    clean: float | None = None
    dirty: float | None = None
    accrued: float | None = None
    yield_to_maturity: float | None = Field(default=None, alias="yield")
    spread: float | None = None
    duration: float | None = None
    calibrated: bool = False


class Alert(_Result):
    """Sent again with ``retracted`` set when a late event or a correction undoes it."""

    kind: Literal["alert"] = "alert"
    rule: str
    subject: str
    severity: str
    message: str
    agency: str | None = None
    previous: str | None = None
    rating: str | None = None
    notches: int | None = None
    amount: float | None = None
    retracted: bool = False


class Rejected(_Result):
    """Input that could not be taken, and why."""

    kind: Literal["rejected"] = "rejected"
    reason: str
    payload: str


Result = CurveResult | MigrationResult | IssuerResult | BondResult | Alert | Rejected
RETAINED_KINDS = ("curve", "migration", "issuer", "bond")
KINDS = (*RETAINED_KINDS, "alert", "rejected")
_RESULT = TypeAdapter[Result](Annotated[Result, Field(discriminator="kind")])


def parse_result(text: str | bytes) -> Result:
    """A published result as an object."""
    return _RESULT.validate_json(text)

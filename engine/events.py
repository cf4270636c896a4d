"""The events that a book takes."""

import datetime as dt
import hashlib
from collections.abc import Callable, Mapping
from json.encoder import encode_basestring_ascii
from operator import attrgetter
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from .dates import canonical_tenor
from .errors import CreditstreamError
from .scale import markers_of, notch_of

UNNAMED_AGENCY = "unspecified"
DAY_COUNTS = ("30/360", "30E/360", "30/360 ISDA", "ACT/ACT", "ACT/360", "ACT/365")


class InvalidEvent(CreditstreamError, ValueError):
    """The message names each field at fault."""


class NotDecimal(InvalidEvent):
    """A rate that looks like percent or basis points."""


def _iso_only(value: Any) -> Any:
    # pydantic would read 20240105, as a number or as text, as seconds since 1970.
    if isinstance(value, dt.date) or (isinstance(value, str) and value[4:5] == "-"):
        return value
    raise ValueError(f"{value!r} is not an ISO date, such as 2024-01-31")


def _in_calendar(date: dt.date) -> dt.date:
    if not 1903 <= date.year <= 2198:
        raise ValueError(f"{date} is outside the years 1903 to 2198")
    return date


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("true and false are not numbers")
    return value


def _decimal(value: float) -> float:
    if abs(value) > 1:
        raise NotDecimal(f"{value:g} is beyond 100%; write decimals, such as 0.045 for 4.5%")
    return value


def _known_rating(symbol: str) -> str:
    notch_of(symbol)
    return symbol


def _known_day_count(name: str) -> str:
    if name.upper() not in DAY_COUNTS:
        raise ValueError(f"{name!r} is not one of {', '.join(DAY_COUNTS)}")
    return name.upper()


def _known_frequency(frequency: int) -> int:
    if frequency not in (0, 1, 2, 3, 4, 6, 12):
        raise ValueError(f"{frequency} is not 1, 2, 3, 4, 6 or 12 a year, or 0 for no coupons")
    return frequency


def _currency_code(code: str) -> str:
    if not (len(code) == 3 and code.isascii() and code.isalpha()):
        raise ValueError(f"{code!r:.60} is not a currency code, such as USD")
    return code.upper()


def _listed(value: Any) -> Any:
    return value.replace(";", ",").split(",") if isinstance(value, str) else value


def _canonical_features(names: tuple[str, ...] | None) -> tuple[str, ...] | None:
    """One spelling for each set of features, since an event's JSON is its identity."""
    return tuple(sorted({"_".join(name.lower().split()) for name in names or ()} - {""})) or None


Date = Annotated[dt.date, BeforeValidator(_iso_only), AfterValidator(_in_calendar)]
Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=512)]
Number = Annotated[float, BeforeValidator(_not_boolean)]
Decimal = Annotated[Number, AfterValidator(_decimal)]
Tenor = Annotated[str, AfterValidator(canonical_tenor)]
Flag = Annotated[bool | None, AfterValidator(lambda flag: flag or None)]
Features = Annotated[
    Annotated[tuple[Annotated[str, StringConstraints(max_length=64)], ...], Field(max_length=16)]
    | None,
    BeforeValidator(_listed),
    AfterValidator(_canonical_features),
]


class _Event(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )
    _subject_fields: ClassVar[tuple[str, ...]] = ()

    date: Date
    id: Name | None = None
    retracted: Flag = None

    def to_json(self) -> str:
        return self.__pydantic_serializer__.to_json(self, exclude_none=True).decode()


class Rate(_Event):
    """A rate or FX level; with a ``tenor``, a par yield on the curve ``series``."""

    _subject_fields = ("series", "tenor")
    type: Literal["rate"] = "rate"
    series: Name
    value: Number
    tenor: Tenor | None = None

    @model_validator(mode="after")
    def _par_yield_is_decimal(self) -> Self:
        if self.tenor:
            _decimal(self.value)
        return self


class Rating(_Event):
    """An agency's rating of an issuer, which stands until its next one."""

    _subject_fields = ("issuer", "agency")
    type: Literal["rating"] = "rating"
    issuer: Name
    rating: Annotated[Name, AfterValidator(_known_rating)]
    agency: Name = UNNAMED_AGENCY
    sector: Name | None = None
    watch: Literal["positive", "negative", "developing"] | None = None
    outlook: Literal["positive", "negative", "developing", "stable"] | None = None

    @property
    def markers(self) -> tuple[str | None, str | None]:
        """Watch and outlook, from their fields or else as the symbol spells them."""
        watch, outlook = markers_of(self.rating)
        return self.watch or watch, self.outlook or outlook


class Quote(_Event):
    """A price, spread or credit state of one name in a group."""

    _subject_fields = ("group", "name")
    type: Literal["quote"] = "quote"
    group: Name
    name: Name
    value: Number


class Default(_Event):
    """An issuer has defaulted."""

    _subject_fields = ("issuer",)
    type: Literal["default"] = "default"
    issuer: Name
    amount: Annotated[Number, Field(ge=0)] | None = None


class Covariate(_Event):
    """A macroeconomic observation."""

    _subject_fields = ("series",)
    type: Literal["covariate"] = "covariate"
    series: Name
    value: Number


class Spread(_Event):
    """The market's spread for a grade."""

    _subject_fields = ("grade", "tenor")
    type: Literal["spread"] = "spread"
    grade: Name
    value: Decimal
    tenor: Tenor = "5Y"


class Bond(_Event):
    """A bond's terms. With no ``issuer`` it is default-free.

    ``holding`` is the face amount held, and ``settlement_days`` counts weekdays. ``features``
    names terms that the value leaves out, such as ``callable``. A later event amends the bond,
    or with ``removed`` takes it out of the book; that needs no ``coupon`` or ``maturity``.
    """

    _subject_fields = ("bond",)
    type: Literal["bond"] = "bond"
    bond: Name
    coupon: Annotated[Decimal, Field(ge=0)]
    maturity: Date
    issuer: Name | None = None
    frequency: Annotated[int, BeforeValidator(_not_boolean), AfterValidator(_known_frequency)] = 2
    day_count: Annotated[Name, AfterValidator(_known_day_count)] = "30/360"
    issue: Date | None = None
    holding: Number | None = None
    recovery: Annotated[Decimal, Field(ge=0)] | None = None
    settlement_days: Annotated[int, BeforeValidator(_not_boolean), Field(ge=0, le=30)] | None = None
    first_coupon: Date | None = None
    end_of_month: bool | None = None
    currency: Annotated[Name, AfterValidator(_currency_code)] | None = None
    features: Features = None
    removed: Flag = None

    @model_validator(mode="before")
    @classmethod
    def _removal_needs_no_terms(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("removed") is True and "date" in data:
            return {"coupon": 0.0, "maturity": data["date"]} | data
        return data

    @model_validator(mode="after")
    def _terms_agree(self) -> Self:
        if self.removed:
            return self
        if self.issue and self.issue >= self.maturity:
            raise ValueError(f"issue {self.issue} is not before maturity {self.maturity}")
        if self.coupon and not self.frequency:
            raise ValueError("frequency 0 means no coupons, so coupon must be 0")
        if self.first_coupon and not (self.issue and self.issue < self.first_coupon):
            raise ValueError("first_coupon needs an earlier issue date, from which it accrues")
        if self.first_coupon and self.first_coupon > self.maturity:
            raise ValueError(f"first_coupon {self.first_coupon} is after maturity {self.maturity}")
        return self


Count = Annotated[Number, Field(ge=0, le=1e12)]


class Statistics(_Event):
    """What the book ``source`` has counted of its own ratings, up to and including ``date``.

    ``design`` and ``counts`` are those in its ``migration`` result.
    """

    _subject_fields = ("source",)
    type: Literal["statistics"] = "statistics"
    source: Name
    design: Name
    counts: Annotated[
        tuple[Annotated[tuple[Count, ...], Field(max_length=128)], ...], Field(max_length=96)
    ]

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        if len({len(row) for row in self.counts}) != 1:
            raise ValueError("counts needs one or more rows, all of the same length")
        return self


class Clock(_Event):
    """Time has passed."""

    type: Literal["clock"] = "clock"


Event = Rate | Rating | Quote | Default | Covariate | Spread | Bond | Clock | Statistics
EVENT_TYPES: dict[str, type[Event]] = {
    model.model_fields["type"].default: model
    for model in (Rate, Rating, Quote, Default, Covariate, Spread, Bond, Clock, Statistics)
}
_EVENT = TypeAdapter[Event](Annotated[Event, Field(discriminator="type")])


def parse_event(data: Mapping[str, Any]) -> Event:
    """One event from its fields. A null field counts as absent."""
    if not isinstance(data, Mapping):
        raise InvalidEvent("an event must be a JSON object")
    try:
        return _EVENT.validate_python({k: v for k, v in data.items() if v is not None})
    except ValidationError as error:
        causes = (detail.get("ctx", {}).get("error") for detail in error.errors())
        kind = NotDecimal if any(isinstance(c, NotDecimal) for c in causes) else InvalidEvent
        raise kind(describe(error, skip=1)) from None


def load_event(stored: str | bytes) -> Event:
    """The fast inverse of ``to_json``."""
    return _EVENT.validate_json(stored)


def describe(error: ValidationError, skip: int = 0) -> str:
    """A validation error on one line, with the first ``skip`` parts of each path dropped."""
    reasons = []
    for detail in error.errors()[:5]:
        field = ".".join(map(str, detail["loc"][skip:]))
        message = detail["msg"].removeprefix("Value error, ")
        if detail["type"] == "union_tag_not_found":
            field, message = "type", "Field required"
        elif detail["type"] == "union_tag_invalid":
            field = "type"
            message = f"{detail['input']['type']!r:.60} is not one of {', '.join(EVENT_TYPES)}"
        elif detail["type"] == "extra_forbidden":
            message = "unknown field"
        elif detail["type"] not in ("missing", "value_error"):
            message += f" (got {detail['input']!r:.60})"
        reasons.append(f"{field:.80}: {message:.300}" if field else message)
    return "; ".join(reasons)


date_of: Callable[[Event], dt.date] = attrgetter("date")


def subject_of(event: Event) -> tuple[str | None, ...]:
    return tuple(map(vars(event).get, event._subject_fields))


def digest(*parts: str | None) -> str:
    """A stable id. Stored ids depend on this exact recipe."""
    # This is ``json.dumps(parts)``, at a fraction of its cost.
    items = ["null" if part is None else encode_basestring_ascii(part) for part in parts]
    return hashlib.blake2b(f"[{', '.join(items)}]".encode(), digest_size=12).hexdigest()

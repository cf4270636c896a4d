"""The events that a book takes."""

import datetime as dt
import hashlib
from collections.abc import Callable, Mapping
from itertools import pairwise
from json.encoder import encode_basestring_ascii
from operator import attrgetter
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    StrictBool,
    TypeAdapter,
    ValidationError,
    field_validator,
    model_validator,
)

from .errors import InvalidEvent, NotDecimal
from .event_fields import (
    Amount,
    Calendar,
    Count,
    Currency,
    Date,
    DayCount,
    Decimal,
    Features,
    Flag,
    Frequency,
    Name,
    Names,
    Number,
    Positive,
    RatingSymbol,
    Tenor,
    Time,
    WholeNumber,
    as_decimal,
)
from .scale import markers_of

UNNAMED_AGENCY = "unspecified"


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


class _MarketEvent(_Event):
    """Of one subject's values on a day, the latest ``time`` stands. No time is the day's close."""

    time: Time | None = None


class Rate(_MarketEvent):
    """A rate or FX level; with a ``tenor``, a par yield on the curve ``series``."""

    _subject_fields = ("series", "tenor")
    type: Literal["rate"] = "rate"
    series: Name
    value: Number
    tenor: Tenor | None = None

    @model_validator(mode="after")
    def _par_yield_is_decimal(self) -> Self:
        if self.tenor:
            as_decimal(self.value)
        return self


class Curve(_Event):
    """How to read the ``rate`` events of ``series``, on all dates. The latest event stands.

    ``frequency`` and ``day_count`` are those of the coupons, the fixed leg or the compounding,
    where 0 is continuous. ``discounts`` says whether it discounts the bonds in its ``currency``.
    """

    _subject_fields = ("series",)
    type: Literal["curve"] = "curve"
    series: Name
    currency: Currency | None = None
    quotes: Literal["par", "zero", "swap"] = "par"
    frequency: Frequency | None = None
    day_count: DayCount | None = None
    discounts: bool | None = None

    @model_validator(mode="after")
    def _has_payments(self) -> Self:
        if self.frequency == 0 and self.quotes != "zero":
            raise ValueError("frequency 0 means continuous compounding, so quotes must be zero")
        return self


class Issuer(_Event):
    """Who an issuer is, on all dates. Of each field, the latest that is given stands.

    ``aliases`` are other spellings, tickers, LEIs and six-character CUSIP prefixes. An event with
    a ``source``, such as a list of holdings, only fills in what those with none leave out.
    """

    _subject_fields = ("issuer", "source")
    type: Literal["issuer"] = "issuer"
    issuer: Name
    name: Name | None = None
    aliases: Names | None = None
    parent: Name | None = None
    sector: Name | None = None
    country: Name | None = None
    source: Name | None = None


class Rating(_Event):
    """An agency's rating of an issuer, which stands until its next one."""

    _subject_fields = ("issuer", "agency")
    type: Literal["rating"] = "rating"
    issuer: Name
    rating: RatingSymbol
    agency: Name = UNNAMED_AGENCY
    sector: Name | None = None
    watch: Literal["positive", "negative", "developing"] | None = None
    outlook: Literal["positive", "negative", "developing", "stable"] | None = None

    @property
    def markers(self) -> tuple[str | None, str | None]:
        """Watch and outlook, from their fields or else as the symbol spells them."""
        watch, outlook = markers_of(self.rating)
        return self.watch or watch, self.outlook or outlook


class Quote(_MarketEvent):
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
    amount: Amount | None = None


class Covariate(_Event):
    """A macroeconomic observation."""

    _subject_fields = ("series",)
    type: Literal["covariate"] = "covariate"
    series: Name
    value: Number


class Spread(_MarketEvent):
    """The market's spread for a grade."""

    _subject_fields = ("grade", "tenor")
    type: Literal["spread"] = "spread"
    grade: Name
    value: Decimal
    tenor: Tenor = "5Y"


class Share(_MarketEvent):
    """An issuer's share price, adjusted for splits and dividends."""

    _subject_fields = ("issuer",)

    type: Literal["share"] = "share"
    issuer: Name
    value: Positive
    market_cap: Positive | None = None


class IssuerSpread(_MarketEvent):
    """An issuer's CDS spread, or the spread of its bonds over a benchmark."""

    _subject_fields = ("issuer", "tenor", "instrument")

    type: Literal["issuer_spread"] = "issuer_spread"
    issuer: Name
    value: Decimal
    tenor: Tenor = "5Y"
    instrument: Literal["cds", "bond"] = "cds"


class Accounts(_Event):
    """An issuer's accounts, dated when they were published, in the currency of its market cap."""

    _subject_fields = ("issuer",)

    type: Literal["accounts"] = "accounts"
    issuer: Name
    period_end: Date | None = None
    assets: Amount | None = None
    liabilities: Amount | None = None
    short_debt: Amount | None = None
    long_debt: Amount | None = None
    ebit: Number | None = None
    interest: Number | None = None


class Price(_MarketEvent):
    """A bond's market price: ``clean`` per 100, or a ``yield``. ``bid`` and ``ask`` are prices."""

    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)
    _subject_fields = ("bond",)

    type: Literal["price"] = "price"
    bond: Name
    clean: Positive | None = None
    yield_to_maturity: Decimal | None = Field(default=None, alias="yield")
    bid: Positive | None = None
    ask: Positive | None = None

    @model_validator(mode="after")
    def _gives_a_price(self) -> Self:
        if self.clean is None and self.yield_to_maturity is None and not (self.bid and self.ask):
            raise ValueError("a price needs clean, yield, or both bid and ask")
        return self


class Exercise(BaseModel):
    """A date on which a bond may be called or put, at a clean ``price`` per 100."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    date: Date
    price: Annotated[Number, Field(ge=2, le=1000)] = 100.0


_Exercises = Annotated[tuple[Exercise, ...], Field(max_length=1200)] | None


class Bond(_Event):
    """A bond's terms. With no ``issuer`` and no ``rating`` it is default-free.

    ``holding`` is the face amount held. ``features`` names terms that are not given, such as
    ``sinking_fund``. A floater pays ``index`` plus ``margin``, and its ``coupon``, if any, is the
    current one, or the fixed one until ``floats_from``. An ``american`` call stays open until the
    next. A later event amends the bond, or with ``removed`` takes it out of the book.
    """

    _subject_fields = ("bond",)
    type: Literal["bond"] = "bond"
    bond: Name
    coupon: Annotated[Decimal, Field(ge=0)] | None = None
    maturity: Date | None = None
    issuer: Name | None = None
    frequency: Frequency = 2
    day_count: DayCount = "30/360"
    issue: Date | None = None
    holding: Number | None = None
    recovery: Annotated[Decimal, Field(ge=0)] | None = None
    settlement_days: Annotated[WholeNumber, Field(ge=0, le=30)] | None = None
    first_coupon: Date | None = None
    end_of_month: bool | None = None
    currency: Currency | None = None
    features: Features = None
    removed: Flag = None
    seniority: Literal["secured", "second_lien", "senior", "subordinated", "junior"] | None = None
    rating: RatingSymbol | None = None
    calls: _Exercises = None
    puts: _Exercises = None
    call_style: Literal["bermudan", "american"] | None = None
    make_whole: StrictBool | Annotated[Decimal, Field(ge=0)] | None = None
    index: Name | None = None
    margin: Annotated[Decimal, Field(ge=-0.05)] | None = None
    floats_from: Date | None = None
    perpetual: Flag = None
    calendar: Calendar | None = None

    @property
    def floats(self) -> bool:
        return self.index is not None or self.margin is not None

    @field_validator("calls", "puts")
    @classmethod
    def _in_order_of_date(cls, given: tuple[Exercise, ...] | None) -> tuple[Exercise, ...] | None:
        exercises = sorted(set(given or ()), key=attrgetter("date"))
        for one, following in pairwise(exercises):
            if one.date == following.date:
                raise ValueError(f"{one.date} has two prices")
        return tuple(exercises) or None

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
        if self.coupon is None and (self.floats_from or not self.floats):
            raise ValueError("coupon: Field required, unless the bond floats from the start")
        if self.maturity is None and not self.perpetual:
            raise ValueError("maturity: Field required, unless the bond is perpetual")
        if self.floats_from and not self.floats:
            raise ValueError("floats_from needs an index or a margin")
        if (self.floats or self.perpetual) and not self.frequency:
            raise ValueError("frequency 0 means no coupons, which a floater or a perpetual has")
        if self.perpetual and not (self.coupon or self.floats):
            raise ValueError("a perpetual with no coupon never pays anything")
        if self.issue and self.maturity and self.issue >= self.maturity:
            raise ValueError(f"issue {self.issue} is not before maturity {self.maturity}")
        if self.coupon and not self.frequency:
            raise ValueError("frequency 0 means no coupons, so coupon must be 0")
        if self.first_coupon and not (self.issue and self.issue < self.first_coupon):
            raise ValueError("first_coupon needs an earlier issue date, from which it accrues")
        if self.first_coupon and self.maturity and self.first_coupon > self.maturity:
            raise ValueError(f"first_coupon {self.first_coupon} is after maturity {self.maturity}")
        return self


class Position(_Event):
    """The ``face`` amount of a bond in one ``lot`` of a ``portfolio``, from ``date`` on.

    It is a balance, not a trade: a later one replaces it, 0 closes it, and a short is negative.
    With no ``portfolio`` it is the book's own, where the bond's ``holding`` is the unnamed lot.
    A ``snapshot`` also closes the bond's lots of earlier dates in that portfolio.
    """

    _subject_fields = ("portfolio", "bond", "lot")
    type: Literal["position"] = "position"
    bond: Name
    face: Number
    portfolio: Name | None = None
    lot: Name | None = None
    snapshot: Flag = None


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


class Acknowledgement(_Event):
    """Someone has seen the alert with the key ``alert``. ``removed`` opens it again."""

    _subject_fields = ("alert",)
    type: Literal["acknowledgement"] = "acknowledgement"
    alert: Name
    note: Annotated[str, Field(max_length=4000)] | None = None
    by: Name | None = None
    removed: Flag = None


class ListEntry(_Event):
    """An issuer is on a user's ``list``, or with ``removed`` is taken off it."""

    _subject_fields = ("list", "issuer")
    type: Literal["list_entry"] = "list_entry"
    list: Name
    issuer: Name
    removed: Flag = None


#: What users record in a book. No model reads them, and they do not move the book's date.
NOTE_TYPES = ("acknowledgement", "list_entry")

Event = (
    Rate
    | Rating
    | Quote
    | Default
    | Covariate
    | Spread
    | Bond
    | Clock
    | Statistics
    | Share
    | IssuerSpread
    | Accounts
    | Price
    | Curve
    | Issuer
    | Position
    | Acknowledgement
    | ListEntry
)
EVENT_TYPES: dict[str, type[Event]] = {
    model.model_fields["type"].default: model for model in get_args(Event)
}
_EVENT = TypeAdapter[Event](Annotated[Event, Field(discriminator="type")])


def usual_fields(type: str) -> set[str]:
    """The fields that a table needs in order to be read as events of this type."""
    fields = EVENT_TYPES[type].model_fields
    required = {name for name, field in fields.items() if field.is_required()}
    return required | {"bond": {"coupon", "maturity"}}.get(type, set())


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

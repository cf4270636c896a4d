"""The parameters of a listing, and the rows that they choose."""

import base64
import datetime as dt
import json
from collections.abc import Container, Iterable, Sequence
from operator import attrgetter
from typing import Any, ClassVar, Literal, Protocol

from pydantic import BaseModel, ConfigDict, Field

from ...engine.errors import CreditstreamError
from .ordering import Order, in_order, place_after, place_of, tie
from .result_index import Index
from .rows import IssuerRow, held_in, is_held

#: Alerts that bear on whatever is held.
_OF_EVERY_HOLDING = ("market_move",)


class Related(Protocol):
    """The rest of the book, which some filters need."""

    async def index(self, kind: str) -> Index: ...

    async def acknowledged(self) -> Container[str]: ...

    async def listed(self, name: str) -> set[str]: ...


class Parameters(BaseModel):
    """Unknown parameters are refused, since a mistyped filter would match everything."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    token: str | None = Field(None, description="For a client that cannot send a header.")


class ListQuery(Parameters):
    #: Parameters that list the values wanted in the row's field of that name.
    exact: ClassVar[tuple[str, ...]] = ()

    key: list[str] = Field([], description="Only these keys.")
    q: str = Field("", description="Text to find, whatever its case.")
    sort: str | None = Field(None, description="A field; with - before it, descending.")
    limit: int = Field(100, ge=0, le=1000)
    offset: int = Field(0, ge=0)
    cursor: str | None = Field(None, description="The `next` of the page before.")
    format: Literal["json", "csv", "xlsx"] = Field("json", description="Files hold every match.")

    def choose(self, index: Index) -> list[Any]:
        rows = index.ordered(self._order(index))
        for field in ("key", *self.exact):
            if wanted := set(getattr(self, field)):
                rows = _having(rows, field, wanted)
        if text := self.q.casefold():
            rows = [row for row in rows if text in row.text]
        return self._narrow(rows, index)

    async def relate(self, rows: list[Any], index: Index, book: Related) -> list[Any]:
        """Narrow the chosen rows by what other results, and users' notes, say of them."""
        return rows

    def start(self, rows: Sequence[Any], index: Index) -> int:
        """A cursor holds a place in the order, so rows that come and go do not shift it."""
        if self.cursor is None:
            return self.offset
        order = self._order(index)
        try:
            sorted_by, place = json.loads(base64.urlsafe_b64decode(self.cursor))
            if tuple(sorted_by) == order:
                return place_after(rows, order, place) + self.offset
        except (ValueError, TypeError, RecursionError):
            pass
        raise CreditstreamError("cursor: it is not the `next` of a listing with this sort")

    def cursor_after(self, row: Any, index: Index) -> str:
        order = self._order(index)
        return base64.urlsafe_b64encode(json.dumps([order, place_of(row, order)]).encode()).decode()

    def _order(self, index: Index) -> Order:
        sort, sorts = self.sort or index.layout.usual_sort, index.layout.sorts
        if (field := sorts.get(sort.removeprefix("-"))) is None:
            raise CreditstreamError(f"sort: {sort!r:.60} is not one of {', '.join(sorts)}")
        return Order(field, sort.startswith("-"))

    def _narrow(self, rows: list[Any], index: Index) -> list[Any]:
        return rows


class HoldingsQuery(ListQuery):
    held: bool | None = Field(None, description="Only what is held, or only what is not.")
    portfolio: str | None = Field(None, description="What `held` and the amounts refer to.")
    issuer_list: str | None = Field(None, alias="list", description="Only this list's issuers.")

    def _resorted(self, rows: Iterable[Any], index: Index) -> list[Any]:
        return in_order(sorted(rows, key=tie), self._order(index))


class IssuerQuery(HoldingsQuery):
    exact = ("sector", "agency", "grade", "implied", "flag", "status")

    sector: list[str] = []
    agency: list[str] = []
    grade: list[str] = Field([], description="The likeliest hidden grade.")
    implied: list[str] = Field([], description="The implied rating.")
    flag: list[str] = Field([], description="A rule with an active alert.")
    status: list[str] = []
    flagged: bool | None = None
    min_downgrade: float | None = Field(None, ge=0, le=1, description="At any one agency.")

    def _narrow(self, rows: list[Any], index: Index) -> list[Any]:
        if self.flagged is not None:
            rows = [row for row in rows if bool(row.flags) == self.flagged]
        if least := self.min_downgrade:
            rows = [row for row in rows if (row.downgrade or 0.0) >= least]
        return rows

    async def relate(self, rows: list[Any], index: Index, book: Related) -> list[Any]:
        if self.held is not None:
            held = (await book.index("bond")).held_issuers(self.portfolio)
            rows = [row for row in rows if (row.key in held) == self.held]
        if self.issuer_list:
            rows = _having(rows, "key", await book.listed(self.issuer_list))
        if self.portfolio and self._order(index).field == "exposure":
            own = (row._replace(exposure=_exposure(row, self.portfolio)) for row in rows)
            return self._resorted(own, index)
        return rows


class BondQuery(HoldingsQuery):
    exact = ("issuer", "status", "basis")

    issuer: list[str] = []
    basis: list[Literal["quote", "issuer", "peers", "grade"]] = []
    status: list[str] = []

    async def relate(self, rows: list[Any], index: Index, book: Related) -> list[Any]:
        if self.held is not None:
            rows = [row for row in rows if is_held(row, self.portfolio) == self.held]
        if self.issuer_list:
            rows = _having(rows, "issuer", await book.listed(self.issuer_list))
        if self.portfolio and self._order(index).field in ("holding", "market_value"):
            own = (row._replace(**held_in(row.holdings, row.dirty, self.portfolio)) for row in rows)
            return self._resorted(own, index)
        return rows


class AlertQuery(HoldingsQuery):
    exact = ("subject", "rule", "severity")

    subject: list[str] = []
    rule: list[str] = []
    severity: list[Literal["info", "warning", "critical"]] = []
    since: dt.date | None = None
    history: bool = Field(True, description="Whether to include alerts raised by old events.")
    open: bool | None = Field(None, description="Only alerts that have not been cleared.")
    acknowledged: bool | None = None
    exposure: bool = Field(False, description="Give each the `exposure` to its issuer.")

    def _narrow(self, rows: list[Any], index: Index) -> list[Any]:
        if self.since:
            since = self.since.isoformat()
            rows = [row for row in rows if row.as_of >= since]
        if not self.history:
            rows = [row for row in rows if not row.history]
        if self.open is not None:
            cleared = index.cleared_by()
            rows = [row for row in rows if bool(row.clears or row.key in cleared) != self.open]
        return rows

    async def relate(self, rows: list[Any], index: Index, book: Related) -> list[Any]:
        if self.acknowledged is not None:
            seen = await book.acknowledged()
            rows = [row for row in rows if (row.key in seen) == self.acknowledged]
        if self.held is not None:
            held = (await book.index("bond")).held_issuers(self.portfolio)
            portfolios = (await book.index("portfolio")).rows.keys()
            held |= portfolios & {self.portfolio} if self.portfolio else portfolios
            wide = _OF_EVERY_HOLDING if held else ()
            rows = [row for row in rows if (row.subject in held or row.rule in wide) == self.held]
        if self.issuer_list:
            rows = _having(rows, "subject", await book.listed(self.issuer_list))
        if self._order(index).field == "exposure":
            issuer = (await book.index("issuer")).rows.get
            own = (r._replace(exposure=_exposure(issuer(r.subject), self.portfolio)) for r in rows)
            return self._resorted(own, index)
        return rows


QUERIES = {"issuer": IssuerQuery, "bond": BondQuery, "alert": AlertQuery}


def _exposure(issuer: IssuerRow | None, portfolio: str | None) -> float | None:
    if issuer is None:
        return None
    return (issuer.exposures or {}).get(portfolio) if portfolio else issuer.exposure


def _having(rows: list[Any], field: str, wanted: set[str]) -> list[Any]:
    value = attrgetter(field)
    if rows and isinstance(value(rows[0]), tuple):
        return [row for row in rows if not wanted.isdisjoint(value(row))]
    return [row for row in rows if value(row) in wanted]

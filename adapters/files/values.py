"""The cells of a table with an event in each row, as the values of fields."""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import Any

from ...engine.errors import CreditstreamError, InvalidEvent
from ...engine.events import Event, parse_event
from .cells import read_schedule, read_time, seniority_of
from .columns import Layout
from .currencies import currency_named
from .dates import Dates
from .file_report import FileReport, data_rows
from .holdings import read_day_count, read_frequency
from .names import agency_named, listed, respellings
from .numbers import Numbers, has_no_value, is_number
from .request import Request
from .roles import DATES, EXTRAS, FIELDS, INCIDENTAL, NAMES, NUMBERS, OPTIONS, PRICES, SCALED
from .snapshots import stated_date
from .table import Table
from .tenors import point_in, tenor_from, unit_of_terms
from .units import Unit, UnitEvidence, multiple_in, titled_multiple

Fields = dict[str, Any]
Reader = tuple[str, int, Callable[[str], Any]]

PERPETUAL = "perpetual"
_FACES, _PER_100 = ("holding", "face"), ("clean", "bid", "ask", "call_price", "put_price")
_YES_OR_NO = dict.fromkeys(("true", "yes", "y"), True) | dict.fromkeys(("false", "no", "n"), False)
_WORDS: dict[str, Callable[[str], Any]] = {
    "frequency": read_frequency,
    "day_count": read_day_count,
    "time": read_time,
    "currency": lru_cache(maxsize=256)(lambda text: currency_named(text) or text),
    "seniority": lru_cache(maxsize=256)(lambda text: seniority_of(text) or text),
    "calls": partial(read_schedule, "calls"),
    "puts": partial(read_schedule, "puts"),
    **dict.fromkeys(("type", "instrument", "quotes", "call_style"), str.lower),
}


class Values:
    """``texts`` are the distinct cells of each role whose format is inferred from all of them."""

    def __init__(self, table: Table, layout: Layout, request: Request, report: FileReport) -> None:
        self.table, self.layout, self.request, self.report = table, layout, request, report
        of_holdings = layout.kind in ("bond", "position")
        self._extras = {*EXTRAS, *(("rating", *PRICES, *OPTIONS) if of_holdings else ())}
        self._left_out: dict[str, list[Any]] = {}
        self.texts = self._survey()
        dates = set().union(*(self.texts.get(role, ()) for role in DATES))
        self._dates = Dates(dates, request.date_format, report.today, table.header.cells)
        numbers = (text for role in NUMBERS for text in self.texts.get(role, ()))
        self.numbers = Numbers(numbers, table.source.delimiter, request.decimal)
        self.units = self._find_units()
        self._readers = [(role, i, self._reader(role)) for role, i in layout.roles.items()]
        self._typed_readers: dict[str, list[Reader]] = {}
        self.constants = self._find_constants()

    def rows(self) -> Iterator[list[str]]:
        rows = data_rows(self.table, self.layout.roles.get("date"), self.request)
        return (row.cells for row in rows)

    def heading(self, role: str) -> str:
        return self.table.header.cells[self.layout.roles[role]] if role in self.layout.roles else ""

    def _survey(self) -> dict[str, set[str]]:
        surveyed = (*DATES, *NUMBERS, *NAMES, "type", "rating")
        columns = {role: i for role, i in self.layout.roles.items() if role in surveyed}
        for index in self.table.positions("unit") + self.table.positions("units"):
            columns["unit"] = index
        texts: dict[str, set[str]] = {role: set() for role in columns}
        adders = [(texts[role].add, index) for role, index in columns.items()]
        for cells in self.rows():
            for add, index in adders:
                add(cells[index])
        return texts

    def _find_units(self) -> dict[str, Unit]:
        evidence, units = UnitEvidence(self.table, self.layout, self.texts, self.numbers), {}
        for role in [role for role in SCALED if role in self.layout.roles]:
            try:
                units[role] = evidence.unit(role, self.request.unit)
            except CreditstreamError as error:
                if role not in self._extras:
                    raise
                del self.layout.roles[role]
                self.report.doubts.append(f"{role} left out, as the file {error}")
        return units

    def _reader(self, role: str) -> Callable[[str], Any]:
        if role in NUMBERS:
            return self._number_reader(role)
        if role == "maturity":
            read = partial(self._dates.read, role)
            return lambda text: PERPETUAL if text.lower() in ("perp", "perpetual") else read(text)
        if role in DATES:
            return lru_cache(maxsize=2**17)(partial(self._dates.read, role))
        if role == "agency" and not self.layout.native:
            return lru_cache(maxsize=1024)(lambda text: agency_named(text) or text)
        if role in NAMES and (spellings := respellings(self.texts.get(role, ()))):
            self.report.remarks.append(f"{role} respelt: {listed(spellings.values())}")
            return lambda text: spellings.get(text, text)
        if role == "tenor":
            return lru_cache(maxsize=1024)(self._read_tenor)
        return _WORDS.get(role, str)

    def _number_reader(self, role: str) -> Callable[[str], Any]:
        unit = self.units[role].name if role in self.units else None
        read = partial(self.numbers.read, role, unit=unit)
        if role == "make_whole":
            return lambda text: _YES_OR_NO[w] if (w := text.lower()) in _YES_OR_NO else read(text)
        if role in _PER_100:
            return partial(self.numbers.read_price, role)
        if role in (*_FACES, "market_cap") and (power := multiple_in(self.heading(role))):
            self.report.remarks.append(f"{role} times {10**power:,}, as the header says")
            return lambda text: round(read(text) * 10**power, 6)
        if role in _FACES and not self.layout.native and (power := titled_multiple(self.table)):
            self.report.doubts.append(f"face amounts are times {10**power:,}, as the title says")
            return lambda text: round(read(text) * 10**power, 6)
        return read

    def _read_tenor(self, text: str) -> str:
        if not is_number(text):
            return point.tenor if (point := point_in(text)) else text
        unit = unit_of_terms(self.heading("tenor"))
        doubt = f"the numbers under {self.heading('tenor') or 'tenor'} are taken for years"
        if not unit and doubt not in self.report.doubts:
            self.report.doubts.append(doubt)
        return tenor_from(self.numbers.read("tenor", text), unit or "Y") or text

    def _find_constants(self) -> Fields:
        if not (kind := self.layout.kind):
            return {}
        wanted = FIELDS[kind].keys() - self.layout.roles.keys() - {"type"}
        texts = dict.fromkeys(wanted & {"series", "group"}, self.report.name)
        texts |= {role: text for role, text in self.request.constants.items() if role in wanted}
        if "date" in wanted and "date" not in texts:
            issued = self.texts.get("issue", ())
            texts["date"] = stated_date(self.table, self._dates, issued, self.report)
        self.report.remarks += [f"{role} {text} throughout" for role, text in texts.items()]
        try:
            return {"type": kind} | {role: self._reader(role)(text) for role, text in texts.items()}
        except InvalidEvent as error:
            raise CreditstreamError(str(error)) from None

    def fields(self, cells: list[str], line: int) -> Fields:
        fields, readers = self.constants.copy(), self._readers
        if not self.layout.kind:
            kind = cells[self.layout.roles["type"]]
            readers = self._typed_readers.get(kind) or self._readers_of(kind)
        for role, index, read in readers:
            if text := cells[index]:
                try:
                    fields[role] = read(text)
                except InvalidEvent as error:
                    if role in self._extras and not has_no_value(text):
                        self.leave_out(role, line, error)
                    elif not has_no_value(text) or role in ("date", "value"):
                        raise
        return fields

    def _readers_of(self, kind: str) -> list[Reader]:
        """The readers for one type's rows, in a table that mixes types."""
        if kind.lower() not in FIELDS:
            return self._readers
        foreign = INCIDENTAL - FIELDS[kind.lower()].keys()
        own = [reader for reader in self._readers if reader[0] not in foreign]
        if kind.lower() == "share":  # A price has no percent or basis points.
            level = partial(self.numbers.read, "value")
            own = [(role, i, level if role == "value" else read) for role, i, read in own]
        return self._typed_readers.setdefault(kind, own)

    def event(self, fields: Fields, line: int) -> Event:
        """The event, without any extra field that would spoil it."""
        try:
            return parse_event(fields)
        except InvalidEvent as error:
            faulty = [
                role for role in sorted(self._extras) if role in fields and role in str(error)
            ]
            if not faulty:
                raise
            event = parse_event({r: value for r, value in fields.items() if r not in faulty})
            for role in faulty:
                if not has_no_value(str(fields[role])):
                    self.leave_out(role, line, error)
            return event

    def leave_out(self, role: str, line: int, error: object) -> None:
        self._left_out.setdefault(role, [0, f"line {line}: {error}"])[0] += 1

    def describe(self) -> None:
        self.report.remarks += [
            str(unit) if role in ("value", "coupon") else f"{role} {unit}"
            for role, unit in self.units.items()
        ]
        self.report.remarks += self._dates.remarks + self.numbers.remarks
        self.report.warnings += [
            f"{role} left out of {count:,} events, as on {first}"
            for role, (count, first) in self._left_out.items()
        ]

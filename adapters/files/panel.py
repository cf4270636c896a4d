"""The series of a table with a date in each row, and the check that it holds nothing else."""

import contextlib
import datetime as dt
import itertools
import re
import statistics
from collections import Counter
from functools import cached_property

from ...engine.errors import CreditstreamError, InvalidEvent
from .bars import bars_among, is_volume, price_field
from .cells import is_time
from .columns import SERIES_KINDS, date_column, named_roles, worded
from .contents import holds, is_security, is_text
from .dates import Dates, is_date
from .file_report import FileReport, data_rows
from .limits import check_size
from .misfit import misfit
from .names import SUBJECT_NAMES, VALUE_NAMES, flag, key, plain_spaces
from .numbers import Numbers, has_no_value, is_in_32nds, is_number, is_price
from .publishers import is_exchange_rate, is_interest_code
from .ratings import is_rating, surely_ratings
from .request import Request
from .rows import Row
from .table import Table
from .tenors import point_in
from .units import sizes

OF_SUBJECTS = ("share", "issuer_spread", "price")
_CALENDAR = re.compile(
    r"(mon|tue|wed|thu|fri|sat|sun|jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)", re.I
)


class Panel:
    """``names`` and ``texts``, their distinct cells, are by column.

    ``bars`` says that the one series is the price among an instrument's fields, and
    ``in_32nds`` that the series are bonds' prices, some of them so written.
    """

    def __init__(self, table: Table, request: Request, report: FileReport) -> None:
        self._table, self._request, self._report = table, request, report
        named = {role: i for role, i in named_roles(table, request).items() if role == "date"}
        date = date_column(table, "rate", named)
        of_series = request.type in (None, *SERIES_KINDS, *OF_SUBJECTS)
        if date is None or not of_series:
            raise misfit(table, request)
        self.date, self.bars = date, False
        of_bonds = request.type == "price" or holds(table.header.filled, is_security, 0.5)
        texts = (text for index in table.spare([date]) for text in table.sampled(index))
        self.in_32nds = of_bonds and any(map(is_in_32nds, texts))
        words = (i for i in table.spare([date]) if is_text(table.sampled(i)))
        words = (i for i in words if not (of_bonds and holds(table.sampled(i), is_price)))
        self.words = [i for i in words if not holds(table.sampled(i), _is_calendar)]
        if self._has_subjects():
            raise misfit(table, request)
        self._survey()
        is_chosen = self.bars or request.columns.keys() & {"value", "series", "name"}
        has_volume = not is_chosen and self._find_bars()
        self.names = self._name_columns()
        volumes = (i for i in table.spare(()) if is_volume(table.header.cells[i]))
        self.traded = table.traded or has_volume
        self.traded |= self.bars and any(map(table.sampled, volumes))

    def _has_subjects(self) -> bool:
        """Whether the rows are about different things, and so no one series runs down a column."""
        table, request = self._table, self._request
        asked = request.type or request.expect in SERIES_KINDS
        if {"amount", "maturity", "holding"}.intersection(
            table.keys[i] for i in table.spare([self.date])
        ):
            return not asked
        columns = (i for i, name in enumerate(table.keys) if name in SUBJECT_NAMES)
        if any(not is_number(text) for i in columns for text in table.sampled(i)[:1]):
            return True
        if asked or request.columns.keys() & {"value", "series", "name"}:
            return False
        if {"periodend", "ebit"} & {*table.keys} and {"assets", "liabilities"} & {*table.keys}:
            return True
        codes = worded(table, table.spare([self.date]), "id cik gvkey permno cusip isin")
        if any(holds(table.sampled(index), str.isdigit) for index in codes):
            return True
        return any(self._names_subjects(table.sampled(index)) for index in self.words)

    def _names_subjects(self, texts: list[str]) -> bool:
        if surely_ratings(texts) or holds(texts, is_security):
            return True
        if len(texts) < 0.9 * len(self._table.sample):
            return False
        return len(set(texts)) > max(2, len(texts) / 2)

    def _survey(self) -> None:
        table, request = self._table, self._request
        chosen = self._chosen()
        self.texts: dict[int, set[str]] = {index: set() for index in chosen}
        dates: Counter[str] = Counter()
        values = 0
        for row in data_rows(table, self.date, request):
            dates[row.cells[self.date]] += 1
            values += len(chosen) - row.cells.count("")
            check_size("values", values)
            for index, texts in self.texts.items():
                texts.add(row.cells[index])
        self.empty = 0
        for index in chosen:
            texts = {text for text in self.texts.pop(index) if not has_no_value(text)}
            sample = sorted(texts)[:: len(texts) // 20 + 1]
            self.empty += not texts
            if texts and 2 * sum(map(is_price if self.in_32nds else is_number, sample)) >= len(
                sample
            ):
                self.texts[index] = texts
        # Dates that keep repeating belong to a long table whose names were not recognised.
        if not self.texts or dates.total() > min(1.5 * len(dates) + 1, 2 * len(dates) - 1):
            raise misfit(table, request)
        self._date_texts = list(dates)
        self.dates = Dates(dates, request.date_format, self._report.today, table.header.cells)
        numbers = itertools.chain.from_iterable(self.texts.values())
        self.numbers = Numbers(numbers, table.source.delimiter, request.decimal)

    def _chosen(self) -> list[int]:
        table = self._table
        for role in ("value", "series", "name"):
            if chosen := table.listed_positions(self._request.columns.get(role, "")):
                return chosen
        others = [i for i in table.spare([self.date]) if key(table.header.cells[i]) != "unnamed0"]
        if price := price_field([table.header.cells[i] for i in others if i not in self.words]):
            self.bars = True
            return table.positions(price)
        return others

    def _name_columns(self) -> dict[int, str]:
        table = self._table
        names = {index: plain_spaces(table.header.cells[index]) for index in self.texts}
        generic = {table.keys[index] for index in names}
        if self.bars or (len(generic) == 1 and generic <= VALUE_NAMES | {"close"}):
            # Bloomberg puts each security above its field; FRED, its code in the title.
            above = table.title[-1] if table.title and table.source.delimiter != " " else Row(0, [])
            aligned = all(above.at(index) for index in names) and not above.at(self.date)
            fallback = table.stated("series id|security") or self._report.name
            names = {index: above.at(index) if aligned else fallback for index in names}
        if repeated := [name for name, count in Counter(names.values()).items() if count > 1]:
            raise CreditstreamError(f"has more than one column named {repeated[0]!r}")
        return names

    def title(self, index: int) -> str:
        return self._table.stated("title", index) or self.names[index]

    def sizes(self, columns: list[int]) -> list[float]:
        return sizes(itertools.chain.from_iterable(self.texts[i] for i in columns), self.numbers)

    def usual_gap(self) -> float:
        days = set()
        for text in self._date_texts:
            with contextlib.suppress(InvalidEvent):
                days.add(self.dates.read("date", text).toordinal())
        return statistics.median([b - a for a, b in itertools.pairwise(sorted(days))] or [0])

    @cached_property
    def sample(self) -> list[dict[int, float]]:
        """The numbers of the first rows, by column, in order of date."""
        days: dict[dt.date, dict[int, float]] = {}
        for row in self._table.sample:
            with contextlib.suppress(InvalidEvent):
                day = self.dates.read("date", row.at(self.date))
                filled = (i for i in self.texts if is_number(row.at(i)))
                days[day] = {i: self.numbers.read("value", row.at(i)) for i in filled}
        return [days[day] for day in sorted(days)]

    def _find_bars(self) -> bool:
        """Keep only the close, if the values show one price's bars. True if they have a volume."""
        table, columns = self._table, list(self.texts)
        headings = [table.header.cells[index] for index in columns]
        if not 4 <= len(columns) <= 8 or any(map(_names_a_series, headings)):
            return False
        rows = [[*row.values()] for row in self.sample if len(row) == len(columns)]
        if not (bars := bars_among(rows)):
            return False
        close = headings[bars.close]
        said = "its columns move like one price's open, high, low and close"
        if not bars.sure:
            self._report.doubts.append(f"{said}; if so, give {flag('value', close)}")
            return False
        self._report.doubts.append(
            f"{said}, so only {close} is read; for others, name them as in "
            f"{flag('value', ','.join(headings[:2]))}"
        )
        self.bars, self.texts = True, {columns[bars.close]: self.texts[columns[bars.close]]}
        return bars.has_volume


def _names_a_series(name: str) -> bool:
    coded = is_interest_code(name) or is_exchange_rate(name) or is_security(name)
    return coded or bool(point_in(name)) or is_number(name) or (len(name) > 1 and is_rating(name))


def _is_calendar(text: str) -> bool:
    return is_date(text) or is_time(text) or bool(_CALENDAR.match(text) and len(text) < 10)

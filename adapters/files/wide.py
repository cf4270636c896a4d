"""Tables with a date in each row and a series in each column."""

from functools import cached_property

from ...engine.errors import CreditstreamError, InvalidEvent
from ...engine.events import parse_event
from . import publishers
from .columns import SERIES_KINDS
from .contents import holds, is_security
from .file_report import FileReport, data_rows
from .names import listed
from .numbers import has_no_value
from .panel import OF_SUBJECTS, Panel
from .panel_curves import PanelCurves
from .panel_doubts import unlike_covariates, unlike_quotes
from .panel_units import PanelUnits
from .ratings import is_rating
from .request import Request
from .rows import Row
from .table import Table
from .units import Unit
from .values import Fields

_LONGEST_WEEK = 10


class WideTable:
    def __init__(self, table: Table, request: Request, report: FileReport) -> None:
        self._table, self._request, self._report = table, request, report
        self._panel = Panel(table, request, report)
        self._curves = PanelCurves(self._panel, table, request, report)
        self._units = PanelUnits(self._panel, table, request, report)
        self._names = self._panel.names
        self._kind = self._find_kind()

    def read(self) -> set[int]:
        """Add the table's events to the report, and return the columns that were used."""
        report, panel, points = self._report, self._panel, self._curves.points
        of_curves = bool(points) and self._kind in ("rate", "issuer_spread")
        if of_curves and (others := [n for i, n in self._names.items() if i not in points]):
            report.doubts.append(f"columns left out, as they are on no curve: {listed(others)}")
        found = self._units.find(
            self._kind, [*(points if of_curves else self._names)], bool(points)
        )
        self._names = {index: name for index, name in self._names.items() if index in found}
        if of_curves:
            subjects = (
                self._curves.of_rates() if self._kind == "rate" else self._curves.of_issuers()
            )
        else:
            subjects = self._subjects()
        columns = [(i, {"type": self._kind} | subjects[i], found[i].name) for i in self._names]
        for row in data_rows(self._table, panel.date, self._request, report):
            filled = [column for column in columns if not has_no_value(row.cells[column[0]])]
            if not filled:
                report.skipped["rows with no value"] += 1
                continue
            try:
                self._read_row(row, filled)
            except InvalidEvent as error:
                report.reject(row, error)
        self._describe(found)
        return {panel.date, *panel.texts}

    def _read_row(self, row: Row, columns: list[tuple[int, Fields, str]]) -> None:
        panel = self._panel
        date = panel.dates.read("date", row.cells[panel.date])
        for index, subject, unit in columns:
            text = row.cells[index]
            field = "value" if self._kind != "price" else "clean" if unit == "level" else "yield"
            try:
                if field == "clean":
                    value = panel.numbers.read_price(field, text)
                else:
                    value = panel.numbers.read("value", text, unit)
                self._report.add(parse_event(subject | {"date": date, field: value}), row.line)
            except InvalidEvent as error:
                name = self._names[index]
                cell = Row(row.line, [row.cells[panel.date], name, text])
                self._report.reject(cell, f"{name[:60]}: {error}")

    @cached_property
    def _grades(self) -> dict[int, str]:
        """Each column's grade, if the columns are spreads by grade."""
        asked = self._request.type == "spread"
        if len(self._names) == 1 and "grade" in self._request.constants:
            return dict.fromkeys(self._names, self._request.constants["grade"])
        # FRED's AAA and BAA are yields, and A, B and C may be any three names.
        headed = asked or bool({"AA", "BBB", "BB", "CCC"} & set(self._names.values()))
        grades = {
            index: name
            if headed and is_rating(name)
            else publishers.grade_of(name, self._panel.title(index))
            for index, name in self._names.items()
        }
        found = {index: grade for index, grade in grades.items() if grade}
        return found if len(found) == len(grades) else {}

    def _find_kind(self) -> str:
        request, panel, names = self._request, self._panel, self._names.values()
        if request.type == "spread" and not self._grades:
            raise CreditstreamError("does not name a grade; give one, such as --column grade==BBB")
        if kind := request.type or (request.expect in SERIES_KINDS[:3] and request.expect):
            return kind
        if panel.in_32nds:
            return "price"
        if self._grades:
            return "spread"
        if self._curves.points:
            return "issuer_spread" if self._curves.of_spreads else "rate"
        tests = (publishers.is_interest_rate, publishers.is_exchange_rate)
        if all(any(is_(name) for is_ in tests) for name in names):
            return "rate"
        # Yahoo marks an index with ^, and gives it a volume too.
        if panel.traded and not request.unit and not any(name[0] == "^" for name in names):
            return "share"
        if panel.usual_gap() > _LONGEST_WEEK:
            return self._guessed("covariate")
        if panel.bars and not self._units.known("rate", next(iter(self._names))):
            self._report.doubts.append(
                "does not say what its prices are of, so they are read as quotes; give "
                "--type rate --unit percent for a yield, or --type share"
            )
            return "quote"
        return "rate" if len(names) == 1 else self._guessed("quote")

    def _guessed(self, kind: str) -> str:
        """Numbers of any sort can pass for a panel, so say what speaks against it."""
        panel, table, doubts = self._panel, self._table, self._report.doubts
        series = {
            name: [row[index] for row in panel.sample if index in row]
            for index, name in self._names.items()
        }
        unlike = unlike_quotes if kind == "quote" else unlike_covariates
        is_chosen = self._request.columns.keys() & {"value", "series", "name"}
        if not is_chosen and (reason := unlike(series)):
            doubts.append(
                f"each column is read as a {kind}, but {reason}; name those wanted with "
                f"--column value=NAME, or give --type {kind} if all are"
            )
        if holds([*self._names.values()], is_security):
            doubts.append(f"read as {kind}s; for the prices of bonds, give --type price")
        dense = (i for i in panel.words if 2 * len(table.sampled(i)) > len(table.sample))
        if varying := [table.header.cells[i] for i in dense if len({*table.sampled(i)}) > 1]:
            doubts.append(f"each column of numbers is read as a {kind}, whatever {varying[0]} says")
        return kind

    def _subjects(self) -> dict[int, Fields]:
        kind, constants, names = self._kind, self._request.constants, self._names
        single = len(names) == 1
        if kind == "spread":
            tenor = constants.get("tenor")
            fields = {i: {"grade": grade, "tenor": tenor} for i, grade in self._grades.items()}
            said = f"grade {listed(self._grades.values())}"
        elif kind in OF_SUBJECTS:
            role = "bond" if kind == "price" else "issuer"
            shared = ("tenor", "instrument") if kind == "issuer_spread" else ()
            given = {r: constants[r] for r in (*shared, *[role] * single) if r in constants}
            fields = {i: {role: name} | given for i, name in names.items()}
            said = f"{role} {listed((each[role] for each in fields.values()), most=3)}"
            if role not in given and [*names.values()] == [self._report.name]:
                self._report.doubts.append(
                    f"the {said} is named after the file; for another, give --column {role}==NAME"
                )
        elif kind == "quote":
            # Files of one series each belong together.
            group = constants.get("group", "quotes" if single else self._report.name)
            fields = {i: {"group": group, "name": name} for i, name in names.items()}
            said = f"group {group} of {listed(names.values(), most=3)}"
        else:
            given = {r: constants[r] for r in ("series", "tenor") if single and r in constants}
            if kind == "covariate":
                given.pop("tenor", None)
            fields = {i: {"series": name} | given for i, name in names.items()}
            said = f"series {listed(str(each['series']) for each in fields.values())}"
        self._report.remarks.append(said)
        return fields

    def _describe(self, found: dict[int, Unit]) -> None:
        names, remarks, panel = self._table.header.cells, self._report.remarks, self._panel
        remarks.append(f"date from {names[panel.date] or f'column {panel.date + 1}'}")
        for unit in list(dict.fromkeys(found.values()))[:8]:
            which = [self._names[index] for index in found if found[index] == unit]
            remarks.append(str(unit) if len(which) == len(found) else f"{listed(which)}: {unit}")
        remarks += panel.dates.remarks + panel.numbers.remarks
        if panel.empty:
            remarks.append(f"{panel.empty:,} empty columns")
        unused = [names[index] for index in self._table.spare({panel.date, *self._names})]
        if len(unused) > panel.empty:
            remarks.append(f"columns not used: {listed(unused)}")

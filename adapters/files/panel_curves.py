"""The columns of a wide table that are points of curves."""

import re
import statistics

from ...engine.errors import CreditstreamError
from . import publishers
from .curves import CDS, SPREADS, CurveKind, issuer_in
from .file_report import FileReport
from .names import listed
from .panel import Panel
from .request import Request
from .table import Table
from .tenors import Point, curves_among, numbered_tenors, tenor_of, unit_of_terms
from .units import HIGHEST_YIELD
from .values import Fields


class PanelCurves:
    """``points`` are by column. They are ``plain`` if every heading is a tenor and no more."""

    def __init__(self, panel: Panel, table: Table, request: Request, report: FileReport) -> None:
        self._panel, self._table, self._request, self._report = panel, table, request, report
        self.points = self._headed()
        self.plain = bool(self.points)
        self._stems_are_names = True
        # A command that fits series wants the columns as they are.
        wanted = not request.expect and request.type in (None, "rate", "issuer_spread")
        if not self.plain and wanted:
            self.points = self._numbered() or self._inside_names() or self._in_title()
        self.of_spreads = bool(self.points) and table.says(CDS)

    def _headed(self) -> dict[int, Point]:
        names = self._panel.names
        coded = len(names) > 1
        tenors = {
            index: Point("", tenor)
            for index, name in names.items()
            if (tenor := tenor_of(name) or (coded and publishers.treasury_tenor(name)))
        }
        return tenors if len(set(tenors.values())) == len(names) else {}

    def _numbered(self) -> dict[int, Point]:
        table, names = self._table, self._panel.names
        label = table.header.cells[self._panel.date]
        unit = unit_of_terms(label) if label.lower() not in ("year", "month") else None
        titled = re.search(r"(maturity|term|tenor)\W+(in )?(years|months)", table.heading, re.I)
        unit = unit or (unit_of_terms(titled[0]) if titled else None)
        of_curve = table.says(r"curve|yield|maturit|tenor")
        tenors = numbered_tenors(list(names.values()), unit, of_curve)
        if tenors and not unit:
            self._report.doubts.append(f"the headings are taken for tenors: {listed(tenors)}")
        return {index: Point("", tenor) for index, tenor in zip(names, tenors, strict=False)}

    def _inside_names(self) -> dict[int, Point]:
        names = self._panel.names
        coded = publishers.is_interest_code
        return self._fitting(curves_among({i: "" if coded(n) else n for i, n in names.items()}))

    def _in_title(self) -> dict[int, Point]:
        table, names = self._table, self._panel.names
        if all(map(publishers.is_interest_code, names.values())):
            return {}
        under = [row for row in table.sample[:2] if not row.at(self._panel.date)[:1].isdigit()]
        listing = {index: " ".join(table.described(index)[-1:]) for index in names}
        rows = [{index: row.at(index) for index in names} for row in (*under, *table.title[::-1])]
        for labels in (*rows[:20], listing):
            if points := self._fitting(curves_among(labels)):
                self._stems_are_names = False
                return points
        return {}

    def _fitting(self, points: dict[int, Point]) -> dict[int, Point]:
        """The points, unless they are too large for yields and nothing says what else they are."""
        if not points or self._request.type or self._table.says(CDS):
            return points
        spreads = any(re.search(SPREADS, point.stem, re.I) for point in points.values())
        large = statistics.median(self._panel.sizes(list(points)) or [0]) > HIGHEST_YIELD
        if spreads or (large and not self._table.says(r"yield|\byld\b|curve")):
            self._report.doubts.append(
                "its columns have tenors; for curves, give --type issuer_spread or --type rate"
            )
            return {}
        return points

    def of_issuers(self) -> dict[int, Fields]:
        given = self._request.constants
        fields = {}
        for index, (stem, tenor) in self.points.items():
            issuer = issuer_in(stem) or given.get("issuer")
            if not (issuer or self._request.type):
                raise CreditstreamError(
                    "is a curve of spreads that names no issuer; give --column issuer==NAME"
                )
            fields[index] = {"issuer": issuer or self._report.name, "tenor": tenor}
            fields[index]["instrument"] = given.get("instrument")
        issuers = dict.fromkeys(each["issuer"] for each in fields.values())
        self._report.remarks.append(f"spread curves of {listed(issuers, most=3)}")
        return fields

    def of_rates(self) -> dict[int, Fields]:
        stems = dict.fromkeys(point.stem for point in self.points.values())
        fields: dict[int, Fields] = {}
        for stem in stems:
            tenors = {i: point.tenor for i, point in self.points.items() if point.stem == stem}
            series, kind = self._name(stem, list(tenors), alone=len(stems) == 1)
            names = [self._panel.names[index] for index in tenors]
            kind.declare(series, self._report, self.plain and names[0].isascii())
            if kind.quotes == "forward":
                fields |= {i: {"series": f"{series} {tenor}"} for i, tenor in tenors.items()}
            else:
                fields |= {i: {"series": series, "tenor": tenor} for i, tenor in tenors.items()}
                self._report.remarks.append(f"curve {series} at {listed(tenors.values(), most=20)}")
        return fields

    def _name(self, stem: str, columns: list[int], alone: bool) -> tuple[str, CurveKind]:
        table, names = self._table, [self._panel.names[index] for index in columns]
        constant = [texts[0] for i in self._panel.words if len({*(texts := table.sampled(i))}) == 1]
        treasury = all(map(publishers.treasury_tenor, names))
        real = "real" if publishers.is_treasury_real_heading(names) else ""
        is_coded = treasury and all(map(publishers.is_interest_code, names))
        real = "nominal" if is_coded else real
        described = " ".join([*table.described(columns[0]), *constant])
        texts = [stem, names[0], real, described, table.heading, table.name]
        kind = CurveKind(texts, self._request)
        series = stem if stem and (self._stems_are_names or not alone) else self._report.name
        # Others head their curves as the Treasury does.
        titled = CurveKind([table.heading], self._request)
        is_other = titled.currency() not in (None, "USD") or titled.risky
        if treasury and kind.quotes == "par" and not is_other:
            series = "UST real" if kind.real else "UST"
        return self._request.constants.get("series", series) if alone else series, kind

"""Rows of market values and of defaults, whose subjects may take more than one column to name."""

import re
from collections import defaultdict
from collections.abc import Collection

from ...engine.errors import InvalidEvent
from .bars import is_volume, price_field
from .cells import seniority_of
from .contents import is_text
from .curves import CDS, SPREADS, CurveKind
from .names import IDENTIFIERS, RAW_CLOSES, SPLIT_FACTORS, flag, key, listed
from .numbers import has_no_value
from .position_columns import unread_faces
from .publishers import is_exchange_rate, is_interest_code, is_interest_rate
from .ratings import surely_ratings
from .row_rules import RowRules
from .tenors import Point, curves_among, point_in
from .units import ASSUMED, sizes
from .unused import check_varying
from .values import Fields, Values

_TOLD_APART: dict[str | None, Collection[str]] = {
    "default": IDENTIFIERS,
    "quote": ("tenor", "term", "maturity"),
}
_NAMED_BY = {"rate": "series", "covariate": "series", "quote": "name", "price": "bond"}


class SeriesRows(RowRules):
    def __init__(self, values: Values) -> None:
        super().__init__(values)
        kind = self.layout.kind
        self._subject = _NAMED_BY.get(kind or "", "issuer")
        series = values.texts.get("series", set()) - {""} if "value" in self.roles else set()
        self._exchange_rates = set(filter(is_exchange_rate, series))
        self._split = self.table.listed_positions(self.request.split)
        self._namesakes = self._find_namesakes()
        self.used = {*self._split, *self._namesakes.values()}
        self._is_raw = kind in ("share", "quote") and key(values.heading("value")) in RAW_CLOSES
        factors = [index for index, name in enumerate(self.table.keys) if name in SPLIT_FACTORS]
        self._factors, self._midpoints = factors[:1] * self._is_raw, 0
        self._points: dict[str, Point] = {}
        if kind == "rate" and not self.layout.native and "tenor" not in self.roles:
            wanted = not self.request.expect and not self.table.says(SPREADS)
            named = {name: name for name in sorted(series) if not is_interest_code(name)}
            self._points = curves_among(named) if wanted else {}
        self._of_curves = kind == "rate" and bool(self._points or "tenor" in self.roles)
        self._curves: dict[str, CurveKind] = {}
        self._notes = self._describing_columns() if self._of_curves else []
        self._plain = not (self._exchange_rates or self.used or self._of_curves)
        if kind and kind != "default":
            check_varying(values, self.table.spare(self.layout.used | self.used), self.used)
        self.used.update(self._factors)
        if kind == "issuer_spread" and not self.layout.native:
            self._settle_instrument()
        if kind == "rate" and values.units.get("value") == ASSUMED:
            self._check_assumed_unit(series)

    def _check_assumed_unit(self, series: set[str]) -> None:
        """An exchange rate or an index may be above 1, but hardly an interest rate."""
        rates = {name for name in series if is_interest_rate(name) or point_in(name)}
        rows = self.values.rows() if rates else ()
        texts = {c[self.roles["value"]] for c in rows if c[self.roles["series"]] in rates}
        if (largest := max(sizes(texts, self.values.numbers), default=0)) > 1:
            self.report.doubts.append(
                f"{listed(sorted(rates), most=3)} reach {largest:g}, which is read as "
                f"{largest:.0%}; give --unit percent if it is not"
            )

    def _find_namesakes(self) -> dict[str, int]:
        """Find names shared by several subjects, and the column that tells those apart."""
        telling = _TOLD_APART.get(self.layout.kind, ())
        columns = [index for index, name in enumerate(self.table.keys) if name in telling]
        if self.layout.native or self._split or self._subject not in self.roles or not columns:
            return {}
        codes = defaultdict(set)
        for cells in self.values.rows():
            codes[cells[self.roles[self._subject]]].add(cells[columns[0]])
        return {name: columns[0] for name, found in codes.items() if len(found - {""}) > 1}

    def _describing_columns(self) -> list[int]:
        """The unused columns of words, which may say what kind of curve a row is on."""
        spare = self.table.spare(self.layout.used)
        return [index for index in spare if is_text(self.table.sampled(index))]

    def _settle_instrument(self) -> None:
        if "instrument" in self.roles.keys() | self.values.constants.keys() or self.table.says(CDS):
            return
        if self.table.says(r"\boas\b|\b[zgi].?spread|\bbonds?\b"):
            self.values.constants["instrument"] = "bond"
            self.report.remarks.append("spreads of bonds, not of CDS")
        else:
            self.report.doubts.append(
                "the spreads are taken for CDS; for bonds, give --column instrument==bond"
            )

    def reason_to_skip(self, cells: list[str]) -> str | None:
        if self._is_raw and re.fullmatch(r"0(\.0*)?", cells[self.roles["value"]]):
            return "rows with no value"
        return super().reason_to_skip(cells)

    def _adjust(self, fields: Fields, cells: list[str]) -> None:
        """CRSP marks with a minus the midpoint of bid and ask, on a day with no trade."""
        self._midpoints += fields["value"] < 0
        fields["value"] = abs(fields["value"])
        for text in (cells[index] for index in self._factors):
            if has_no_value(text) or (factor := self.values.numbers.read("factor", text)) <= 0:
                raise InvalidEvent("has no factor by which to adjust its price for splits")
            fields["value"] /= factor

    def take(self, fields: Fields, cells: list[str], line: int) -> None:
        if self._is_raw:
            self._adjust(fields, cells)
        if not self._plain:
            self._name(fields, cells)
        super().take(fields, cells, line)

    def _name(self, fields: Fields, cells: list[str]) -> None:
        name = fields.get(self._subject, "")
        if name in self._exchange_rates:
            fields["value"] = self.values.numbers.read("value", cells[self.roles["value"]])
        if point := self._points.get(name):
            fields["series"], fields["tenor"] = point.stem or self.report.name, point.tenor
        telling = [self._namesakes[name]] if name in self._namesakes else self._split
        for index in telling:
            if self._subject in fields:
                fields[self._subject] += f" ({self.table.header.cells[index]} {cells[index]})"
        if self._of_curves and "tenor" in fields and "series" in fields:
            curve = self._curve(fields["series"], cells)
            if curve.quotes == "forward":
                fields["series"] += f" {fields.pop('tenor')}"

    def _curve(self, series: str, cells: list[str]) -> CurveKind:
        if series not in self._curves:
            table = self.table
            notes = [cells[index] for index in self._notes]
            texts = [
                series,
                self.values.heading("value"),
                " ".join(notes),
                table.heading,
                table.name,
            ]
            # In the events' own fields, names are the user's own, and say nothing.
            self._curves[series] = CurveKind(notes if self.layout.native else texts, self.request)
        return self._curves[series]

    def finish(self) -> None:
        report = self.report
        # Curves in several currencies cannot all be the book's own.
        markets = {curve.currency() for curve in self._curves.values()} - {None}
        plain = not (self._points or self.table.reshaped or len(markets) > 1)
        for series, curve in self._curves.items():
            curve.declare(series, report, plainly_headed=plain)
        if self._points:
            report.remarks.append(f"tenors from the names of series: {listed(self._curves)}")
        if self._exchange_rates:
            rates = listed(sorted(self._exchange_rates))
            report.remarks.append(f"exchange rates as written: {rates}")
        if self._namesakes:
            report.remarks.append(f"{len(self._namesakes):,} shared names told apart")
        if self._midpoints:
            report.remarks.append(f"{self._midpoints:,} negative prices read as midpoints")
        names = self.table.header.cells
        report.remarks += [f"prices divided by {names[index]}" for index in self._factors]
        if self._is_raw and not self._factors:
            report.doubts.append("its prices are not adjusted for splits, and it has no factor")
        report.doubts += filter(None, [self._other_reading()])

    def _other_reading(self) -> str | None:
        table, kind = self.table, self.layout.kind
        spare = table.spare(self.layout.used)
        if kind == "issuer_spread":
            classes = ({seniority_of(text) for text in table.sampled(i)[:20]} for i in spare)
            junior = any(found and found <= {"subordinated", "junior"} for found in classes)
            return (
                "the spreads are on subordinated debt, but read as the issuer's" if junior else None
            )
        if kind == "price" and not self.request.type and (faces := unread_faces(table, spare)):
            return f"read as prices alone; if {faces[0]} is held, give {flag('face', faces[0])}"
        if kind != "quote" or self.layout.native or self.request.type or self.request.expect:
            return None
        if rated := [i for i in spare if surely_ratings(table.sampled(i))]:
            advice = flag("rating", table.header.cells[rated[0]])
            return f"read as quotes; for its ratings, give {advice}"
        only = "read as quotes, which feed only the correlation model"
        if table.says(SPREADS) or "tenor" in table.keys:
            return f"{only}; for issuers' spreads, give --type issuer_spread"
        traded = any(map(is_volume, table.header.filled)) or price_field(table.header.filled)
        if traded or re.search("close", self.values.heading("value"), re.I):
            return f"{only}; for share prices, give --type share"
        return None

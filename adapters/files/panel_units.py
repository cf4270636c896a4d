"""The unit of each series of a wide table."""

import itertools

from ...engine.errors import CreditstreamError
from . import publishers, units
from .file_report import FileReport
from .names import flag, listed
from .numbers import UNITS
from .panel import Panel
from .request import Request
from .table import Table


class PanelUnits:
    def __init__(self, panel: Panel, table: Table, request: Request, report: FileReport) -> None:
        self._panel, self._table, self._request, self._report = panel, table, request, report

    def find(self, kind: str, columns: list[int], of_curve: bool) -> dict[int, units.Unit]:
        panel = self._panel
        found = {index: self.known(kind, index) for index in columns}
        unknown = [index for index, unit in found.items() if not unit]
        # The columns of a curve, or of spreads, share one unit.
        spreads = kind in ("spread", "issuer_spread")
        together = spreads or of_curve
        doubts = []
        for group in [unknown] if together and unknown else [[index] for index in unknown]:
            name = listed((panel.names[index] for index in group), most=3)
            interest = of_curve or publishers.is_interest_rate(panel.title(group[0]))
            meaning = "spread" if spreads else "interest" if interest else None
            try:
                found |= dict.fromkeys(group, units.evident_unit(name, panel.sizes(group), meaning))
            except CreditstreamError as error:
                if kind == "rate" and of_curve and min(panel.sizes(group)) > units.HIGHEST_YIELD:
                    other = (
                        "for an issuer's spreads, give --type issuer_spread --column issuer==NAME"
                    )
                    raise CreditstreamError(f"{error}; or, {other}") from None
                if together or len(columns) == 1:
                    raise
                alone = flag("value", panel.names[group[0]])
                doubts.append(f"{error}; to read it alone, give {alone}")
        known = {index: unit for index, unit in found.items() if unit}
        # A command that wants one rate is not stopped by the other columns of a large table.
        if doubts and not (known and self._request.expect == "rate"):
            raise CreditstreamError(doubts[0])
        if doubts:
            self._report.warnings.append(f"{len(doubts):,} columns left out, as it {doubts[0]}")
        return known

    def known(self, kind: str, index: int) -> units.Unit | None:
        table, panel, given = self._table, self._panel, self._request.unit
        name = panel.names[index]
        if kind == "share" or (kind == "price" and panel.in_32nds):
            return units.AS_WRITTEN
        if publishers.is_exchange_rate(name):
            despite = f", whatever --unit {given} says" if given and UNITS[given] else ""
            return units.Unit("level", f"as for any exchange rate{despite}")
        if given:
            return units.Unit(given, "as given")
        if stated := units.headed_unit(table, index) or units.titled_unit(table, index):
            texts = itertools.chain.from_iterable(panel.texts.values())
            units.check_not_formatted(table, stated, texts, panel.numbers)
            return stated
        if kind in ("quote", "covariate"):
            return units.AS_WRITTEN
        if kind == "price":
            if min(panel.sizes([index]), default=0) > units.HIGHEST_YIELD:
                return units.Unit("level", "as prices per 100")
            raise CreditstreamError(
                f"does not say whether {name[:60]} holds prices or yields; give --unit level for "
                "prices, or --unit percent or --unit decimal for yields"
            )
        date_head = table.header.cells[panel.date]
        if publishers.is_publishers_layout(date_head) and publishers.is_interest_code(name):
            return units.Unit("percent", "in which FRED and the Federal Reserve publish rates")
        return None

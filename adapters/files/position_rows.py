"""Rows of positions, each of which may give the bond's price too."""

from ...engine.events import Position
from .faces import Faces
from .holdings import is_other_asset
from .lots import is_snapshot
from .numbers import has_no_value
from .position_columns import owner_named
from .row_prices import RowPrices
from .row_rules import RowRules
from .values import Fields, Values


class PositionRows(RowRules):
    def __init__(self, values: Values) -> None:
        super().__init__(values)
        self._faces, self._prices = Faces(values, "face"), RowPrices(values)
        self.used = {*self._faces.sides, *self._prices.bases}
        if not self.layout.native and is_snapshot(values):
            values.constants["snapshot"] = True

    def reason_to_skip(self, cells: list[str]) -> str | None:
        is_cash = has_no_value(cells[self.roles["bond"]]) and is_other_asset(cells)
        return "rows of cash and other assets" if is_cash else None

    def take(self, fields: Fields, cells: list[str], line: int) -> None:
        price = self._prices.split_from(fields)
        self._faces.complete(fields, cells)
        fields |= {r: owner_named(fields[r]) for r in ("portfolio", "lot") if r in fields}
        super().take(fields, cells, line)
        position = self.report.events[-1]
        if isinstance(position, Position) and not position.retracted:
            self._prices.take(position, price, cells, line)

    def finish(self) -> None:
        self._prices.finish()
        self.report.doubts += self._faces.doubts([], self.table.spare(self.layout.used | self.used))
        self.report.remarks.append("no terms, which must come from another file or the book")

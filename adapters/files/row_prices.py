"""The prices beside holdings. A bad one does not cost the holding."""

import re

from ...engine.errors import InvalidEvent
from ...engine.events import Bond, Event, Position, parse_event
from .roles import PRICES
from .values import Fields, Values

_PER_100 = (5, 400)
_DIRTY = re.compile(r"dirty( price)?", re.I)


class RowPrices:
    """``bases`` are the columns that say of some prices that they are dirty."""

    def __init__(self, values: Values) -> None:
        self._values, table = values, values.table
        spare = table.spare(values.layout.used)
        self.bases = [i for i in spare if any(map(_DIRTY.fullmatch, table.sampled(i)))]
        self._is_named = values.heading("clean") == "clean"
        self._taken: set[Event] = set()

    def split_from(self, fields: Fields) -> Fields:
        return {role: fields.pop(role) for role in PRICES if role in fields}

    def take(self, held: Bond | Position, price: Fields, cells: list[str], line: int) -> None:
        if not price:
            return
        try:
            clean = price.get("clean") or price.get("bid")
            if clean and not (self._is_named or clean < _PER_100[1]):
                raise InvalidEvent(f"{clean:g} is not a price per 100")
            if clean and any(_DIRTY.fullmatch(cells[index]) for index in self.bases):
                raise InvalidEvent(f"{clean:g} is a dirty price")
            event = parse_event({"type": "price", "date": held.date, "bond": held.bond} | price)
        except InvalidEvent as error:
            self._values.leave_out("price", line, error)
            return
        if event not in self._taken:
            self._taken.add(event)
            self._values.report.add(event, line)

    def finish(self) -> None:
        cleans = [clean for event in self._taken if (clean := getattr(event, "clean", None))]
        if cleans and max(cleans) < _PER_100[0] and not self._is_named:
            report, name = self._values.report, self._values.heading("clean")
            report.keep(lambda event: event.type != "price")
            report.doubts.append(f"{name} is left out, as it does not hold prices per 100")

"""An index of the latest results for listings, updated only when a request needs it."""

import asyncio
from collections import Counter
from collections.abc import Callable
from operator import attrgetter
from typing import Any

from pydantic_core import from_json

from ...engine.results import KINDS
from ...state.connection import Database
from ...state.latest import KEPT_REJECTIONS, scan_latest
from ...state.out_stream import Gap, OutStream, kind_of
from ...state.streams import position_order
from .ordering import Order, in_order, place_after, place_of, tie
from .rows import is_held, layout_of

#: Up to this many results are read again, which is less work than following the stream.
_FEW = 200
#: Past this many changes, sorting again is less work than moving each row.
_MOST_MOVES = 2000


class Index:
    """The rows of one kind, as of ``position`` in the out stream or a little later."""

    def __init__(self, kind: str, position: bytes) -> None:
        self.kind = kind
        self.position = position
        self.layout = layout_of(kind)
        self.rows: dict[str, Any] = {}
        self._orders: dict[Order, list[Any]] = {}
        self._moves = 0
        self._derived: dict[object, Any] = {}

    def take(self, payload: bytes) -> None:
        result = from_json(payload)
        if result.get("of", result["kind"]) != self.kind:
            return
        old, new = self.rows.pop(result["key"], None), None
        if not (result["kind"] == "removed" or result.get("retracted")):
            new = self.rows[result["key"]] = self.layout.row(result)
        self._derived.clear()
        self._moves += 1
        if self._moves > _MOST_MOVES:
            self._orders.clear()
        for order, rows in self._orders.items():
            if old:
                del rows[place_after(rows, order, place_of(old, order)) - 1]
            if new:
                rows.insert(place_after(rows, order, place_of(new, order)), new)

    def ordered(self, order: Order) -> list[Any]:
        """The rows in sort order, with missing values last. Later updates change this list."""
        self._moves = 0
        if order not in self._orders:
            self._orders[order] = in_order(self._cached("tied", self._tied), order)
        return self._orders[order]

    def cleared_by(self) -> dict[str, str]:
        """For each alert that has ended, the notice that says so."""
        return self._cached(
            "cleared", lambda: {row.clears: row.key for row in self.rows.values() if row.clears}
        )

    def held_issuers(self, portfolio: str | None) -> set[str]:
        """Of an index of bonds: whose are held, whether or not they can be valued."""
        held = self._cached("held", lambda: [row for row in self.rows.values() if is_held(row)])
        return {row.issuer for row in held if is_held(row, portfolio)}

    def facets(self) -> dict[str, dict[str, int]]:
        def count(field: str) -> dict[str, int]:
            counts: Counter[str] = Counter()
            for value, rows in Counter(map(attrgetter(field), self.rows.values())).items():
                for one in value if isinstance(value, tuple) else filter(None, [value]):
                    counts[one] += rows
            return dict(sorted(counts.items()))

        return self._cached("facets", lambda: {name: count(name) for name in self.layout.facets})

    def _tied(self) -> list[Any]:
        if self.kind == "alert":
            return sorted(self.rows.values(), key=tie)
        return [self.rows[key] for key in sorted(self.rows)]

    def _cached(self, name: object, make: Callable[[], Any]) -> Any:
        if name not in self._derived:
            self._derived[name] = make()
        return self._derived[name]


class ResultIndexes:
    def __init__(self, database: Database, out: OutStream) -> None:
        self._database = database
        self._out = out
        self._indexes: dict[str, Index] = {}
        self._locks = {kind: asyncio.Lock() for kind in KINDS}

    async def index(self, kind: str) -> Index:
        """The index of one kind, including every result committed before the call."""
        async with self._locks[kind]:
            end = await self._out.end()
            index = self._indexes.get(kind)
            if not (index and await self._catch_up(index, end)):
                # What changes during the scan is read again from the stream next time.
                index = Index(kind, await self._out.end())
                async for payloads in scan_latest(self._database, kind):
                    for payload in payloads:
                        index.take(payload)
                self._indexes[kind] = index
            return index

    async def _catch_up(self, index: Index, end: bytes) -> bool:
        if index.position == end:
            return True
        if len(index.rows) <= _FEW:
            return False
        try:
            while entries := await self._out.read(index.position):
                for _, payload in entries:
                    if kind_of(payload) in (index.kind, "removed"):
                        index.take(payload)
                index.position = entries[-1][0]
                if position_order(index.position) >= position_order(end):
                    break
        except Gap:
            return False
        # The oldest rejections are deleted with no notice on the stream.
        return index.kind != "rejected" or len(index.rows) <= KEPT_REJECTIONS

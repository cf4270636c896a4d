"""A store that reads through to another, and keeps its own writes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from ..core.store import Store, last_day_of, overlay


class OverlayStore:
    """It is valid until the ``base`` is next written."""

    def __init__(self, base: Store) -> None:
        self._base, self.last_day = base, last_day_of(base)
        self._written: defaultdict[str, dict[str, bytes | None]] = defaultdict(dict)
        self._dropped: set[str] = set()

    def get(self, table: str, keys: Sequence[str]) -> list[bytes | None]:
        written = self._written.get(table, {})
        below = [None] * len(keys) if table in self._dropped else self._base.get(table, keys)
        if not written:
            return [*below]
        return [written.get(key, row) for key, row in zip(keys, below, strict=True)]

    def read(self, table: str) -> dict[str, bytes]:
        rows = {} if table in self._dropped else self._base.read(table)
        overlay(rows, self._written.get(table, {}))
        return rows

    def write(self, table: str, rows: Mapping[str, bytes | None]) -> None:
        self._written[table].update(rows)

    def drop(self, table: str) -> None:
        self._written.pop(table, None)
        self._dropped.add(table)

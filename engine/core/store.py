"""Where a book keeps what it does not hold in memory: named tables of bytes."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import Protocol

FOREVER = dt.date.max.toordinal()


class Store(Protocol):
    """Reads see earlier writes. The owner decides when writes become durable."""

    def get(self, table: str, keys: Sequence[str]) -> list[bytes | None]: ...

    def read(self, table: str) -> dict[str, bytes]: ...

    def write(self, table: str, rows: Mapping[str, bytes | None]) -> None:
        """None deletes a row."""
        ...

    def drop(self, table: str) -> None: ...


def last_day_of(store: Store) -> int:
    """A store that shows a book's past has a ``last_day``, after which readers see nothing."""
    return getattr(store, "last_day", FOREVER)


class MemoryStore:
    def __init__(self) -> None:
        self.tables: dict[str, dict[str, bytes]] = {}

    def get(self, table: str, keys: Sequence[str]) -> list[bytes | None]:
        rows = self.tables.get(table, {})
        return [rows.get(key) for key in keys]

    def read(self, table: str) -> dict[str, bytes]:
        return dict(self.tables.get(table, {}))

    def write(self, table: str, rows: Mapping[str, bytes | None]) -> None:
        overlay(self.tables.setdefault(table, {}), rows)

    def drop(self, table: str) -> None:
        self.tables.pop(table, None)


class Compartment:
    """The tables under one prefix, which can be dropped together."""

    def __init__(self, store: Store, prefix: str) -> None:
        self._store = store
        self._prefix = prefix
        self._tables = set(store.read(prefix))
        self.last_day = last_day_of(store)

    def tables(self) -> list[str]:
        return sorted(self._tables)

    def get(self, table: str, keys: Sequence[str]) -> list[bytes | None]:
        if table not in self._tables:
            return [None] * len(keys)
        return self._store.get(f"{self._prefix}:{table}", keys)

    def read(self, table: str) -> dict[str, bytes]:
        return self._store.read(f"{self._prefix}:{table}") if table in self._tables else {}

    def write(self, table: str, rows: Mapping[str, bytes | None]) -> None:
        if not rows:
            return
        if table not in self._tables:
            self._tables.add(table)
            self._store.write(self._prefix, {table: b""})
        self._store.write(f"{self._prefix}:{table}", rows)

    def drop(self, table: str) -> None:
        if table in self._tables:
            self._tables.remove(table)
            self._store.write(self._prefix, {table: None})
            self._store.drop(f"{self._prefix}:{table}")

    def clear(self) -> None:
        for table in self.tables():
            self.drop(table)


def overlay(rows: dict[str, bytes], changes: Mapping[str, bytes | None]) -> None:
    for key, value in changes.items():
        if value is None:
            rows.pop(key, None)
        else:
            rows[key] = value

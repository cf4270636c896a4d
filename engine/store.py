"""Where a book keeps what it does not hold in memory: named tables of bytes."""

from collections.abc import Mapping, Sequence
from typing import Protocol


class Store(Protocol):
    """Reads see earlier writes. The owner decides when writes become durable."""

    def get(self, table: str, keys: Sequence[str]) -> list[bytes | None]: ...

    def read(self, table: str) -> dict[str, bytes]: ...

    def write(self, table: str, rows: Mapping[str, bytes | None]) -> None:
        """None deletes a row."""
        ...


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


def overlay(rows: dict[str, bytes], changes: Mapping[str, bytes | None]) -> None:
    for key, value in changes.items():
        if value is None:
            rows.pop(key, None)
        else:
            rows[key] = value

"""Issuers' postings in a store, so that a checkpoint costs what changed, not the book's size."""

import json
from collections.abc import Mapping, Sequence

from ..store import Store
from .postings import Postings

_ISSUERS = "issuers"
_SAVES = "saves"
_ABSENT = b"null"


class Register:
    """Each save keeps the rows that it replaced, so any earlier save can be had back."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._unsaved: dict[str, Postings] = {}

    def get(self, issuers: Sequence[str]) -> list[Postings | None]:
        stored = self._store.get(_ISSUERS, issuers)
        return [
            self._unsaved.get(issuer) or (Postings.from_data(json.loads(row)) if row else None)
            for issuer, row in zip(issuers, stored, strict=True)
        ]

    def put(self, postings: Mapping[str, Postings]) -> None:
        self._unsaved.update(postings)

    def save(self, period: int) -> None:
        unsaved, self._unsaved = self._unsaved, {}
        if unsaved:
            replaced = zip(unsaved, self._store.get(_ISSUERS, [*unsaved]), strict=True)
            self._store.write(_undo(period), {issuer: row or _ABSENT for issuer, row in replaced})
            self._store.write(_SAVES, {str(period): b""})
            rows = {issuer: json.dumps(one.to_data()).encode() for issuer, one in unsaved.items()}
            self._store.write(_ISSUERS, rows)

    def rewind(self, period: int) -> None:
        """Go back to what was saved by the start of ``period``."""
        self._unsaved = {}
        later = (saved for saved in map(int, self._store.read(_SAVES)) if saved > period)
        for saved in sorted(later, reverse=True):
            rows = self._store.read(_undo(saved)).items()
            self._store.write(_ISSUERS, {key: None if row == _ABSENT else row for key, row in rows})
            self._store.drop(_undo(saved))
            self._store.write(_SAVES, {str(saved): None})


def _undo(period: int) -> str:
    return f"undo:{period}"

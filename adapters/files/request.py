"""The caller's options for reading a file."""

import re
from collections.abc import Collection, Iterable, Mapping

from ...engine.errors import CreditstreamError
from .names import normalise
from .numbers import UNITS
from .roles import FIELDS, ROLES

_WORDS = {"decimal": ("point", "comma"), "lots": ("sum", "last"), "ratings": ("bond", "issuer")}
_CHOICES = ("sheet", "only", "ignore", "split", *_WORDS)


class Request:
    """``columns`` names each role's column; ``constants`` fill roles that a file lacks."""

    def __init__(
        self,
        type: str | None = None,
        columns: Mapping[str, str] | None = None,
        unit: str | None = None,
        date_format: str | None = None,
        encoding: str | None = None,
        expect: str | None = None,
    ) -> None:
        given = dict(columns or {})
        _check_choice("--type", [type, expect], FIELDS)
        _check_choice("--unit", [unit], UNITS)
        _check_choice("--column", given, [*sorted(ROLES), *_CHOICES])
        for choice, words in _WORDS.items():
            _check_choice(f"--column {choice}", [given.get(choice)], words)
        self.type, self.expect, self.unit = type, expect, unit
        self.date_format, self.encoding = date_format, encoding
        self.sheet, self.decimal = given.get("sheet"), given.get("decimal")
        self.lots, self.ratings = given.get("lots"), given.get("ratings")
        self.ignore, self.split = given.get("ignore", ""), given.get("split", "")
        self.only = [_condition(text) for text in given.get("only", "").splitlines()]
        self.columns: dict[str, str] = {}
        self.constants: dict[str, str] = {}
        for role, name in given.items():
            if role in _CHOICES:
                continue
            if name.startswith("=") or (role == "date" and re.fullmatch(r"\d{4}-\d\d-\d\d", name)):
                self.constants[role] = name.removeprefix("=").strip()
            else:
                self.columns[role] = name

    def check_names(self, seen: Collection[str]) -> None:
        """Raise if a column named in a flag is in none of the files."""
        named = [*self.columns.items(), ("ignore", self.ignore), ("split", self.split)]
        for role, name in named + [("only", name) for name, _ in self.only]:
            absent = [part for part in name.split(",") if part and normalise(part) not in seen]
            if absent and normalise(name) not in seen:
                raise CreditstreamError(
                    f"--column {role}: no file has a column named {absent[0]!r}"
                )


def _condition(text: str) -> tuple[str, str]:
    name, colon, value = text.partition(":")
    if not colon:
        raise CreditstreamError("--column only: write NAME:TEXT, such as Currency:Local")
    return name, value.strip()


def _check_choice(flag: str, given: Iterable[str | None], choices: Collection[str]) -> None:
    for value in given:
        if value is not None and value not in choices:
            raise CreditstreamError(f"{flag}: {value!r} is not one of {', '.join(choices)}")

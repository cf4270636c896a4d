"""Stops a reading in which an unused column tells apart rows that would be merged."""

import re
from collections.abc import Collection, Iterable

from ...engine.errors import CreditstreamError
from .cells import is_time
from .contents import HISTORY, holds, nature_of
from .dates import is_date
from .file_report import FileReport, rows_on
from .names import flag, listed
from .numbers import is_number
from .order import Conflict
from .ratings import is_rating, read_markers
from .table import Table
from .values import Values

_SUBJECTS = ("series", "name", "issuer", "bond", "grade", "tenor", "group", "instrument", "agency")
_SPLIT = ("rate", "covariate", "quote")


def question(table: Table, index: int, texts: Iterable[str], kind: str, why: str) -> Exception:
    name, found = table.header.cells[index], sorted(set(texts) - {""})
    first = next((text for text in found if re.search("issuer|long|senior", text, re.I)), found[0])
    choices = [f"{flag('only', f'{name}:{first}')} to read one"]
    if kind == "rating":
        choices.insert(0, f"{flag('agency', name)} if they are agencies")
    elif kind in _SPLIT:
        choices.insert(0, f"{flag('split', name)} to keep them apart")
    return CreditstreamError(
        f"the column {name} ({listed(found, most=5)}) {why}; give {', '.join(choices)}, "
        f"or {flag('ignore', name)} to merge them"
    )


def check_varying(values: Values, columns: Iterable[int], parts: Iterable[int] = ()) -> None:
    """Raise if one subject's rows differ in currency, class of debt, tenor or security.

    ``parts`` are columns that help to name the subject.
    """
    table, roles = values.table, values.layout.roles
    natures = {i: nature for i in columns if (nature := nature_of(table.sampled(i)))}
    subject = [*(roles[role] for role in _SUBJECTS if role in roles), *parts]
    for index, nature in natures.items():
        if nature == "securities" and values.layout.kind in ("share", "quote"):
            continue  # A share's code changes with the years. Two at once show as a conflict.
        seen: dict[tuple[str, ...], str] = {}
        for cells in values.rows():
            text = cells[index]
            if text and (first := seen.setdefault(tuple(cells[i] for i in subject), text)) != text:
                why = f"holds different {nature} for one subject"
                kind = values.layout.kind if values.layout.kind in _SPLIT else None
                raise question(table, index, (first, text), kind or "", why)


def explain_conflicts(
    table: Table, used: Collection[int], report: FileReport, conflicts: list[Conflict]
) -> str:
    """Name the unused column that tells conflicting rows apart, or raise if they are many."""
    if not (spare := table.spare(used)):
        return ""
    count, kind = sum(map(len, conflicts)), conflicts[0][0][0].type
    some = conflicts[:: len(conflicts) // 200 + 1]
    rows = rows_on(table, {line for conflict in some for _, line in conflict})
    for index in spare:
        cells = [[(event, rows[line].at(index)) for event, line in conflict] for conflict in some]
        texts = [text for pairs in cells for _, text in pairs]
        told = sum(len({text for _, text in pairs}) == len(set(pairs)) for pairs in cells)
        if told < 0.8 * len(some) or not are_labels(texts, kind):
            continue
        # Lots bought at different prices, or two debts of one defaulter, are no reason to stop.
        harmless = kind == "default" or any(e.type in ("bond", "position") for e in report.events)
        if count >= len(report.events) / 10 and not harmless:
            raise question(table, index, texts, kind, "tells apart rows of one subject and day")
        return f"; the column {table.header.cells[index]} tells them apart"
    return ""


def are_labels(texts: list[str], kind: str) -> bool:
    """Labels recur, where measurements, comments and row numbers do not."""
    filled = [text for text in texts if text]
    recur = 2 * len(set(texts)) <= len(texts)
    if holds(filled, is_number):
        return recur and kind != "rating" and all(map(str.isdigit, filled))
    of_ratings = (is_rating, _is_marker)
    tests = (is_date, is_time, HISTORY.search, *(of_ratings * (kind == "rating")))
    if not filled or any(holds(filled, test, 0.5) for test in tests):
        return False
    return recur or bool(nature_of(filled)) or len(filled) == len(texts) <= 20


def _is_marker(text: str) -> bool:
    try:
        return any(read_markers("outlook", text))
    except ValueError:
        return False

"""pandas objects as events. They are known by their methods, so pandas is never imported."""

import datetime as dt
import logging
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Protocol

from pydantic import TypeAdapter, ValidationError

from .errors import InvalidEvent
from .events import EVENT_TYPES, NOTE_TYPES, Event, parse_event, usual_fields

log = logging.getLogger(__name__)

_MODELS = frozenset(EVENT_TYPES.values())
_FIELDS = {
    name: {info.alias or field: info for field, info in model.model_fields.items()}
    for name, model in EVENT_TYPES.items()
}
_NEEDED = {name: usual_fields(name) for name in EVENT_TYPES}
#: Types whose needed fields other tables have too, and the fields that mark them out.
_MARKS = {
    "share": {"market_cap"},
    "issuer_spread": {"tenor", "instrument"},
    "price": {"clean", "yield", "bid", "ask"},
    "accounts": {"period_end", "short_debt", "long_debt", "ebit"},
    "curve": {"quotes", "currency", "discounts"},
    "position": {"face"},
}
_FIRST = ("rate", "rating", "quote", "default", "covariate", "spread", "bond", "statistics")
#: Everyday words. Beside a ``type`` column, each is read only for the types that have it.
_INCIDENTAL = {field for name in _MARKS for field in _FIELDS.get(name, ())} - {
    field for name in _FIRST for field in _FIELDS[name]
} | {"time", "index", "margin", "calendar", "seniority", "alert", "note", "by", "list"}
#: A column of such a name is the field, of this type, only if all its cells could be.
_NAMESAKES = {"time": "rate", "index": "bond", "seniority": "bond", "calendar": "bond"}
_KNOWN = {field for fields in _FIELDS.values() for field in fields}
#: The field that a column's label fills, in a table with a column for each subject.
_LABELS = {"rate": "series", "covariate": "series", "quote": "name", "rating": "issuer"}
_LABELS |= {"share": "issuer", "issuer_spread": "issuer", "price": "bond"}
#: What a table need not name when it holds only one.
_UNNAMED = {"rate": {"series": "series"}, "quote": {"group": "quotes"}}


class Frame(Protocol):
    """A DataFrame or a Series."""

    @property
    def index(self) -> Any: ...

    def isna(self) -> Any: ...


Events = Iterable[Event | Mapping[str, Any]] | Frame


def parsed_events(source: Events, kind: str | None = None) -> list[Event]:
    """Events from objects, mappings or a table, whose rows are of ``kind`` unless it says."""
    given: Iterable[Any] = as_events(source, kind)
    # Asking an event whether it is a Mapping is slow, so its exact type is tried first.
    return [
        one if type(one) in _MODELS or not isinstance(one, Mapping) else parse_event(one)
        for one in given
    ]


def as_events(source: Events, type: str | None = None) -> Iterable[Event | Mapping[str, Any]]:
    """A DataFrame's or a Series' events. Anything else is returned as it is.

    A row is an event, with columns named after its fields, and the index may hold the date.
    Or else, where ``type`` is known, a row is a date and a column a series, name or issuer.
    """
    if not (hasattr(source, "isna") and hasattr(source, "index")):
        return source  # pyright: ignore[reportReturnType]
    frame: Any = source
    if not hasattr(frame, "columns"):
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    columns = _columns(frame)
    if not len(frame):
        return []
    named = {str(label).strip().lower(): cells for label, cells in columns.items()}
    if "date" not in named:
        raise InvalidEvent("the table needs a column named date, or an index of dates")
    _drop_namesakes(named)
    if "value" in named and "type" not in named:
        for field, name in _UNNAMED.get(type or "", {}).items():
            named.setdefault(field, [name] * len(frame))
    if "type" in named:
        rows = _long(named, None)
    elif found := _type_of(set(named), type):
        rows = _long(named, found)
    elif type in _LABELS and not {_LABELS[type], "value", "rating"} & set(named):
        rows = _wide(columns, named["date"], type)
    else:
        wanted = f"a {type} needs {', '.join(sorted(_NEEDED[type]))}" if type else "add a type"
        raise InvalidEvent(f"the columns {', '.join(named):.200} make no event; {wanted}")
    return [_parse(number, row) for number, row in rows]


def _drop_namesakes(named: dict[str, list[Any]]) -> None:
    """``reset_index`` leaves row numbers under ``index``, and ``time`` may hold anything."""
    if not named.keys() & {"value", "coupon", "type"}:
        return
    for name, kind in _NAMESAKES.items():
        cells = [cell for cell in named.get(name, ()) if cell is not None]
        stray = name == "index" and "margin" not in named
        if cells and (stray or not _fit(_FIELDS[kind][name].annotation, cells)):
            named[f"{name} (not the field)"] = named.pop(name)


def _fit(annotation: Any, cells: list[Any]) -> bool:
    validate = TypeAdapter(annotation).validate_python
    try:
        for cell in cells:
            validate(cell)
    except ValidationError:
        return False
    return True


def _columns(frame: Any) -> dict[Any, list[Any]]:
    """Plain values by label, with the levels of the index that are dates or named as fields."""
    if len(set(frame.columns)) < len(frame.columns):
        raise InvalidEvent("the table has two columns with one name")
    columns = {label: _cells(frame[label]) for label in frame.columns}
    taken = {str(label).strip().lower() for label in columns}
    for level, name in enumerate(frame.index.names):
        cells, name = _cells(frame.index.get_level_values(level)), str(name).lower()
        if name not in _KNOWN - _INCIDENTAL and cells and _is_date(cells[0]):
            name = "date"
        if name in _KNOWN and name not in taken:
            columns[name] = cells
            taken.add(name)
    return columns


def _cells(column: Any) -> list[Any]:
    pairs = zip(column.tolist(), column.isna().tolist(), strict=True)
    return [None if missing else _plain(cell) for cell, missing in pairs]


def _plain(cell: Any) -> Any:
    if hasattr(cell, "end_time"):  # a Period, which is known once it is over
        cell = cell.end_time
    if isinstance(cell, dt.datetime):
        return cell.date()
    return cell.item() if hasattr(cell, "dtype") and not cell.shape else cell


def _is_date(cell: Any) -> bool:
    try:
        return isinstance(cell, dt.date) or bool(dt.date.fromisoformat(cell))
    except (TypeError, ValueError):
        return False


def _type_of(columns: set[str], expected: str | None) -> str | None:
    """The expected type if the columns make one, or else the only type that they do make."""
    fitting = [name for name, needed in _NEEDED.items() if needed <= columns]
    if "bond" in columns and {"coupon", "index", "margin"} & columns:
        fitting = ["bond"] if {"maturity", "perpetual"} & columns else []
        if expected == "rating" and _NEEDED["rating"] <= columns:
            return "rating"
    elif "value" in columns or not columns & {"currency", "quotes", "discounts"}:
        fitting = [name for name in fitting if name != "curve"]
    if "rating" in fitting:
        return "rating"
    if expected in fitting and (expected not in ("price", "accounts") or len(columns) > 2):
        return expected
    # A misnamed rating or coupon column must not turn every issuer into a default.
    is_list_of_issuers = "value" not in columns and columns & {"aliases", "parent"}
    unlikely = ("default", "clock") if is_list_of_issuers else ("default", "clock", "issuer")
    fitting = [name for name in fitting if name not in (*unlikely, *NOTE_TYPES)]
    marked = [name for name in fitting if _MARKS.get(name, set()) & columns]
    fitting = [name for name in fitting if name not in _MARKS] or marked
    if fitting == ["rate", "covariate"] and "tenor" in columns:
        return "rate"
    return fitting[0] if len(fitting) == 1 else None


def _long(columns: dict[str, list[Any]], type: str | None) -> Iterator[tuple[int, dict[str, Any]]]:
    fields = [name for name in columns if name in (_FIELDS[type] if type else _KNOWN)]
    if unread := [name for name in columns if name not in fields]:
        log.warning("these columns are not fields, and were not read: %s", ", ".join(unread))
    for number, cells in enumerate(zip(*(columns[name] for name in fields), strict=True)):
        row = {"type": type} | dict(zip(fields, cells, strict=True))
        if not type and (own := _FIELDS.get(row["type"] or "")):
            row = {
                name: cell for name, cell in row.items() if name in own or name not in _INCIDENTAL
            }
        # A missing value is a day with no observation.
        if row.get("value") is not None or "value" not in _NEEDED.get(row["type"] or "", ()):
            yield number, row


def _wide(
    columns: dict[Any, list[Any]], dates: list[Any], type: str
) -> Iterator[tuple[int, dict[str, Any]]]:
    shared = {"type": type} | _UNNAMED.get(type, {})
    content = {"rating": "rating", "price": "clean"}.get(type, "value")
    for label, cells in columns.items():
        for number, (date, cell) in enumerate(zip(dates, cells, strict=True)):
            if cells is not dates and cell is not None:
                yield number, shared | {"date": date, _LABELS[type]: str(label), content: cell}


def _parse(number: int, row: dict[str, Any]) -> Event:
    try:
        return parse_event(row)
    except InvalidEvent as error:
        raise error.__class__(f"row {number}: {error}") from None

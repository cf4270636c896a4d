"""Events as a book would hold them."""

from collections.abc import Mapping, Sequence

from ..events import Event, parse_event, subject_of
from ..frames import Events, as_events
from ..history import History
from ..store import MemoryStore


def facts_of(events: Events, types: Sequence[str], subject: str | None = None) -> list[Event]:
    """By date, with duplicates, corrections and retractions settled.

    ``subject`` picks one series, group or issuer. A table with no type is of the first one.
    """
    given = as_events(events, types[0])
    parsed = (parse_event(event) if isinstance(event, Mapping) else event for event in given)
    history = History(MemoryStore())
    history.admit(
        [e for e in parsed if e.type in types and (subject is None or subject_of(e)[0] == subject)]
    )
    return history.everything(types)

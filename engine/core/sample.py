"""The facts that a whole-sample fit reads: its events as a book would hold them."""

from collections.abc import Sequence

from ..events import Event
from ..frames import Events, parsed_events
from .facts import FactStore
from .issuer_names import NAMING_TYPES
from .new_facts import NewFacts
from .store import MemoryStore


def facts_of(events: Events, types: Sequence[str]) -> list[Event]:
    """By date, with duplicates, corrections and retractions settled.

    A table with no type is of the first one.
    """
    return held_facts(events, types).as_events()


def held_facts(events: Events, types: Sequence[str]) -> NewFacts:
    """The same, with daily market values left as columns."""
    parsed = parsed_events(events, types[0])
    store = FactStore(MemoryStore())
    # An id makes a duplicate of an event of any type.
    read = {*types, "issuer", "rating", "default"} if {*types} & {*NAMING_TYPES} else {*types}
    store.admit([event for event in parsed if event.type in read or event.id])
    return store.everything(types)

"""From the bytes of a message to events and rejections."""

import datetime as dt
import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from pydantic_core import from_json

from .events import Event, InvalidEvent, digest, parse_event
from .results import Rejected

MAX_MESSAGE_BYTES = 8 * 2**20


@dataclass(frozen=True)
class Unreadable:
    text: str
    reason: str


Message = bytes | Unreadable


@dataclass
class Batch:
    """Events in order of arrival, and what could not be read."""

    events: list[Event] = field(default_factory=list)
    rejected: list[Rejected] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.events) + len(self.rejected)

    def extend(self, other: "Batch") -> None:
        self.events += other.events
        self.rejected += other.rejected


def reject(payload: str, reason: str, date: dt.date) -> Rejected:
    # JSON can spell lone surrogates, which cannot be written as UTF-8.
    payload, reason = (
        text.encode(errors="backslashreplace").decode() for text in (payload, reason)
    )
    return Rejected(key=digest(payload), as_of=date, reason=reason, payload=payload)


def decode(message: Message, received: dt.date, latest: dt.date) -> Batch:
    """Read an object, an array or JSON Lines. One bad event does not stop its neighbours.

    Events dated after ``latest`` are rejected, since the book's clock never goes back.
    """
    if isinstance(message, Unreadable):
        return Batch(rejected=[reject(message.text, message.reason, received)])
    if len(message) > MAX_MESSAGE_BYTES:
        reason = f"the message has {len(message):,} bytes, over the limit of {MAX_MESSAGE_BYTES:,}"
        start = message[:4096].decode(errors="backslashreplace")
        return Batch(rejected=[reject(start, reason, received)])
    try:
        text = message.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        reason = f"not UTF-8: {error.reason} at byte {error.start}"
        return Batch(rejected=[reject(message.decode(errors="backslashreplace"), reason, received)])

    def parse(item: Any) -> Event:
        event = parse_event(item)
        if event.date > latest:
            raise InvalidEvent(f"date: {event.date} is too far in the future (after {latest})")
        return event

    batch = Batch()
    for item in json_events(text, parse):
        if isinstance(item, Unreadable):
            batch.rejected.append(reject(item.text, item.reason, received))
        else:
            batch.events.append(item)
    return batch


def json_events(text: str, parse: Callable[[Any], Event]) -> Iterator[Event | Unreadable]:
    """Each JSON value of the text as an event, or as the reason why it is not one."""
    for item in _split_json(text):
        try:
            yield item if isinstance(item, Unreadable) else parse(item)
        except InvalidEvent as error:
            yield Unreadable(json.dumps(item, ensure_ascii=False), str(error))


def _split_json(text: str) -> Iterator[Any]:
    """The values of a JSON document or of JSON Lines, with arrays flattened once."""
    values = [_load(text)]
    if isinstance(values[0], Unreadable):
        # Not splitlines(), which also breaks at characters that JSON strings may hold.
        lines = [_load(line) for line in text.split("\n") if line.strip()]
        # With no whole event on any line, this is one broken document.
        if any(isinstance(line, dict | list) for line in lines):
            values = lines
    for value in values:
        yield from value if isinstance(value, list) else [value]


def _load(text: str) -> Any:
    # pydantic's parser bounds nesting, so nothing later can overflow the stack.
    try:
        return from_json(text)
    except ValueError as error:
        return Unreadable(text, f"not valid JSON: {error}")

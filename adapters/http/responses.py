"""The schemas of HTTP responses other than results."""

import datetime as dt
from typing import Generic, Literal, TypeVar

from pydantic import BaseModel, Field
from pydantic_core import to_json
from starlette.responses import Response

from ...engine.events import Acknowledgement
from ...engine.results import Alert, Result

_Item = TypeVar("_Item")


class Problem(BaseModel):
    detail: str


class Probe(BaseModel):
    status: str


class Books(BaseModel):
    books: list[str]


class ListedAlert(Alert):
    """An alert, with the key of the notice that ended its condition, if one has."""

    cleared_by: str | None
    exposure: float | None = Field(None, description="To its issuer, if any is held.")
    acknowledgement: Acknowledgement | None = None


class Page(BaseModel, Generic[_Item]):
    items: list[_Item]
    total: int = Field(description="How many match, on all pages.")
    offset: int
    next: str | None = Field(description="The `cursor` of the next page.")
    position: str = Field(description="Follow the event stream `after` this to miss nothing.")


class History(BaseModel):
    kind: str
    key: str
    items: list[Result] = Field(description="Oldest first. With `fields`, only those are there.")
    stale: bool = Field(description="Whether the book has changed since this was computed.")


class FeedStatus(BaseModel):
    type: str
    name: str | None = Field(description="The series, group or agency.")
    events: int
    date: dt.date | None = Field(description="The date of its newest event.")
    age_seconds: float = Field(description="Since its last event arrived.")


class Recomputing(BaseModel):
    model: str = Field(description="The model that is running; empty while events are filed.")
    progress: float = Field(description="From 0 to 1, with an equal share for each model.")
    seconds: float


class Status(BaseModel):
    book: str
    version: str
    ready: bool
    trouble: str | None = Field(description="Why it is not ready.")
    date: dt.date | None
    time: float
    uptime_seconds: float
    lag_seconds: float = Field(description="The age of the oldest event not yet applied.")
    backlog: int = Field(description="Events in the journal that are not yet applied.")
    inbox: int = Field(description="Entries waiting in the Redis stream of events.")
    outbox: dict[str, int]
    received: int
    rejected: int
    results: dict[str, int] = Field(description="How many results the book holds, by kind.")
    published: dict[str, int] = Field(description="How many have been published, by kind.")
    failed_models: list[str]
    recomputing: Recomputing | None = Field(
        description="A long step is under way, and the published values are from before it."
    )
    feeds: list[FeedStatus]
    position: str
    writing: Literal["open", "token", "off"] = Field(
        description="Whether this service takes posted events, and if they need the write token."
    )


def with_items(items: list[bytes], **fields: object) -> Response:
    """A JSON response with the stored results spliced in, unparsed."""
    body = b'{"items":[%b],%b' % (b",".join(items), to_json(fields)[1:])
    return Response(body, media_type="application/json")

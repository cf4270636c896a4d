"""What the service answers when events or files are posted."""

from typing import Any

from pydantic import BaseModel, Field

MOST_REFUSALS = 1000


class Refusal(BaseModel):
    reason: str
    item: int | None = Field(default=None, description="Its place in a message, counted from 0.")
    payload: str | None = Field(default=None, description="A file's row.")


class Posted(BaseModel):
    accepted: int = Field(description="How many events the journal has taken, duplicates included.")
    rejected: list[Refusal] = Field(description=f"The first {MOST_REFUSALS:,}.")
    rejected_count: int
    applied: bool = Field(
        default=False, description="With `wait`: whether the book's results now include them."
    )


class Flag(BaseModel):
    """A parameter of `POST files`, and its value."""

    name: str
    value: str


class FilePreview(BaseModel):
    name: str
    columns: list[str] = Field(description="Empty for JSON, or if no table is found.")
    rows: list[list[str]] = Field(description="The first few, as they are in the file.")
    roles: dict[str, str] = Field(description="The column of each role, if a row is one event.")


class PostedFiles(Posted):
    """In a preview nothing is accepted, and `counts` says what would be."""

    preview: bool
    files: list[FilePreview]
    counts: dict[str, int] = Field(description="How many events there are of each type.")
    events: list[dict[str, Any]] = Field(description="The first of each type.")
    notes: list[str] = Field(description="How the files were read.")
    doubts: list[str] = Field(description="What was assumed, left out or at odds.")
    question: str | None = Field(description="Why the files cannot be read as they are.")
    answers: list[Flag] = Field(description="The parameters that the question offers.")
    choices: dict[str, list[str]] = Field(description="What `type`, `unit` and a role can be.")

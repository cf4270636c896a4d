"""Writes the descriptions of the messages."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument

from ..config import load_config
from ..descriptions import asyncapi, json_schemas
from . import options as o
from .output import note


def schemas(
    folder: Annotated[Path, Argument(metavar="DIR", help="It is made if need be.")],
    book: o.BookName = None,
    config: o.ConfigFile = None,
) -> None:
    """Write a JSON Schema for each event and result, and an AsyncAPI description."""
    documents = json_schemas() | {"asyncapi": asyncapi(load_config(config, book=book).book)}
    folder.mkdir(parents=True, exist_ok=True)
    for name, document in documents.items():
        (folder / f"{name}.json").write_text(json.dumps(document, indent=2) + "\n")
    note(f"wrote {len(documents)} files to {folder}")

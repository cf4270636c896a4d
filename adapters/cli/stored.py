"""Commands on a stored book."""

import asyncio
from pathlib import Path
from typing import Annotated

import typer

from .. import maintenance
from ..config import load_config
from . import options as o
from .output import note

app = typer.Typer()

File = Annotated[
    Path, typer.Argument(metavar="FILE", help="JSON Lines; gzipped if it ends in .gz.")
]


@app.command("export")
def export_book(
    file: File,
    redis: o.Redis = None,
    data_dir: o.DataDir = None,
    book: o.BookName = None,
    config: o.ConfigFile = None,
) -> None:
    """Write every event of a book to a file, in order of arrival."""
    settings = load_config(config, redis=redis, data_dir=data_dir, book=book)
    note(f"exported {asyncio.run(maintenance.export_book(settings, file)):,} events to {file}")


@app.command("import")
def import_book(
    file: File,
    redis: o.Redis = None,
    data_dir: o.DataDir = None,
    book: o.BookName = None,
    config: o.ConfigFile = None,
) -> None:
    """Add the events of an export to a book, and wait until they are applied."""
    settings = load_config(config, redis=redis, data_dir=data_dir, book=book)
    note(f"imported {asyncio.run(maintenance.import_book(settings, file)):,} events")


@app.command("rebuild")
def rebuild_book(
    redis: o.Redis = None,
    data_dir: o.DataDir = None,
    book: o.BookName = None,
    config: o.ConfigFile = None,
) -> None:
    """Compute a book again from its journal, and republish every value."""
    settings = load_config(config, redis=redis, data_dir=data_dir, book=book)
    asyncio.run(maintenance.rebuild_book(settings))
    note("rebuilt the book from its journal")

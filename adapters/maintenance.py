"""Export, import and rebuild of a stored book, with or without its service running."""

import asyncio
import datetime as dt
import gzip
import zlib
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial
from os import PathLike
from pathlib import Path
from typing import IO

from ..engine.errors import CreditstreamError, InvalidEvent
from ..engine.events import Event, load_event, parse_event
from ..engine.messages import Horizon, Unreadable, json_events
from ..state.connection import Database
from ..state.embedded import EmbeddedRedis
from ..state.facts import StoredFacts
from ..state.formats import stored_format, take_over
from ..state.journal import RedisJournal
from ..state.local import make_folder
from ..state.session import has_caught_up
from .config import Config
from .discovery import DataFolder, find, is_running
from .wiring import wire_processor

_LONGEST_LINE = 2**20
_GZIP_MAGIC = b"\x1f\x8b"


async def export_book(config: Config, path: str | PathLike[str]) -> int:
    """Write every event of the book, in order of arrival, as JSON Lines; return how many.

    A name that ends in .gz is compressed. The file appears whole or not at all.
    """
    path = Path(path)
    draft = path.with_name(path.name + ".partial")
    count = 0
    async with _stored_book(config, must_exist=True) as database:
        try:
            with gzip.open(draft, "wb") if path.suffix == ".gz" else draft.open("wb") as file:
                async for lines in _lines(database):
                    file.writelines(line + b"\n" for line in lines)
                    count += len(lines)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    return count


async def import_book(config: Config, path: str | PathLike[str]) -> int:
    """Add an export's events to the book, and return how many once they are applied.

    The file is checked first, so a bad one changes nothing. Importing twice is harmless.
    """
    events = partial(_exported_events, Path(path), config.max_days_ahead)
    count = await asyncio.to_thread(lambda: sum(1 for _ in events()))
    if not count:
        raise CreditstreamError(f"{path} has no events")
    async with _stored_book(config, must_exist=False) as database:
        await RedisJournal(database).submit(events())
        await _catch_up(config, database)
    return count


async def rebuild_book(config: Config) -> None:
    """Compute the book again from its journal, and republish every value."""
    async with _stored_book(config, must_exist=True) as database:
        await RedisJournal(database).request_rebuild()
        await _catch_up(config, database)


async def read_book(config: Config) -> list[Event]:
    """Every event of a stored book, in order of arrival."""
    async with _stored_book(config, must_exist=True) as database:
        return [load_event(line) async for lines in _lines(database) for line in lines]


async def _lines(database: Database) -> AsyncIterator[Sequence[bytes]]:
    """The journal, led by the events with which an upgrade keeps issuers apart."""
    journal, leading = RedisJournal(database), None
    async for lines in journal.lines(await journal.end()):
        if leading is None and lines:
            # They hold on all dates, and a later one would put the rest in an importer's past.
            apart = await asyncio.to_thread(
                StoredFacts(database).kept_apart, load_event(lines[0]).date
            )
            leading = dict.fromkeys(event.to_json().encode() for event in apart)
            yield [*leading]
        yield [line for line in lines if line not in leading] if leading else lines


@asynccontextmanager
async def _stored_book(config: Config, must_exist: bool) -> AsyncIterator[Database]:
    """Open the book: at the URL, in the local service, or in a stopped service's folder."""
    async with AsyncExitStack() as stack:
        if config.redis or is_running(config):
            database = Database(*await asyncio.to_thread(find, config, "redis"))
        elif must_exist and not (config.folder / "redis").is_dir():
            raise CreditstreamError(
                f"no book is stored in {config.folder}; give --data-dir or --redis"
            )
        else:
            stack.callback(DataFolder(config.folder).close)
            make_folder(config.folder / "redis")
            server = EmbeddedRedis(config.folder / "redis", config.redis_port)
            stack.push_async_callback(asyncio.to_thread, server.stop)
            await asyncio.to_thread(server.start)
            database = Database(server.url, config.book)
        stack.push_async_callback(database.close)
        if await stored_format(database) is None and must_exist:
            raise CreditstreamError(f"Redis at {database.address} has no book {database.book!r}")
        yield database


async def _catch_up(config: Config, database: Database) -> None:
    """Wait for the service to apply the journal, or do that here if none is running."""
    end = await RedisJournal(database).end()
    while not await has_caught_up(database, end):
        if await database.is_served():
            await asyncio.sleep(0.1)
        else:
            await take_over(database)
            finish = asyncio.Event()
            finish.set()
            await wire_processor(config, database).run(finish, lambda: None)


def _exported_events(path: Path, max_days_ahead: int) -> Iterator[Event]:
    horizon, today = Horizon(max_days_ahead), dt.date.today()

    def parse(item: dict[str, object]) -> Event:
        return horizon.check(parse_event(item), today)

    number = 0
    try:
        with _open(path) as file:
            for number, line in enumerate(iter(partial(file.readline, _LONGEST_LINE), b""), 1):  # noqa: B007
                for item in json_events(line.decode("utf-8-sig"), parse) if line.strip() else ():
                    if isinstance(item, Unreadable):
                        raise InvalidEvent(item.reason)
                    yield item
    except (InvalidEvent, UnicodeDecodeError, EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise CreditstreamError(
            f"{path} line {max(number, 1)}: {error}. Nothing was imported; "
            "for a file that is not an export, use `creditstream send`"
        ) from None


def _open(path: Path) -> IO[bytes] | gzip.GzipFile:
    with path.open("rb") as file:
        compressed = file.read(2) == _GZIP_MAGIC
    return gzip.GzipFile(path) if compressed else path.open("rb")

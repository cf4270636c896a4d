"""Commands that run the service or talk to it."""

import asyncio
import datetime as dt
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ...engine.errors import CreditstreamError
from ...engine.events import Event
from ...engine.messages import reject
from ...engine.results import IssuerResult
from ...engine.service.tasks import race
from .. import logs, remote
from ..config import Config, load_config
from ..mqtt.receipts import Receipt
from ..runner import serve
from . import options as o
from .output import note, print_line, print_results
from .questions import ask
from .scale_out import Kafka

Http = Annotated[
    str | None,
    Option(
        metavar="HOST:PORT",
        help="Where the dashboard and API listen, or off. Beyond loopback it needs http_token.",
        show_default="127.0.0.1:8350, or a free port",
    ),
]


def run(
    redis: o.Redis = None,
    mqtt: o.Mqtt = None,
    data_dir: o.DataDir = None,
    book: o.BookName = None,
    config: o.ConfigFile = None,
    http: Http = None,
    kafka: Kafka = None,
) -> None:
    """Run the service, with its dashboard and API. Whichever server is not given is embedded.

    With --kafka it is one worker of a consumer group, and runs the books that it is assigned.
    """
    settings = load_config(
        config, redis=redis, mqtt=mqtt, data_dir=data_dir, book=book, http=http, kafka=kafka
    )
    logs.use_format(settings.log_format, "*" if settings.kafka else settings.book)

    async def main() -> None:
        await serve(settings, o.stop_signal())

    asyncio.run(main())


@o.with_file_flags
def send(
    files: o.Files,
    mqtt: o.Mqtt = None,
    *,
    file_flags: o.FileFlags,
    data_dir: o.DataDir = None,
    book: o.BookName = None,
    config: o.ConfigFile = None,
    as_json: Annotated[bool, Option("--json", help="Print rejected rows as JSON Lines.")] = False,
    kafka: Kafka = None,
    books: Annotated[
        str | None,
        Option(metavar="A,B", help="Send to each of these books. 'emea-*' or '*' looks in Redis."),
    ] = None,
    redis: o.Redis = None,
    no_wait: Annotated[
        bool, Option("--no-wait", help="Do not wait for the journal's receipt.")
    ] = False,
    strict: Annotated[
        bool, Option("--strict", help="Fail if anything is rejected, or is not confirmed.")
    ] = False,
    url: Annotated[
        str | None, Option("--url", metavar="URL", help="Post to this service over HTTP instead.")
    ] = None,
) -> None:
    """Publish files as events, merged by date, and wait for a running service to confirm them."""
    if book and books:
        raise CreditstreamError("give --book or --books, not both")
    flags = {"redis": redis, "data_dir": data_dir, "receipt_seconds": 0 if no_wait else None}
    settings = _on_one_broker(config, mqtt, kafka, book=book, api_url=url, **flags)
    if url and (mqtt or kafka or books):
        raise CreditstreamError("--url sends to one book, and needs no --mqtt, --kafka or --books")
    by_http = bool(url or (settings.api_url and not (settings.mqtt or settings.kafka or books)))
    names = None if books is None else [name.strip() for name in books.split(",")]
    # The book may rate these issuers already, and a bond's rating must not displace theirs.
    reading = file_flags.read(files, ratings="bond")
    if by_http:
        receipt = _post(settings, reading.events)
    else:
        receipt = asyncio.run(remote.send(settings, reading.events, names))
    rejected = [*reading.rejected, *receipt.rejected]
    print_results(rejected, as_json)
    if strict and rejected:
        raise CreditstreamError(f"{len(rejected):,} rejected; the other events were sent")
    if strict and settings.receipt_seconds and not (receipt.confirmed or settings.kafka):
        raise CreditstreamError("the broker has the events, but no service has confirmed them")


def _post(settings: Config, events: list[Event]) -> Receipt:
    posted, today = ask(settings, lambda client: client.post(events)), dt.date.today()
    note(f"book {settings.book} has journalled {posted.accepted:,} events")
    return Receipt(True, [reject(one.payload or "", one.reason, today) for one in posted.rejected])


def watch(
    kind: o.Kind = None,
    mqtt: o.Mqtt = None,
    data_dir: o.DataDir = None,
    book: o.BookName = None,
    config: o.ConfigFile = None,
    as_json: o.Json = False,
    kafka: Kafka = None,
) -> None:
    """Follow results: the retained ones, then each new one."""
    settings = _on_one_broker(config, mqtt, kafka, data_dir=data_dir, book=book)

    async def print_all() -> None:
        async for result in remote.watch(settings, kind):
            print_line(result, as_json)
            sys.stdout.flush()

    async def main() -> None:
        await race(print_all(), o.stop_signal().wait())

    asyncio.run(main())


def show(
    kind: o.Kind = None,
    key: Annotated[str | None, Argument(help="An issuer, a bond, a series or an id.")] = None,
    redis: o.Redis = None,
    data_dir: o.DataDir = None,
    book: o.BookName = None,
    config: o.ConfigFile = None,
    as_json: o.Json = False,
    as_of: o.AsOf = None,
    url: o.Url = None,
) -> None:
    """Print the latest results, or one as of a past date."""
    settings = load_config(config, redis=redis, data_dir=data_dir, book=book, api_url=url)
    date = o.iso_date("--as-of", as_of) if as_of is not None else None
    if kind and key:
        results = [*filter(None, [ask(settings, lambda client: client.get(kind, key, as_of=date))])]
    elif date or url:
        raise CreditstreamError("--as-of and --url show one result; give its KIND and KEY")
    else:
        results = asyncio.run(remote.show(settings, kind, key))
    if key and not results:
        when = f" as of {date}" if date else ""
        raise CreditstreamError(f"the book has no {kind} result for {key!r}{when}")
    if not results:
        note(f"the book has no {kind + ' ' if kind else ''}results yet")
    print_results(results, as_json)
    if key and not as_json and (remark := getattr(results[0], "note", None)):
        note(remark)
    if key and not as_json and isinstance(results[0], IssuerResult):
        for field in ("name", "aliases", "parent", "country", "sector"):
            if value := getattr(results[0], field):
                note(f"{field}: {'; '.join(value) if field == 'aliases' else value}")


def _on_one_broker(
    file: Path | None, mqtt: str | None, kafka: str | None, **flags: object
) -> Config:
    """A flag chooses the broker. With neither, Kafka is used if it is set."""
    if mqtt and kafka:
        raise CreditstreamError("give --mqtt or --kafka, not both")
    return load_config(file, mqtt=mqtt, kafka="" if mqtt else kafka, **flags)

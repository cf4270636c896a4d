"""A simulated market, streamed through the embedded broker and Redis."""

import asyncio
import itertools
import tempfile
from collections.abc import AsyncIterator, Callable
from pathlib import Path
from typing import Annotated

from typer import Option

from ... import engine
from ...engine.errors import CreditstreamError
from ...engine.events import Bond, Clock, Event
from ...engine.results import parse_result
from ...engine.tasks import race
from ..config import Config, load_config
from ..mqtt import client
from ..mqtt.broker import Broker
from ..runner import serve
from ..webhook import WebhookSettings
from . import options as o
from .board import Board
from .output import note

_PATIENCE_SECONDS = 180  # the first run compiles the kernels


def demo(
    seed: o.Seed = 0,
    issuers: o.Issuers = 100,
    months: o.Months = 24,
    seconds: Annotated[float, Option(min=0, help="Spread the market over this long.")] = 30,
    config: o.ConfigFile = None,
    as_json: o.Json = False,
) -> None:
    """Start everything embedded and stream a simulated market through it."""
    note("Starting Redis and an MQTT broker. The first run also compiles the models.")
    events = engine.simulate(seed=seed, issuers=issuers, months=months).events
    with tempfile.TemporaryDirectory(prefix="creditstream-demo-") as folder:
        # Never the user's own servers or data, whatever their settings say.
        isolated = {"redis": None, "mqtt": None, "data_dir": Path(folder)}
        # The simulated calendar stands in for today's, and its alerts page nobody.
        isolated |= {"max_days_ahead": 10**5, "history_days": 10**5, "webhook": WebhookSettings()}
        settings = load_config(config).model_copy(update=isolated)
        asyncio.run(_run(settings, events, seconds, Board(as_json)))


async def _run(config: Config, events: list[Event], seconds: float, board: Board) -> None:
    stop = o.stop_signal()
    ready: asyncio.Queue[Config] = asyncio.Queue()

    async def play() -> None:
        await _play(
            Broker.from_url((await ready.get()).mqtt or ""), config.book, events, seconds, board
        )

    service = asyncio.create_task(serve(config, stop, ready.put_nowait))
    service.add_done_callback(lambda _: stop.set())
    try:
        await race(play(), stop.wait())
    finally:
        stop.set()
        await service
    note(f"Received {board.totals()} from the simulated market.")


async def _play(
    broker: Broker, book: str, events: list[Event], seconds: float, board: Board
) -> None:
    days = [list(day) for _, day in itertools.groupby(events, key=lambda event: event.date)]
    bonds = sum(isinstance(event, Bond) for event in events)
    end = days[-1][0].date

    async def listen(payloads: AsyncIterator[bytes]) -> None:
        async for payload in payloads:
            board.take(parse_result(payload))

    async def feed() -> None:
        async with client.connect(broker) as producer:
            await client.publish_events(producer, book, days[0])
            await _until(lambda: bool(board.latest["bond"]))
            with board.live():
                for day in days[1:]:
                    await client.publish_events(producer, book, day)
                    await asyncio.sleep(seconds / len(days))
                # A clock event brings every bond up to the last day, which marks the end.
                await client.publish_events(producer, book, [Clock(date=end)])
                await _until(lambda: board.bonds_as_of(end) == bonds)

    async with client.follow(broker, book, None) as payloads:
        await race(listen(payloads), feed())


async def _until(condition: Callable[[], bool]) -> None:
    for _ in range(_PATIENCE_SECONDS * 20):
        if condition():
            return
        await asyncio.sleep(0.05)
    raise CreditstreamError(f"the demo's results did not arrive in {_PATIENCE_SECONDS} s")

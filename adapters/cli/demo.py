"""A simulated market, streamed through the embedded broker and Redis."""

import asyncio
import datetime as dt
import itertools
import tempfile
import time
from collections.abc import AsyncIterator, Callable
from pathlib import Path
from typing import Annotated

from typer import Option

from ... import engine
from ...engine.errors import CreditstreamError
from ...engine.events import Clock, Event
from ...engine.results import parse_result
from ...engine.service.tasks import race
from ..config import Config, load_config
from ..http.address import address_of, listen
from ..mqtt import client, subscriber
from ..mqtt.broker import Broker
from ..runner import serve
from ..webhook import WebhookSettings
from . import options as o
from .board import Board
from .online import Http
from .output import note

_START = dt.date(2020, 1, 1)
_PATIENCE_SECONDS = 600  # the first run compiles the kernels
_SUITED = {
    "defaults": ("sources", ("contagion",)),
    "valuation": ("correlation_group", "SIM-CREDIT"),
}

_History = Annotated[int, Option(min=0, max=1200, help="Months of history to learn from first.")]
_Seconds = Annotated[
    float | None,
    Option(min=0, help="Spread the market over this long.", show_default="90 in a terminal, or 30"),
]


def demo(
    seed: o.Seed = 0,
    issuers: o.Issuers = 200,
    months: o.Months = 24,
    history: _History = 144,
    seconds: _Seconds = None,
    http: Http = None,
    config: o.ConfigFile = None,
    as_json: o.Json = False,
) -> None:
    """Start everything embedded, with the dashboard, and stream a simulated market through it."""
    given = load_config(config, http=http)
    market = engine.simulate(
        seed=seed,
        issuers=issuers,
        months=months,
        start=_START,
        full=True,
        history=history,
        desk=True,
    )
    board = Board(as_json, _START)
    if seconds is None:
        seconds = 90 if board.on_terminal else 30
    with tempfile.TemporaryDirectory(prefix="creditstream-demo-") as folder:
        settings = _isolated(_suited(given), Path(folder), own_address=bool(http))
        if settings.http_url:
            board.url = f"{settings.http_url}/?simulated"
            note(f"Dashboard: {board.url}")
        note(
            f"Starting Redis and an MQTT broker, then learning from {history} months of history. "
            "The first run also compiles the models, which takes a few minutes."
        )
        asyncio.run(_run(settings, market.events, seconds, board))


def _isolated(given: Config, folder: Path, own_address: bool) -> Config:
    """Settings that never point at the user's own servers, address or data."""
    changes = {"redis": None, "mqtt": None, "data_dir": folder}
    # The simulated calendar stands in for today's, and its alerts go to nobody.
    changes |= {"max_days_ahead": 10**5, "history_days": 10**5}
    changes |= {"webhook": WebhookSettings(), "notify": {}}
    address, token = (given.http, given.http_token) if own_address else (None, None)
    # The port is settled now, so that the page can be opened while the models load.
    if listener := listen(address, given.http_port, guarded=bool(token)):
        with listener:
            address = address_of(listener)
    return given.model_copy(update=changes | {"http": address, "http_token": token})


def _suited(given: Config) -> Config:
    """Model settings that suit the simulated market, where the user has set none."""
    sections = {}
    for name, (key, value) in _SUITED.items():
        if key not in (section := getattr(given, name)).model_fields_set:
            sections[name] = section.model_copy(update={key: value})
    return given.model_copy(update=sections)


async def _run(config: Config, events: list[Event], seconds: float, board: Board) -> None:
    stop = o.stop_signal()
    ready: asyncio.Queue[Config] = asyncio.Queue()

    async def play() -> None:
        running = await ready.get()
        await _play(Broker.from_url(running.mqtt or ""), config.book, events, seconds, board)
        if board.url and board.on_terminal:
            note(f"The market has ended. The dashboard stays at {board.url} until Ctrl-C.")
            await stop.wait()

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
    past = [event for event in events if event.date <= _START]
    days = [[*day] for _, day in itertools.groupby(events[len(past) :], lambda event: event.date)]
    end = events[-1].date

    async def receive(payloads: AsyncIterator[bytes]) -> None:
        async for payload in payloads:
            board.take(parse_result(payload))

    async def feed() -> None:
        async with client.connect(broker) as producer:
            await client.publish_events(producer, book, past)
            await _until(lambda: board.has_priced(_START))
            with board.live():
                began = time.monotonic()
                for number, day in enumerate(days, 1):
                    await client.publish_events(producer, book, day)
                    await asyncio.sleep(began + seconds * number / len(days) - time.monotonic())
                # A clock event brings every bond up to the last day, which marks the end.
                await client.publish_events(producer, book, [Clock(date=end)])
                await _until(lambda: board.has_priced(end))

    async with subscriber.follow(broker, book, None) as payloads:
        await race(receive(payloads), feed())


async def _until(condition: Callable[[], bool]) -> None:
    for _ in range(_PATIENCE_SECONDS * 20):
        if condition():
            return
        await asyncio.sleep(0.05)
    raise CreditstreamError(f"the demo's results did not arrive in {_PATIENCE_SECONDS} s")

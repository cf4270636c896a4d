"""Commands that ask a running service: a bond's price, and what has changed."""

import asyncio
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic_core import from_json
from typer import Argument, Option

from ... import engine
from ...engine.errors import CreditstreamError
from ...engine.events import Bond
from ...engine.results import BondResult
from ...engine.results.changes import Changes
from ..client import Client
from ..config import Config, load_config
from . import options as o
from .output import console, grid, note, print_results, warn
from .views.changes import change_row, market_row, profit_rows

_Answer = TypeVar("_Answer")


def ask(config: Config, question: Callable[[Client], Awaitable[_Answer]]) -> _Answer:
    async def main() -> _Answer:
        async with Client(config) as client:
            return await question(client)

    return asyncio.run(main())


@o.with_file_flags
def price(
    files: Annotated[
        list[Path] | None, Argument(metavar="[FILE...]", help="Bonds' terms, in place of flags.")
    ] = None,
    issuer: Annotated[
        str | None, Option(help="With none, and no rating, it is default-free.")
    ] = None,
    coupon: Annotated[str | None, Option(metavar="RATE", help="5.25% or 0.0525.")] = None,
    maturity: Annotated[str | None, Option(metavar="DATE")] = None,
    term: Annotated[
        list[str] | None,
        Option(metavar="FIELD=VALUE", help="Any other field of a bond, such as rating=BB."),
    ] = None,
    as_of: o.AsOf = None,
    *,
    file_flags: o.FileFlags,
    url: o.Url = None,
    data_dir: o.DataDir = None,
    book: o.BookName = None,
    config: o.ConfigFile = None,
    as_json: o.Json = False,
) -> None:
    """Price bonds that are not in the running book. The book does not change."""
    terms = _terms(issuer, coupon, maturity, term or [])
    if bool(files) == bool(terms):
        raise CreditstreamError("give files of bonds, or else --coupon, --maturity and --issuer")
    bonds = _bonds_in(files, file_flags) if files else [{"bond": "new"} | terms]
    date = o.iso_date("--as-of", as_of) if as_of else None

    async def price_all(client: Client) -> list[BondResult]:
        return [await client.price(bond, as_of=date) for bond in bonds]

    results = ask(load_config(config, api_url=url, data_dir=data_dir, book=book), price_all)
    print_results(results, as_json)
    for remark in () if as_json else dict.fromkeys(one.note for one in results if one.note):
        note(remark)


def _terms(
    issuer: str | None, coupon: str | None, maturity: str | None, others: list[str]
) -> dict[str, Any]:
    terms: dict[str, Any] = {"issuer": issuer, "coupon": coupon, "maturity": maturity}
    for text in others:
        name, equals, value = text.partition("=")
        if not equals:
            raise CreditstreamError(f"--term {text}: write FIELD=VALUE, such as seniority=junior")
        terms[name] = value
    for name, text in terms.items():
        if text is not None and name not in ("bond", "issuer"):
            terms[name] = _value_of(text)
    return {name: value for name, value in terms.items() if value is not None}


def _value_of(text: str) -> Any:
    try:
        return float(f"{text[:-1]}e-2") if text.endswith("%") else from_json(text)
    except ValueError:
        return text


def _bonds_in(files: list[Path], file_flags: o.FileFlags) -> list[dict[str, Any]]:
    """Each bond's latest terms, to be priced on the book's date whatever the file's."""
    events = file_flags.read(files, "bond", ratings="bond").events
    latest = {event.bond: event for event in events if isinstance(event, Bond)}
    if not latest:
        raise CreditstreamError("these files hold no bond's terms")
    return [
        bond.model_dump(mode="json", exclude_none=True, exclude={"date"})
        for bond in latest.values()
        if not bond.removed
    ]


@o.with_file_flags
def changes(
    since: Annotated[str, Option(metavar="DATE", help="Compare with the end of this day.")],
    files: Annotated[
        list[Path] | None, Argument(metavar="[FILE...]", help="With none, the running book.")
    ] = None,
    portfolio: Annotated[str | None, Option(help="What --held and the amounts refer to.")] = None,
    held: Annotated[bool, Option("--held", help="Only what is held.")] = False,
    limit: Annotated[int, Option(min=0, max=10_000, help="The most changes to show.")] = 20,
    as_of: o.AsOf = None,
    *,
    file_flags: o.FileFlags,
    url: o.Url = None,
    data_dir: o.DataDir = None,
    book: o.BookName = None,
    config: o.ConfigFile = None,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """List what has moved since a date, the most money at risk first, and split the profit."""
    settings = load_config(config, api_url=url, data_dir=data_dir, book=book)
    first, last = o.iso_date("--since", since), o.iso_date("--as-of", as_of) if as_of else None
    wanted: dict[str, Any] = {"portfolio": portfolio, "held": held or None, "limit": limit}
    if files:
        copy, events = (
            engine.Book(settings.settings, name=settings.book),
            file_flags.read(files).events,
        )
        copy.apply([event for event in events if not last or event.date <= last], values=False)
        found = engine.changes(copy, first, **wanted)
    else:
        found = ask(settings, lambda client: client.changes(first, as_of=last, **wanted))
    if as_json:
        print(found.model_dump_json())
    else:
        _print_changes(found)


def _print_changes(found: Changes) -> None:
    period = f"from {found.since} to {found.as_of}"
    if found.items:
        title = f"changes {period} ({len(found.items):,} of {found.total:,}), in {found.currency}"
        rows = [*map(change_row, found.items)]
        console().print(grid(title, rows, ("name", "type", "reason")))
    elif not found.total:
        note(f"no issuer or bond has news {period}")
    if found.profit and found.profit.bonds:
        title = f"profit on today's holdings, in {found.currency}"
        console().print(grid(title, profit_rows(found.profit), ("issuer",)))
    if found.markets:
        console().print(grid("markets", [*map(market_row, found.markets)], ("name", "tenor")))
    for line in found.notes:
        warn(line)

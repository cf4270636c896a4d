"""Short ways to write events and to compare books."""

import datetime as dt

from creditstream.engine import Book
from creditstream.engine.service.backfill import mark_history


def rating(date, symbol, issuer="ACME", agency="S&P", **more):
    return dict(type="rating", date=date, issuer=issuer, agency=agency, rating=symbol, **more)


def default(date, issuer="ACME"):
    return {"type": "default", "date": date, "issuer": issuer}


def bond(date, name="ACME-30", issuer="ACME", **terms):
    usual = {"coupon": 0.05, "maturity": "2030-06-15"}
    return {"type": "bond", "date": date, "bond": name, "issuer": issuer} | usual | terms


def position(date, face, bond="ACME-30", **more):
    return {"type": "position", "date": date, "bond": bond, "face": face} | more


def quote(date, tenor, value, series="UST"):
    return {"type": "rate", "date": date, "series": series, "tenor": tenor, "value": value}


def curve(date, level=0.03, series="UST"):
    tenors = ("3M", "1Y", "5Y", "10Y")
    return [quote(date, tenor, level + step / 500, series) for step, tenor in enumerate(tenors)]


def clock(date):
    return {"type": "clock", "date": date}


def book_of(*events, settings=None):
    book = Book(settings)
    book.apply(events)
    return book


def published(results):
    """What a subscriber holds after these results."""
    latest = {}
    for result in results:
        if result.kind == "removed":
            latest.pop((result.of, result.key), None)
        else:
            latest[result.kind, result.key] = result
    found = {key: result.to_dict() for key, result in latest.items()}
    return {key: result for key, result in found.items() if not result.get("retracted")}


def replayed(events, settings=None):
    return published(Book(settings).apply(events))


def served(events, settings=None):
    """What a service holds in the end: the slow results too, and old alerts marked."""
    return published(
        mark_history(book_of(*events, settings=settings).results(), dt.date.today(), 7)
    )

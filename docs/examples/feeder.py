"""A market-data feeder: turns a vendor's par curves into events as they arrive.

Reads one curve a line from standard input, with yields in percent:

    echo '2024-07-01 1Y=5.05 5Y=4.40 10Y=4.48' | python feeder.py GOV

It finds the local service, or uses CREDITSTREAM_MQTT.
"""

import asyncio
import datetime as dt
import sys

from creditstream.adapters import Client
from creditstream.engine import Rate


def curve(series: str, line: str) -> list[Rate]:
    day, *quotes = line.split()
    date = dt.date.fromisoformat(day)
    return [
        Rate(date=date, series=series, tenor=tenor, value=float(percent) / 100)
        for tenor, percent in (quote.split("=") for quote in quotes)
    ]


async def feed(series: str) -> None:
    async with Client() as client:
        while line := await asyncio.to_thread(sys.stdin.readline):
            try:
                events = curve(series, line)
            except ValueError as error:
                print(f"skipped {line!r}: {error}", file=sys.stderr)
                continue
            # A whole curve in one call, so that no bond is valued on half of it. After a crash,
            # send the day again: the book ignores an event that it has seen.
            await client.publish(events)
            print(f"sent {len(events)} yields", flush=True)


if __name__ == "__main__":
    asyncio.run(feed(sys.argv[1] if len(sys.argv) > 1 else "GOV"))

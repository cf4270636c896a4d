"""A downstream pricer: keeps a two-way quote around each bond's model value.

    python pricer.py

It finds the local service, or uses CREDITSTREAM_MQTT. Values are retained, so it starts with the
whole book.
"""

import asyncio
import contextlib

from creditstream.adapters import Client
from creditstream.engine import BondResult

HALF_SPREAD = 0.0005  # in yield, on each side


def quote(bond: BondResult) -> str:
    """No quote is better than one on a value that cannot be trusted."""
    if bond.status != "ok" or bond.clean is None or bond.dirty is None or bond.duration is None:
        return f"no quote: {bond.status}"
    if bond.stale:
        return f"no quote: stale {', '.join(bond.stale)}"
    if bond.issuer and not bond.calibrated:
        return "no quote: not calibrated to market spreads"
    margin = HALF_SPREAD * bond.duration * bond.dirty
    return f"bid {bond.clean - margin:.3f} ask {bond.clean + margin:.3f}"


async def main() -> None:
    async with Client() as client:
        # Every kind, because the notice that a bond has left the book is a kind of its own.
        async for result in client.subscribe():
            if result.kind == "bond":
                print(result.as_of, result.key, quote(result), flush=True)
            elif result.kind == "removed" and result.of == "bond":
                print(result.as_of, result.key, "no quote: removed", flush=True)


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):
        asyncio.run(main())

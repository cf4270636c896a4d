"""Stores a book of every type of event, and writes it as the fixture of the present format.

Run it once, when a format is complete: PYTHONPATH=tests python tests/support/make_fixture.py
"""

import base64
import gzip
import json
import os
import tempfile
from pathlib import Path

import redis
from creditstream.state.embedded import EmbeddedRedis
from creditstream.state.formats import FORMAT

from support.servers import ROOT, Service, eventually

FIXTURES = ROOT / "tests" / "fixtures"
INPUT = "creditstream:{main}:in"
DAY = {"date": "2024-05-03"}
HELD = DAY | {"type": "position", "bond": "NEW-30", "portfolio": "fund"}
NEW_EVENTS = [
    DAY | {"type": "bond", "bond": "NEW-30", "coupon": 0.05, "maturity": "2030-06-15"},
    HELD | {"face": 2e6, "lot": "first", "snapshot": True},
    HELD | {"face": 1e6, "lot": "second", "snapshot": True},
    DAY | {"type": "acknowledgement", "alert": "some key", "note": "Seen.", "by": "desk"},
    DAY | {"type": "list_entry", "list": "watch", "issuer": "ACME"},
    # So many that the journal zips them.
    *(DAY | {"type": "quote", "group": "wide", "name": f"N{n}", "value": 1.0} for n in range(500)),
]
LATER = [NEW_EVENTS[2] | {"retracted": True}]


def _text(value):
    """Bytes that are no text come back whole with ``errors="surrogateescape"``."""
    return value.decode(errors="surrogateescape")


def dump(client):
    readers = {
        "string": lambda key: client.get(key).decode(),
        "hash": lambda key: {
            field.decode(): base64.b64encode(row).decode()
            for field, row in client.hgetall(key).items()
        },
        "zset": lambda key: [
            (m.decode(), s) for m, s in client.zrange(key, 0, -1, withscores=True)
        ],
        "stream": lambda key: [
            (position.decode(), {name.decode(): _text(value) for name, value in fields.items()})
            for position, fields in client.xrange(key)
        ],
    }
    kinds = {key.decode(): client.type(key).decode() for key in sorted(client.keys())}
    return {key: (kind, readers[kind](key)) for key, kind in kinds.items()}


def main():
    fixture = json.loads(gzip.decompress((FIXTURES / f"format-{FORMAT - 1}.json.gz").read_bytes()))
    fixture["events"] += NEW_EVENTS
    fixture["later"] += LATER
    os.environ["CREDITSTREAM_RATINGS__LAG"] = str(fixture["settings"]["ratings"]["lag"])
    os.environ["CREDITSTREAM_MQTT_PORT"] = "0"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        server = EmbeddedRedis(folder / "redis", port=0)
        server.start()
        try:
            flags = "--redis", server.url, "--data-dir", str(folder / "data"), "--http", "off"
            service = Service(folder / "log", *flags).wait_until_ready()
            with redis.Redis.from_url(server.url) as client:
                client.xadd(INPUT, {"event": json.dumps(fixture["events"])})
                eventually(lambda: client.xlen(INPUT) == 0)
                service.terminate()
                fixture["keys"] = dump(client)
        finally:
            server.stop()
    packed = gzip.compress(json.dumps(fixture).encode(), mtime=0)
    (FIXTURES / f"format-{FORMAT}.json.gz").write_bytes(packed)


if __name__ == "__main__":
    main()

"""A book stored by a release must open in every later one. Never regenerate a fixture."""

import base64
import gzip
import json

import pytest
import redis
from creditstream.engine import Settings
from creditstream.state.formats import FORMAT
from support.events import served
from support.servers import ROOT, by_key, cli, eventually, stored

PREFIX = "creditstream:{main}:"
ALERT_IDENTITY = ("rule", "subject", "as_of", "severity", "agency", "rating")


def restore(client, fixture):
    for name, (kind, content) in fixture["keys"].items():
        if kind == "string":
            client.set(name, content)
        elif kind == "hash":
            client.hset(name, mapping={k: base64.b64decode(v) for k, v in content.items()})
        elif kind == "zset":
            client.zadd(name, dict(content))
        else:
            for position, fields in content:
                raw = {k: v.encode(errors="surrogateescape") for k, v in fields.items()}
                client.xadd(name, raw, id=position)


def assert_close(found, expected):
    """Last bits differ between machines, and the fixture was made on one of them."""
    if isinstance(expected, float):
        assert abs(found - expected) <= 1e-9 * max(1, abs(expected))
    elif isinstance(expected, dict):
        assert found.keys() == expected.keys()
        for key in expected:
            assert_close(found[key], expected[key])
    elif isinstance(expected, list):
        for pair in zip(found, expected, strict=True):
            assert_close(*pair)
    else:
        assert found == expected


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_each_format_opens_and_carries_on(
    version, broker, redis_server, start_service, monkeypatch
):
    packed = (ROOT / f"tests/fixtures/format-{version}.json.gz").read_bytes()
    fixture = json.loads(gzip.decompress(packed))
    monkeypatch.setenv("CREDITSTREAM_RATINGS__LAG", str(fixture["settings"]["ratings"]["lag"]))
    with redis.Redis.from_url(redis_server.url) as client:
        restore(client, fixture)
        stood = stored(redis_server.url, ["alert"])
        shown = cli("show", "issuer", "--json", "--redis", redis_server.url).stdout
        shown, kept = (
            by_key(map(json.loads, shown.splitlines())),
            stored(redis_server.url, ["issuer"]),
        )
        assert kept and all(kept[key].items() <= shown[key].items() for key in kept)
        # Old events again, which must be known as duplicates, then a late one and a new one.
        resent = [*fixture["events"][::-1], *fixture["later"]]
        client.xadd(PREFIX + "in", {"event": json.dumps(resent)})
        service = start_service("--mqtt", broker.url, "--redis", redis_server.url)
        eventually(lambda: client.xlen(PREFIX + "in") == 0)
        service.terminate()
    events = [*fixture["events"], *fixture["later"]]
    found, expected = stored(redis_server.url), served(events, Settings(**fixture["settings"]))
    # Alerts that stood are not sent again, so they keep the form in which they were stored.
    old = {key for key in stood if found.get(key) == stood[key]}
    assert old
    for key in old:
        assert all(found[key][name] == expected[key][name] for name in ALERT_IDENTITY)
    assert_close(found | dict.fromkeys(old), expected | dict.fromkeys(old))


def test_a_newer_format_is_refused_untouched(broker, redis_server):
    with redis.Redis.from_url(redis_server.url) as client:
        client.set(PREFIX + "format", 99)
        refused = cli("run", "--mqtt", broker.url, "--redis", redis_server.url, ok=False)
        assert "stored in format 99" in refused.stderr
        assert client.keys() == [f"{PREFIX}format".encode()]

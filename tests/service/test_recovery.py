"""Outages, kills and rivals."""

import asyncio
import json
import os
import random
import shutil
import signal
import subprocess
import time

import pytest
import redis
from creditstream.engine import Book, CreditstreamError, simulate
from creditstream.engine.errors import Unavailable
from creditstream.state.connection import Database
from creditstream.state.outbox import RedisOutbox
from creditstream.state.session import RedisSession
from support.events import rating, replayed
from support.servers import Mosquitto, Subscriber, cli, eventually, stored

MARKET = simulate(seed=7, issuers=60, months=12).events
LINES = [event.to_json() for event in MARKET]


def test_kills_at_random_moments_lose_nothing(mosquitto, start_service, tmp_path):
    flags = ("--mqtt", mosquitto.url, "--data-dir", tmp_path / "data")
    rng, expected, share = random.Random(1), replayed(MARKET), len(LINES) // 4 + 1
    with Subscriber(mosquitto.port) as client:
        for start in range(0, len(LINES), share):
            service = start_service(*flags)
            url = json.loads((tmp_path / "data" / "endpoints.json").read_text())["redis"]
            before = stored(url, ["curve"])
            client.publish(*LINES[start : start + 150])
            eventually(lambda: stored(url, ["curve"]) != before)  # noqa: B023
            client.publish(*LINES[start + 150 : start + share])
            time.sleep(rng.uniform(0, 0.05))
            service.kill()
        start_service(*flags)
        eventually(lambda: stored(url) == expected)
        eventually(lambda: client.latest() == expected)
    with redis.Redis.from_url(url) as server:
        results = [json.loads(f[b"result"]) for _, f in server.xrange("creditstream:{main}:out")]
    alerts = [result["key"] for result in results if result["kind"] == "alert"]
    assert len(alerts) == len(set(alerts))


def test_the_service_rides_out_restarts_of_both_servers(mosquitto, redis_server, start_service):
    service = start_service("--mqtt", mosquitto.url, "--redis", redis_server.url)
    with Subscriber(mosquitto.port) as client:
        client.publish(*LINES[:1000])
        redis_server.stop()
        client.publish(*LINES[1000:2000])
        eventually(lambda: "retrying" in service.log)
    # With messages delivered but not acknowledged.
    mosquitto.stop()
    redis_server.start()
    mosquitto.start()
    expected = replayed(MARKET)
    with Subscriber(mosquitto.port) as client:
        client.publish(*LINES[2000:])
        eventually(lambda: stored(redis_server.url) == expected)
        eventually(lambda: client.latest("bond") == stored(redis_server.url, ["bond"]))
    service.terminate()


def test_alerts_wait_in_the_outbox_for_the_broker(mosquitto, redis_server, start_service):
    flags = ("--mqtt", mosquitto.url, "--redis", redis_server.url)
    service = start_service(*flags)
    mosquitto.stop()
    events = [rating("2024-01-05", "A"), rating("2024-01-06", "BBB")]
    with redis.Redis.from_url(redis_server.url) as server:
        server.xadd("creditstream:{main}:in", {"event": json.dumps(events)})
    alerts = eventually(lambda: stored(redis_server.url, ["alert"]))
    service.terminate()
    mosquitto.start()
    with Subscriber(mosquitto.port) as client:
        start_service(*flags)
        eventually(lambda: client.latest("alert") == alerts)


def test_a_killed_embedded_redis_is_restarted(broker, start_service, tmp_path):
    start_service("--mqtt", broker.url, "--data-dir", tmp_path / "data")
    url = json.loads((tmp_path / "data" / "endpoints.json").read_text())["redis"]
    expected = replayed(MARKET)
    with Subscriber(broker.port) as client:
        client.publish(*LINES[:1500])
        eventually(lambda: client.latest("bond"))
        os.kill(redis.Redis.from_url(url).info()["process_id"], signal.SIGKILL)
        client.publish(*LINES[1500:])
        eventually(lambda: client.latest() == expected)


def test_a_second_instance_takes_over_and_the_first_says_so(broker, redis_server, start_service):
    flags = ("--mqtt", broker.url, "--redis", redis_server.url)
    first, second = start_service(*flags), start_service(*flags)
    first.expect_exit(1)
    assert "another instance has taken over" in first.log
    with Subscriber(broker.port) as client:
        client.publish(json.dumps(rating("2024-01-05", "A")))
        eventually(lambda: client.latest("issuer"))
    redis.Redis.from_url(redis_server.url).flushall()
    second.expect_exit(1)
    assert "has lost book 'main'" in second.log


def test_a_stale_commit_writes_nothing(redis_server):
    async def scenario():
        old, new = Database(redis_server.url, "main"), Database(redis_server.url, "main")
        await old.claim()
        stale, fresh = [await RedisSession.resume(old, RedisOutbox(old, 10)) for _ in range(2)]
        await fresh.commit([])
        results = Book(_store=stale.store).apply([rating("2024-01-05", "A")])
        with pytest.raises(Unavailable, match="not as it was left"):
            await stale.commit(results)
        await new.claim()
        with pytest.raises(CreditstreamError, match="taken over"):
            await fresh.commit(results)
        keys = await new.client.keys()
        await old.close()
        await new.close()
        return {key.decode().rpartition(":")[2] for key in keys}

    assert asyncio.run(scenario()) == {"format", "owner", "position"}


def test_tls_and_credentials(mosquitto_binary, start_service, tmp_path, monkeypatch):
    if not (shutil.which("openssl") and shutil.which("mosquitto_passwd")):
        pytest.skip("needs openssl and mosquitto_passwd")
    key, certificate, passwords = (tmp_path / name for name in ("key", "certificate", "passwords"))
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext"
    files = ["subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([*request.split(), *files], check=True, capture_output=True)
    subprocess.run(["mosquitto_passwd", "-c", "-b", passwords, "desk", "p@ss"], check=True)
    lines = (f"password_file {passwords}", f"certfile {certificate}", f"keyfile {key}")
    server = Mosquitto(mosquitto_binary, tmp_path / "tls", *lines)
    server.start()
    try:
        url = f"mqtts://desk:p%40ss@127.0.0.1:{server.port}"
        assert "CERTIFICATE_VERIFY_FAILED" in cli("run", "--mqtt", url, ok=False).stderr
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        assert "authorized" in cli("run", "--mqtt", url.replace("%40", ""), ok=False).stderr
        service = start_service("--mqtt", url)
        (tmp_path / "one.json").write_text(json.dumps(rating("2024-01-05", "A")))
        cli("send", tmp_path / "one.json", "--mqtt", url)
        eventually(lambda: "ACME" in cli("show", "issuer").stdout)
        service.terminate()
        assert "p%40ss" not in service.log and "p@ss" not in service.log
    finally:
        server.stop()

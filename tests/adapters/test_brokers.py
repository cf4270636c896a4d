"""Brokers that deny, drop, forget or cap, and what senders and subscribers are told."""

import asyncio
import contextlib
import datetime as dt
import json
import re
import time
from pathlib import Path

import pytest
import redis
from conftest import require
from creditstream.adapters import Client
from creditstream.adapters.mqtt import producer, subscriber
from creditstream.adapters.mqtt.broker import Broker
from creditstream.adapters.mqtt.connection import Connection
from creditstream.engine import CreditstreamError
from support.api import Api
from support.events import default, rating
from support.scale_out import journal
from support.servers import ROOT, Subscriber, cli, end_session, eventually, json_lines, stored
from support.storage_faults import configured, says_ready

GOOD, FUTURE = rating("2024-01-05", "A"), rating("2190-01-05", "A", "LATER")


@pytest.fixture
def file_of(tmp_path):
    def write(*events):
        (tmp_path / "events.json").write_text(json.dumps(events))
        return tmp_path / "events.json"

    return write


@pytest.fixture(params=["broker", "mosquitto"])
def either(request):
    return request.getfixturevalue(request.param)


def publish(events, **settings):
    async def main():
        async with Client(**settings) as client:
            return await client.publish(events)

    return asyncio.run(main())


def alerts(url, rule):
    return [one for one in stored(url, ["alert"]).values() if one["rule"] == rule]


def test_a_receipt_says_what_the_journal_took(either, redis_server, start_service, file_of):
    url, to = redis_server.url, ("--mqtt", either.url)
    service = start_service(*to, "--redis", url)
    receipt = publish([GOOD, FUTURE], mqtt=either.url)
    assert receipt.confirmed and journal(url, "main") == [GOOD]
    [rejected] = receipt.rejected
    assert json.loads(rejected.payload) == FUTURE and "future" in rejected.reason
    [printed] = json_lines(cli("send", file_of(FUTURE), *to, "--json").stdout)
    assert printed["reason"] == rejected.reason
    assert "1 rejected" in cli("send", file_of(FUTURE), *to, "--strict", ok=False).stderr
    cli("send", file_of(GOOD), *to, "--strict")

    # Ahead of the service, whether it was killed or stopped.
    for number, end in enumerate(("kill", "terminate")):
        getattr(service, end)()
        ahead = rating("2024-01-08", "B", f"AHEAD-{number}")
        assert "not confirmed" in cli("send", file_of(ahead), *to).stderr
        cli("send", file_of(ahead), *to, "--strict", ok=False)
        service = start_service(*to, "--redis", url)
        eventually(lambda ahead=ahead: ahead in journal(url, "main"))
    assert publish([GOOD], mqtt=either.url).confirmed
    assert not stored(url, ["alert"])


def test_a_stalled_journal_confirms_nothing_and_loses_nothing(broker, redis_server, start_service):
    start_service("--mqtt", broker.url, "--redis", redis_server.url)
    with configured(redis_server.url, "min-replicas-to-write", 1):
        assert not publish([GOOD], mqtt=broker.url).confirmed
    eventually(lambda: journal(redis_server.url, "main") == [GOOD])
    eventually(lambda: publish([GOOD], mqtt=broker.url).confirmed)


def test_a_mark_that_outlived_a_crash_does_not_fail_a_sender(
    mosquitto, redis_server, start_service, monkeypatch
):
    flags = "--mqtt", mosquitto.url, "--redis", redis_server.url
    service = start_service(*flags)
    # Both die at once, so the broker never sends the service's will.
    mosquitto.save()
    mosquitto.kill()
    service.kill()
    mosquitto.start()
    assert b"listening" in mosquitto.database.read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(producer, "_SILENCE_SECONDS", 1)
        assert not publish([GOOD], mqtt=mosquitto.url, receipt_seconds=0.5).confirmed
    start_service(*flags)
    eventually(lambda: journal(redis_server.url, "main") == [GOOD])


def test_a_refused_subscription_is_named(mosquitto, redis_server, tmp_path):
    """Mosquitto's ACL file grants every subscription, but its security plugin can refuse one."""
    plugins = Path("/usr/lib").glob("*/mosquitto_dynamic_security.so")
    plugin = require(next(plugins, None), "Mosquitto's security plugin is not installed")
    rights = {"publishClientSend": True, "publishClientReceive": True, "subscribe": False}
    (tmp_path / "rights.json").write_text(json.dumps({"defaultACLAccess": rights}))
    mosquitto.stop()
    mosquitto.start(f"plugin {plugin}", f"plugin_opt_config_file {tmp_path / 'rights.json'}")
    to = "--mqtt", mosquitto.url
    refused = cli("run", *to, "--redis", redis_server.url, ok=False).stderr
    assert "refused the subscription to creditstream/main/in/#" in refused
    assert "ready:" not in refused
    assert (
        "refused the subscription to creditstream/main/out/" in cli("watch", *to, ok=False).stderr
    )
    assert not publish([GOOD], mqtt=mosquitto.url).confirmed


def test_what_an_acl_drops_is_told(mosquitto, redis_server, start_service, tmp_path, file_of):
    rules = ["user engine", "topic readwrite creditstream/#"]
    rules += ["user guest", "topic read creditstream/+/subscribed"]
    (tmp_path / "acl").write_text("\n".join([*rules, ""]))
    mosquitto.stop()
    mosquitto.start(f"acl_file {tmp_path / 'acl'}")
    engine, guest = (mosquitto.url.replace("//", f"//{user}@") for user in ("engine", "guest"))
    url = redis_server.url
    service = start_service("--mqtt", engine, "--redis", url)
    with pytest.raises(CreditstreamError, match="not confirmed 1 of the events"):
        publish([GOOD], mqtt=guest, receipt_seconds=0.5)
    cli("send", file_of(GOOD), "--mqtt", guest, "--no-wait")
    assert publish([GOOD], mqtt=engine).confirmed and says_ready(service)
    service.terminate()
    assert not stored(url, ["alert"])

    service = start_service("--mqtt", guest, "--redis", url)
    eventually(
        lambda: {a["subject"] for a in alerts(url, "broker_denies")} == {"events", "results"}
    )
    assert not says_ready(service)
    metrics = Api(service, None, url).http.get("/metrics").text
    assert 'creditstream_recent_incidents{book="main"} 2.0' in metrics


def test_a_lost_session_raises_an_alert_with_its_gap(mosquitto, redis_server, start_service):
    flags = "--mqtt", mosquitto.url, "--redis", redis_server.url
    began = time.time()
    start_service(*flags).terminate()
    end_session(mosquitto.port)
    assert not publish([GOOD], mqtt=mosquitto.url).confirmed
    sent = time.time()
    start_service(*flags)
    [alert] = eventually(lambda: alerts(redis_server.url, "session_lost"))
    since, until = map(dt.datetime.fromisoformat, re.findall(r"\S+Z", alert["message"]))
    assert began - 1 <= since.timestamp() <= sent <= until.timestamp()
    assert not alert["history"] and not journal(redis_server.url, "main")


@pytest.mark.parametrize("limit", ["max_packet_size", "message_size_limit", None])
def test_a_result_over_the_cap_holds_up_nothing(
    limit, mosquitto, redis_server, start_service, monkeypatch
):
    if limit:
        mosquitto.stop()
        mosquitto.start(f"{limit} 2600")
    else:
        monkeypatch.setenv("CREDITSTREAM_MQTT_MAX_BYTES", "2600")
    url = redis_server.url
    start_service("--mqtt", mosquitto.url, "--redis", url)
    names = {f"ISSUER-{number}" for number in range(60)}
    with Subscriber(mosquitto.port) as client:
        client.publish('"' * 2000)
        events = [rating(day, "A", name) for name in names for day in ("2024-01-05", "2024-06-05")]
        assert publish(events, mqtt=mosquitto.url, mqtt_max_bytes=2600).confirmed
        eventually(lambda: {key for _, key in client.latest("issuer")} == names)
        [rejected] = eventually(lambda: client.latest("rejected")).values()
        assert rejected["payload"].endswith("[cut from 2,000 characters]")
        eventually(lambda: "migration" in {a["subject"] for a in client.latest("alert").values()})
        assert max(len(message.payload) for message in client.messages) <= 2600
    assert stored(url, ["migration"])


def test_a_rejection_is_bounded(broker, redis_server, start_service):
    start_service("--mqtt", broker.url, "--redis", redis_server.url)
    with Subscriber(broker.port) as client:
        client.publish(json.dumps([GOOD | {"ratng": "\0" * 100}] * 1400))
        eventually(lambda: any("more items" in one.get("reason", "") for one in client.results()))
        assert max(len(message.payload) for message in client.messages) < 80_000


@pytest.mark.parametrize("with_redis", [True, False])
def test_a_subscriber_gets_the_alerts_of_an_outage(
    with_redis, mosquitto, redis_server, start_service
):
    url = redis_server.url
    start_service("--mqtt", mosquitto.url, "--redis", url)
    database = redis.Redis.from_url(url)

    def raise_alert(name):
        database.xadd("creditstream:{main}:in", {"event": json.dumps(default("2024-01-05", name))})
        eventually(lambda: name in {one["subject"] for one in alerts(url, "default")})
        eventually(lambda: not database.xlen("creditstream:{main}:outbox:notices"))

    async def main():
        client = Client(mqtt=mosquitto.url, redis=url if with_redis else None)
        async with contextlib.aclosing(client.subscribe()) as results, asyncio.timeout(120):

            async def next_default():
                async for result in results:
                    if getattr(result, "rule", None) == "default":
                        return result.subject

            raise_alert("EARLIER")
            await anext(results)
            raise_alert("BEFORE")
            assert await next_default() == "BEFORE"
            # The loop is blocked, so the service is back first.
            mosquitto.stop()
            if with_redis:
                mosquitto.database.unlink()
            mosquitto.start()
            raise_alert("DURING")
            assert await next_default() == "DURING"
            raise_alert("AFTER")
            assert await next_default() == "AFTER"

    asyncio.run(main())


def test_the_session_of_a_killed_subscriber_expires(either, request, monkeypatch):
    """The embedded broker has no MQTT 5. Its sessions end with it."""
    monkeypatch.setattr(subscriber, "_KEPT_SECONDS", 1)
    broker = Broker.from_url(either.url)

    async def is_kept(seconds):
        session = subscriber.KeptSession(broker, "main", "alert")
        async with session.follow():
            pass
        await asyncio.sleep(seconds)
        connection = Connection(broker, session._name, persistent=True)
        async with connection.opened():
            return connection.resumed

    if request.node.callspec.id == "mosquitto":
        assert not asyncio.run(is_kept(4))
        monkeypatch.setattr(subscriber, "_KEPT_SECONDS", 600)
    assert asyncio.run(is_kept(0.2))


def test_an_idle_mosquitto_writes_nothing_until_it_stops(mosquitto):
    with Subscriber(mosquitto.port, session="kept"):
        time.sleep(2.5)
    assert not mosquitto.database.exists()
    mosquitto.stop()
    assert b"kept" in mosquitto.database.read_bytes()


@pytest.mark.parametrize("name", ["mosquitto.conf", "compose/mosquitto.conf"])
def test_mosquitto_never_saves_by_the_clock(name):
    """A long interval would outlast the test above."""
    assert "autosave_on_changes true" in (ROOT / "deploy" / name).read_text().splitlines()

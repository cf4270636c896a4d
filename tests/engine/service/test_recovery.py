"""Outages, kills and rivals."""

import asyncio
import datetime as dt
import json
import time

import pytest
import redis
from creditstream.engine import Book, CreditstreamError, simulate
from creditstream.engine.errors import Unavailable
from creditstream.engine.messages import reject
from creditstream.engine.service.protocol import Outcome, encode
from creditstream.state import latest
from creditstream.state.connection import Database
from creditstream.state.outbox import BrokerOutbox
from creditstream.state.session import RedisSession
from creditstream.state.tables import RedisStore
from support.events import rating, served
from support.servers import Subscriber, eventually, stored

MARKET = simulate(seed=7, issuers=60, months=12).events
LINES = [event.to_json() for event in MARKET]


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
    expected = served(MARKET)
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


def test_a_full_outbox_holds_events_in_the_journal(
    mosquitto, redis_server, start_service, monkeypatch
):
    monkeypatch.setenv("CREDITSTREAM_OUTBOX_LIMIT", "3")
    service = start_service("--mqtt", mosquitto.url, "--redis", redis_server.url)
    mosquitto.stop()
    with redis.Redis.from_url(redis_server.url) as server:
        server.xadd("creditstream:{main}:in", {"event": "[1, 2, 3]"})
        eventually(lambda: "wait in the journal" in service.log)
        server.xadd("creditstream:{main}:in", {"event": json.dumps(rating("2024-01-05", "A"))})
        eventually(lambda: server.xlen("creditstream:{main}:journal") == 2)
    time.sleep(0.5)
    assert not stored(redis_server.url, ["issuer"])
    mosquitto.start()
    eventually(lambda: stored(redis_server.url, ["issuer"]))


def test_a_retraction_removes_results_everywhere(broker, redis_server, start_service):
    service = start_service("--mqtt", broker.url, "--redis", redis_server.url)
    kept, typo = rating("2016-01-05", "A"), rating("2025-01-05", "B", "ACNE")
    with Subscriber(broker.port) as client:
        for event in (kept, typo):
            client.publish(json.dumps(event))
            eventually(lambda: ("issuer", event["issuer"]) in client.latest())  # noqa: B023
        assert "one event moved the book from 2016-01-05 to 2025-01-05" in service.log
        client.publish(json.dumps(typo | {"retracted": True}))
        eventually(lambda: ("removed", "ACNE") in client.latest("removed"))
    expected = served([kept])
    assert stored(redis_server.url) == expected
    service.terminate()
    with Subscriber(broker.port) as late:
        eventually(lambda: late.latest() == expected)


def test_only_the_newest_rejections_are_kept(redis_server, monkeypatch):
    monkeypatch.setattr(latest, "KEPT_REJECTIONS", 3)

    async def scenario():
        database = Database(redis_server.url, "main")
        await database.claim()
        session = await RedisSession.resume(database, latest.LatestResults(database, 100))
        for number in range(6):
            await session.commit(Outcome([encode(reject(str(number), "bad", dt.date(2024, 1, 5)))]))
        await database.close()

    asyncio.run(scenario())
    assert {r["payload"] for r in stored(redis_server.url, ["rejected"]).values()} == set("345")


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
        stale, fresh = [await RedisSession.resume(old, BrokerOutbox(old, 10)) for _ in range(2)]
        await fresh.commit(Outcome())
        results = Book(_store=(store := RedisStore(old))).apply([rating("2024-01-05", "A")])
        outcome = Outcome([*map(encode, results)], store.take_writes())
        with pytest.raises(Unavailable, match="not as it was left"):
            await stale.commit(outcome)
        await new.claim()
        with pytest.raises(CreditstreamError, match="taken over"):
            await fresh.commit(outcome)
        keys = await new.client.keys()
        await old.close()
        await new.close()
        return {key.decode().rpartition(":")[2] for key in keys}

    assert asyncio.run(scenario()) == {"owner", "position", "owed", "applied", "waiting"}

"""The real command, over real servers."""

import json
import os
import signal
import socket
import subprocess

import pytest
import redis
from creditstream.adapters import read_events
from creditstream.engine import Book, simulate
from support.events import bond, curve, rating, served
from support.servers import (
    COMMAND,
    Subscriber,
    by_key,
    cli,
    endpoints,
    eventually,
    json_lines,
    listening,
    standing,
    stored,
)

IN, OUT = "creditstream:{main}:in", "creditstream:{main}:out"
MARKET = simulate(seed=6, issuers=40, months=14).events


def write(path, events):
    path.write_text("\n".join(event.to_json() for event in events))
    return path


def test_real_files_through_mosquitto_with_a_restart_equal_replay(
    corporate_files, mosquitto, redis_server, start_service, tmp_path
):
    expected = by_key(json_lines(cli("replay", *corporate_files, "--json").stdout))
    events = read_events(*corporate_files).events
    half = len(events) // 2
    flags = ("--mqtt", mosquitto.url, "--redis", redis_server.url)
    with Subscriber(mosquitto.port) as subscriber:
        service = start_service(*flags)
        cli("send", write(tmp_path / "first.jsonl", events[:half]), "--mqtt", mosquitto.url)
        eventually(lambda: stored(redis_server.url, ["bond"]))
        service.terminate()
        cli("send", write(tmp_path / "second.jsonl", events[half:]), "--mqtt", mosquitto.url)
        service = start_service(*flags)
        eventually(lambda: stored(redis_server.url) == expected)
        eventually(lambda: subscriber.latest() == expected)
    service.terminate()
    assert by_key(json_lines(cli("show", "--redis", redis_server.url, "--json").stdout)) == expected


def test_real_files_sent_one_after_another_equal_replay(corporate_files, start_service, tmp_path):
    start_service("--data-dir", tmp_path / "data")
    for file in reversed(corporate_files):
        cli("send", file)
    expected = served(read_events(*corporate_files).events)
    eventually(lambda: stored(endpoints(tmp_path / "data")[0]) == expected)


def test_embedded_servers_lose_nothing_to_an_immediate_stop(start_service, tmp_path):
    folder = tmp_path / "data"
    service = start_service("--data-dir", folder)
    url, port = endpoints(folder)
    with Subscriber(port) as producer:
        # Frozen, so that the broker still holds what it has acknowledged at the signal.
        service.signal(signal.SIGSTOP)
        producer.publish(*(event.to_json() for event in MARKET))
        os.killpg(service.process.pid, signal.SIGINT)
        service.signal(signal.SIGCONT)
        service.expect_exit(0)
    assert not listening(port) and not listening(int(url.rpartition(":")[2]))

    start_service("--data-dir", folder)
    assert endpoints(folder) == (url, port)
    expected = served(MARKET)
    assert by_key(json_lines(cli("show", "--json").stdout)) == expected
    with Subscriber(port, qos=0) as late:
        eventually(lambda: late.latest() == {k: r for k, r in expected.items() if k[0] != "alert"})


def test_embedded_servers_step_around_taken_ports(start_service, tmp_path, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        monkeypatch.setenv("CREDITSTREAM_REDIS_PORT", str(port))
        monkeypatch.setenv("CREDITSTREAM_MQTT_PORT", str(port))
        service = start_service("--data-dir", tmp_path / "data")
    assert f":{port}" not in service.log
    assert "already running" in cli("run", "--data-dir", tmp_path / "data", ok=False).stderr

    url, _ = endpoints(tmp_path / "data")
    assert (tmp_path / "data" / "endpoints.json").stat().st_mode & 0o077 == 0
    with redis.Redis.from_url(url) as client:
        config = client.config_get("bind", "appendonly", "appendfsync")
    assert config == {"bind": "127.0.0.1", "appendonly": "yes", "appendfsync": "always"}
    with pytest.raises(redis.AuthenticationError):
        redis.Redis.from_url("redis://" + url.partition("@")[2]).ping()

    start_service("--data-dir", tmp_path / "other")
    assert "several services are running" in cli("show", ok=False).stderr
    assert "no results yet" in cli("show", "--data-dir", tmp_path / "other").stderr


def test_redis_streams_in_and_out(broker, redis_server, start_service):
    with redis.Redis.from_url(redis_server.url) as client:
        for event in MARKET:
            client.xadd(IN, {"event": event.to_json()})
        client.xadd(IN, {"evnt": "{}"})
        start_service("--mqtt", broker.url, "--redis", redis_server.url)
        [rejected] = eventually(lambda: stored(redis_server.url, ["rejected"])).values()
        assert "no field named 'event'" in rejected["reason"]
        expected = served(MARKET) | {("rejected", rejected["key"]): rejected}
        eventually(lambda: stored(redis_server.url, {kind for kind, _ in expected}) == expected)
        assert standing(json.loads(f[b"result"]) for _, f in client.xrange(OUT)) == expected
        eventually(lambda: client.xlen(IN) == 0)


def test_topics_retention_and_rejections(mosquitto, start_service):
    service = start_service("--mqtt", mosquitto.url)
    name = "A/B +#{\0}é"
    events = [
        *curve("2024-01-02"),
        bond("2024-01-02", issuer=name),
        rating("2024-01-02", "A", name),
    ]
    with Subscriber(mosquitto.port) as live:
        live.publish(b"\xff", b"{oops", json.dumps(rating("2190-01-01", "A")), json.dumps(events))
        live.publish(json.dumps(rating("2024-01-03", "A-", name)))
        eventually(lambda: live.latest("alert") and len(live.latest("rejected")) == 3)
        service.terminate()
        kept = [key for key in live.latest() if key[0] != "alert"]
        assert "{oops" in [result["payload"] for result in live.latest("rejected").values()]
    with Subscriber(mosquitto.port) as late:
        eventually(lambda: len(late.messages) == len(kept))
        topics = {message.topic.removeprefix("creditstream/main/out/") for message in late.messages}
    assert not any(topic.startswith(("alert", "rejected")) for topic in topics)
    assert topics >= {
        "curve/UST",
        "migration/all",
        "issuer/A%2FB%20%2B%23%7B%00%7D%C3%A9",
        "bond/ACME-30",
    }


def test_watch_and_show_find_the_local_service(start_service, tmp_path):
    start_service("--book", "desk")
    assert "WARNING" not in cli("send", write(tmp_path / "market.jsonl", MARKET)).stderr
    expected = by_key(r.to_dict() for r in Book(name="desk").apply(MARKET) if r.kind == "bond")
    output = tmp_path / "watched"
    with output.open("w") as file:
        watch = subprocess.Popen([COMMAND, "watch", "bond", "--json"], stdout=file)
    try:
        eventually(lambda: by_key(json_lines(output.read_text().rpartition("\n")[0])) == expected)
    finally:
        watch.terminate()
    assert watch.wait(10) == 0
    assert (
        f"{expected['bond', 'SIM0001-1']['clean']:.3f}" in cli("show", "bond", "SIM0001-1").stdout
    )
    assert "no bond result for 'X'" in cli("show", "bond", "X", ok=False).stderr


def test_send_warns_when_nothing_is_subscribed(broker, tmp_path):
    sent = cli("send", write(tmp_path / "market.jsonl", MARKET[:1]), "--mqtt", broker.url)
    assert "no service seems to have subscribed" in sent.stderr

"""export, import and rebuild."""

import datetime as dt
import gzip
import json

import pytest
import redis
from creditstream.engine import Settings, parse_event, simulate
from creditstream.engine.core.facts import FactStore
from creditstream.engine.core.sample import facts_of
from creditstream.engine.core.store import MemoryStore
from support.events import rating, served
from support.servers import Subscriber, cli, endpoints, eventually, json_lines, stored

MARKET = [json.loads(event.to_json()) for event in simulate(seed=8, issuers=15, months=4).events]
# Only their order of arrival says which of these stands.
EVENTS = [*MARKET, rating("2020-02-05", "A"), rating("2020-02-05", "BB", id="fix")]
PREFIX = "creditstream:{main}:"


def test_a_book_moves_from_a_stopped_service_to_another_redis(
    redis_server, start_service, tmp_path
):
    folder, file = tmp_path / "data", tmp_path / "book.jsonl.gz"
    service = start_service("--data-dir", folder)
    with Subscriber(endpoints(folder)[1]) as client:
        client.publish(json.dumps(EVENTS))
    service.terminate()
    assert f"exported {len(EVENTS):,} events" in cli("export", file, "--data-dir", folder).stderr
    assert len(json_lines(gzip.decompress(file.read_bytes()).decode())) == len(EVENTS)
    for _ in range(2):
        cli("import", file, "--redis", redis_server.url)
        assert stored(redis_server.url) == served(EVENTS)


def test_import_and_rebuild_beside_a_running_service(start_service, tmp_path):
    file = tmp_path / "book.jsonl"
    file.write_text("\n".join(map(json.dumps, EVENTS)))
    service = start_service("--data-dir", tmp_path / "data")
    url, _ = endpoints(tmp_path / "data")
    cli("import", file)
    expected = served(EVENTS)
    eventually(lambda: stored(url) == expected)
    with redis.Redis.from_url(url) as client:
        client.delete(*client.keys(PREFIX + "state:facts:*"), PREFIX + "latest:bond")
        cli("rebuild")
        eventually(lambda: stored(url) == expected)
        sent = [json.loads(fields[b"result"]) for _, fields in client.xrange(PREFIX + "out")]
    alerts = [result["key"] for result in sent if result["kind"] == "alert"]
    assert len(alerts) == len(set(alerts)) > 0
    service.terminate()


def test_changed_settings_are_noticed(redis_server, broker, start_service, tmp_path, monkeypatch):
    file = tmp_path / "book.jsonl"
    file.write_text("\n".join(map(json.dumps, EVENTS)))
    cli("import", file, "--redis", redis_server.url)
    monkeypatch.setenv("CREDITSTREAM_VALUATION__RECOVERY", "0.2")
    service = start_service("--redis", redis_server.url, "--mqtt", broker.url)
    expected = served(EVENTS, Settings(valuation={"recovery": 0.2}))
    eventually(lambda: stored(redis_server.url) == expected)
    assert "valuation model afresh" in service.log and "ratings model afresh" not in service.log


def test_what_if_on_a_stored_book_equals_that_on_its_files(redis_server, tmp_path):
    file = tmp_path / "book.jsonl"
    file.write_text("\n".join(map(json.dumps, EVENTS)))
    cli("import", file, "--redis", redis_server.url)
    scenario = ("what-if", "--curve-shift", "50bp", "--json")
    assert cli(*scenario, "--redis", redis_server.url).stdout == cli(*scenario, file).stdout != ""
    assert stored(redis_server.url) == served(EVENTS)


def test_a_bad_export_changes_nothing(redis_server, tmp_path):
    text = "\n".join(map(json.dumps, EVENTS)).encode()
    for damaged in (
        text[:-9],
        gzip.compress(text)[:-9],
        text.replace(b"2020-02-05", b"2120-02-05"),
    ):
        (tmp_path / "book").write_bytes(damaged)
        refused = cli("import", tmp_path / "book", "--redis", redis_server.url, ok=False)
        assert "Nothing was imported" in refused.stderr
    refused = cli("export", tmp_path / "out", "--redis", redis_server.url, ok=False)
    assert "has no book 'main'" in refused.stderr
    assert redis.Redis.from_url(redis_server.url).keys() == []


@pytest.mark.parametrize("is_upgraded", [False, True])
def test_an_export_keeps_apart_the_issuers_that_a_release_did(redis_server, tmp_path, is_upgraded):
    events = [
        rating("2024-01-02", "A"),
        {"type": "default", "date": "2024-02-02", "issuer": "Acme"},
    ]
    store = MemoryStore()
    facts = FactStore(store)
    facts.joins = False  # As a release stored them.
    facts.admit([*map(parse_event, events)])
    if is_upgraded:
        FactStore(store).upgrade(dt.date(2024, 2, 2))
    with redis.Redis.from_url(redis_server.url) as client:
        client.set(PREFIX + "format", 3 + is_upgraded)
        client.xadd(PREFIX + "journal", {"events": "\n".join(map(json.dumps, events))})
        for table, rows in store.tables.items():
            for key, row in rows.items():
                client.hset(f"{PREFIX}state:{table}", key, row)
    cli("export", tmp_path / "book.jsonl", "--redis", redis_server.url)
    exported = json_lines((tmp_path / "book.jsonl").read_text())
    assert exported[2:] == events and exported[0]["date"] == "2024-01-02"
    for given, names in ((events, {"ACME"}), (exported, {"ACME", "Acme"})):
        assert {fact.issuer for fact in facts_of(given, ["rating", "default"])} == names

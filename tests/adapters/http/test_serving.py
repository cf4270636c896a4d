"""Where the server listens, whom it answers, and how it starts and stops."""

import asyncio
import json
import socket
import subprocess
import sys
import time

import pytest
from creditstream.adapters import load_config
from creditstream.adapters.http.address import listen, url_of
from creditstream.engine import CreditstreamError, parse_event
from creditstream.engine.messages import Batch
from creditstream.state import activity
from creditstream.state.connection import Database
from creditstream.state.formats import take_over
from creditstream.state.journal import RedisJournal
from creditstream.state.status import read_status
from support.api import BOOK, Api
from support.events import rating
from support.servers import cli, eventually, json_lines, listening

TOKEN = "a-token-for-this-test"


def test_a_taken_port_is_stepped_round_unless_it_was_asked_for():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with listen(None, port, guarded=False) as other:
            assert other.getsockname()[0] == "127.0.0.1" and other.getsockname()[1] != port
        assert "already in use" in cli("run", "--http", f"127.0.0.1:{port}", ok=False).stderr
    with listen(None, port, guarded=False) as usual:
        assert usual.getsockname()[1] == port
    assert listen("off", port, guarded=False) is None


def test_settings_that_would_expose_the_book_are_refused():
    with pytest.raises(CreditstreamError, match="needs a token"):
        listen("0.0.0.0:0", 0, guarded=False)
    with pytest.raises(CreditstreamError, match="HOST:PORT"):
        load_config(http="8350")
    with pytest.raises(CreditstreamError, match="16 to 512") as refusal:
        load_config(http_token="hunter2")
    assert "hunter2" not in str(refusal.value)
    assert TOKEN not in repr(load_config(http_token=TOKEN))
    assert url_of("[::]:80") == "http://[::1]:80"


def test_with_no_token_only_loopback_names_are_answered(api):
    def code(host):
        return api.http.get("/api/books", headers={"Host": host}).status_code

    assert {code(host) for host in ("localhost:1", "LOCALHOST", "[::1]:8350", "127.0.0.1")} == {200}
    assert {code(host) for host in ("desk.example", "127.0.0.1.example:80", "")} == {400}


def test_a_token_guards_all_but_the_probes_and_is_never_logged(
    start_service, monkeypatch, tmp_path
):
    monkeypatch.setenv("CREDITSTREAM_HTTP_TOKEN", TOKEN)
    monkeypatch.setenv("CREDITSTREAM_LOG_FORMAT", "json")
    service = start_service("--data-dir", tmp_path / "data", "--http", "127.0.0.1:0")
    api = Api(service, tmp_path / "data", headers={"Host": "desk.example"})
    get, status = api.http.get, f"{BOOK}/status"
    assert get("/healthz").status_code == get("/readyz").status_code == 200
    for path in ("/", "/metrics", "/openapi.json", status, f"{BOOK}/events", "/?token=%C3%A9"):
        assert get(path).status_code == 401
    assert get(status, headers={"Authorization": f"Bearer {TOKEN}x"}).status_code == 401
    assert get(status, headers={"Authorization": f"Bearer {TOKEN}"}).status_code == 200
    assert "<form" in get("/").text
    signed_in = get("/", params={"token": TOKEN})
    cookie = signed_in.headers["set-cookie"]
    assert signed_in.status_code == 303 and "HttpOnly" in cookie and TOKEN not in cookie
    assert get(status, headers={"Cookie": cookie.partition(";")[0]}).status_code == 200

    with api.stream(token=TOKEN) as events:
        assert next(events)[0] == "ready"
        service.terminate()
    assert not listening(int(api.url.rpartition(":")[2]))
    lines = json_lines(service.log)
    assert TOKEN not in service.log and lines[-1]["message"] == "stopped"
    assert {(line["level"], line["book"]) for line in lines} == {("info", "main")}


def test_an_outage_is_reported_and_ridden_out(start_service, redis_server, broker):
    service = start_service("--redis", redis_server.url, "--mqtt", broker.url)
    api = Api(service, None, redis_server.url)
    broker.stop()
    eventually(lambda: api.http.get("/readyz").status_code == 503, 30)
    api.send(rating("2024-01-02", "A"), rating("2024-01-03", "B"))
    assert api.get("status")["outbox"]["notices"] > 0
    broker.start()
    # The lost session raises an alert, which must not come during the stream.
    eventually(lambda: api.http.get("/readyz").status_code == 200, 30)
    api.send(rating("2024-01-03", "B"))
    with api.stream() as events:
        next(events)
        redis_server.stop()
        assert {name for name, *_ in events} <= {"heartbeat"}
    assert api.http.get("/healthz").status_code == 200
    assert api.http.get(f"{BOOK}/issuer").status_code == 503
    assert 'redis_up{book="main"} 0.0' in api.http.get("/metrics").text
    redis_server.start()
    eventually(lambda: api.http.get("/readyz").status_code == 200, 30)
    eventually(lambda: api.http.get(f"{BOOK}/issuer/ACME").status_code == 200, 30)
    service.terminate()


def test_events_that_wait_show_as_lag_and_feeds_are_bounded(redis_server, monkeypatch):
    monkeypatch.setattr(activity, "MOST_FEEDS", 3)
    events = [parse_event(rating("2024-01-02", "A", agency=f"A{n}")) for n in range(10)]

    async def status():
        database = Database(redis_server.url, "main")
        await take_over(database)
        await RedisJournal(database).append(Batch(events))
        await RedisJournal(database).submit(events[:1])
        await asyncio.sleep(0.05)
        found = await read_status(database)
        await database.close()
        return found

    started, found = time.time(), asyncio.run(status())
    assert found.backlog == 11 and 0.04 < found.lag_seconds <= time.time() - started
    assert {feed.name: feed.events for feed in found.feeds} == {"A0": 2, "A1": 1, "A2": 1, None: 7}


def test_the_command_line_loads_no_web_framework_or_pandas():
    code = "import json, sys, creditstream.adapters.cli.main; print(json.dumps([*sys.modules]))"
    loaded = json.loads(subprocess.check_output([sys.executable, "-c", code]))
    assert not {"fastapi", "starlette", "uvicorn", "plotly", "pandas", "numba"} & set(loaded)

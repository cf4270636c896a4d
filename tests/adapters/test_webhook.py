import asyncio
import datetime as dt
import hmac
import json
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from creditstream.adapters.config import Config
from creditstream.adapters.webhook import Webhook
from creditstream.engine.core.alert_ledger import after_upgrade, retraction_of
from creditstream.engine.core.alerts import raise_alert
from creditstream.engine.service.ports import Outgoing
from creditstream.engine.service.protocol import encode
from creditstream.state.connection import Database
from creditstream.state.formats import take_over
from creditstream.state.latest import LatestResults
from creditstream.state.webhook_outbox import WebhookOutbox
from support.events import default, rating
from support.servers import Subscriber, cli, eventually, stored


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        status = self.server.answer(json.loads(body))
        self.server.calls.append((status, body, self.headers))
        self.server.arrivals.append((time.monotonic(), self.path))
        self.send_response(status)
        if status == 429:
            self.send_header("Retry-After", "2")
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def receiver(monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.calls, server.arrivals = [], []
        url = f"http://127.0.0.1:{server.server_port}/hook?token=t0ken"
        monkeypatch.setenv("CREDITSTREAM_WEBHOOK__URL", url)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def defaults_taken(receiver):
    alerts = [json.loads(body) for status, body, _ in receiver.calls if status == 204]
    return [alert["subject"] for alert in alerts if alert["rule"] == "default"]


def test_news_is_posted_through_an_outage_and_a_kill_but_history_is_not(
    receiver, broker, redis_server, start_service, monkeypatch
):
    monkeypatch.setenv("CREDITSTREAM_WEBHOOK__SECRET", "s3cret")
    monkeypatch.setenv("CREDITSTREAM_WEBHOOK__SEVERITY", "critical")
    flags = ("--mqtt", broker.url, "--redis", redis_server.url)
    today = str(dt.date.today())
    events = [default("2024-01-05", "OLD"), rating("2024-01-05", "A"), rating(today, "A-")]
    events += [default(today, name) for name in ("REFUSED", "X", "Y")]
    receiver.answer = lambda alert: 503
    service = start_service(*flags)
    with Subscriber(broker.port) as client:
        client.publish(json.dumps(events))
        eventually(lambda: len(receiver.calls) >= 2 and client.latest("alert"))
    service.kill()
    receiver.answer = lambda alert: 422 if alert["subject"] == "REFUSED" else 204
    again = start_service(*flags)
    eventually(lambda: defaults_taken(receiver) == ["X", "Y"])

    assert {json.loads(body)["severity"] for _, body, _ in receiver.calls} == {"critical"}
    _, body, headers = receiver.calls[-1]
    signature = hmac.new(b"s3cret", body, "sha256").hexdigest()
    assert headers["X-Creditstream-Signature"] == f"sha256={signature}"
    alerts = stored(redis_server.url, ["alert"]).values()
    history = {a["subject"]: a["history"] for a in alerts if a["rule"] == "default"}
    assert history == {"OLD": True, "REFUSED": False, "X": False, "Y": False}
    assert "it answered 503" in service.log and "refused alert" in again.log
    assert "t0ken" not in service.log + again.log


def test_a_program_can_ask_the_settings_which_alerts_page():
    pages = Config(webhook={"severity": "warning"}).webhook.pages
    slight, warning, grave = (
        raise_alert("rule", "X", dt.date(2024, 1, 5), "It fell.", severity=severity)
        for severity in ("info", "warning", "critical")
    )
    assert [*map(pages, (slight, warning, grave))] == [False, True, True]
    assert not pages(grave.model_copy(update={"history": True}))
    assert pages(after_upgrade(retraction_of(grave)))


def test_a_bad_url_is_named_but_not_shown(monkeypatch):
    monkeypatch.setenv("CREDITSTREAM_WEBHOOK__URL", "ftp://127.0.0.1/t0ken")
    refused = cli("run", ok=False).stderr
    assert "webhook.url: must look like" in refused and "t0ken" not in refused


def test_a_refused_alert_is_kept_and_a_late_retraction_is_heard(
    receiver, broker, redis_server, start_service, monkeypatch
):
    monkeypatch.setenv("CREDITSTREAM_WEBHOOK__SEVERITY", "critical")
    monkeypatch.setenv("CREDITSTREAM_HISTORY_DAYS", "30")
    flags = ("--mqtt", broker.url, "--redis", redis_server.url)
    day = str(dt.date.today() - dt.timedelta(days=20))
    events = [default("2024-01-05", "OLD"), default(day, "BUSY"), default(day, "WRONG")]
    receiver.answer = lambda alert: (
        429 if not receiver.calls else 409 if alert["subject"] == "BUSY" else 204
    )
    service = start_service(*flags)
    with Subscriber(broker.port) as client:
        client.publish(json.dumps(events))
        eventually(lambda: defaults_taken(receiver) == ["WRONG"])
        assert receiver.arrivals[1][0] - receiver.arrivals[0][0] >= 2
        service.terminate()

        # As if time had passed.
        monkeypatch.setenv("CREDITSTREAM_HISTORY_DAYS", "7")
        receiver.answer = lambda alert: 204
        start_service(*flags)
        eventually(lambda: defaults_taken(receiver) == ["WRONG", "BUSY"])
        client.publish(json.dumps([one | {"retracted": True} for one in events[::2]]))
        eventually(lambda: defaults_taken(receiver) == ["WRONG", "BUSY", "WRONG"])
    assert json.loads(receiver.calls[-1][1])["retracted"]


def test_a_proxy_is_used_unless_the_receiver_is_exempt(receiver, monkeypatch):
    """The receiver is its own proxy. A request to a proxy names the whole URL."""
    address = f"http://127.0.0.1:{receiver.server_port}"
    receiver.answer = lambda alert: 204
    monkeypatch.setenv("http_proxy", address)
    for exempt in ("elsewhere", "127.0.0.1", ""):
        monkeypatch.setenv("no_proxy", exempt)
        webhook = Webhook(f"{address}/hook", None, pytest.fail)
        asyncio.run(webhook.publish([Outgoing("alert", "key", b"{}")]))
    assert [path for _, path in receiver.arrivals] == [f"{address}/hook", "/hook", "/hook"]


@pytest.mark.parametrize("is_from_format_3", [False, True])
def test_an_upgrade_s_retraction_goes_only_where_its_alert_went(is_from_format_3, redis_server):
    def raised(name, severity):
        return raise_alert("rule", name, dt.date(2024, 1, 5), "It fell.", severity=severity)

    alerts = [raised("GRAVE", "critical"), raised("SLIGHT", "warning"), raised("EASED", "critical")]
    news = [*(after_upgrade(retraction_of(one)) for one in alerts[:2]), raised("EASED", "info")]

    async def main():
        async with Database(redis_server.url, "main") as database:
            outbox = WebhookOutbox(database, 100, "critical")

            async def commit(recipient, results):
                async with database.fenced() as transaction:
                    recipient.add(transaction, [*map(encode, results)])
                posted = []
                while taken := await outbox.take():
                    posted.append(json.loads(taken[0].payload)["subject"])
                    await outbox.confirm()
                return posted

            await database.claim()
            if is_from_format_3:
                await commit(LatestResults(database, 100), alerts)
                await database.client.set(database.key("format"), 3)
                await take_over(database)
            else:
                assert await commit(outbox, alerts) == ["GRAVE", "EASED"]
            assert await commit(outbox, news) == ["GRAVE", "EASED"]

    asyncio.run(main())

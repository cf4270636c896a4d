"""A real service, with mock receivers."""

import datetime as dt
import json

from support.api import Api
from support.events import bond, curve, default, rating
from support.servers import Subscriber, cli, eventually


def test_held_names_are_told_through_an_outage_and_a_kill(
    teams, mailbox, broker, redis_server, start_service, monkeypatch
):
    monkeypatch.setenv("CREDITSTREAM_NOTIFY__CHAT__URL", teams.url)
    monkeypatch.setenv("CREDITSTREAM_NOTIFY__CHAT__SEVERITY", "critical")
    monkeypatch.setenv("CREDITSTREAM_NOTIFY__MAIL__URL", mailbox.url + "&cc=gone@desk.test")
    monkeypatch.setenv("CREDITSTREAM_NOTIFY__MAIL__HELD", "true")
    mailbox.refuses, teams.answer = {"gone@desk.test"}, (503, b"")
    old, today = "2024-01-05", str(dt.date.today())
    events = [*curve(today), bond(today) | {"holding": 1e6, "maturity": "2070-01-15"}]
    events += [default(old, "OLD"), rating(old, "A"), rating(today, "A-"), default(today, "OTHER")]
    flags = "--mqtt", broker.url, "--redis", redis_server.url
    service = start_service(*flags)
    api = Api(service, None, redis_server.url)
    with Subscriber(broker.port) as client:
        client.publish(json.dumps(events))
    eventually(lambda: mailbox.mails and api.get("status")["outbox"]["notify"] >= 2)
    assert "notify.chat (Teams) is unavailable: it answered 503" in service.log
    assert "notify.mail (e-mail to gone@desk.test) is unavailable" in service.log
    service.kill()

    mailbox.refuses, teams.answer = set(), (202, b"")
    again = start_service(*flags)
    eventually(lambda: teams.posts and ["gone@desk.test"] in mailbox.recipients)
    api = Api(again, None, redis_server.url)
    eventually(lambda: not api.get("status")["outbox"]["notify"])
    again.terminate()
    [post] = teams.posts
    assert "Critical: default, OTHER" in json.dumps(post)
    mails = zip(mailbox.recipients, mailbox.mails, strict=True)
    about_names = [(to, mail) for [to], mail in mails if "downgrade," in mail["Subject"]]
    assert [to for to, _ in about_names] == ["ann@desk.test", "gone@desk.test"]
    assert all("Exposure: " in mail.get_content() for _, mail in about_names)
    assert not any("default" in subject for subject in mailbox.subjects)
    assert "s3cret" not in service.log + again.log


def test_doctor_sends_a_trial_message_only_when_asked(teams, mailbox, monkeypatch):
    monkeypatch.setenv("CREDITSTREAM_NOTIFY__CHAT__URL", teams.url)
    monkeypatch.setenv("CREDITSTREAM_NOTIFY__MAIL__URL", mailbox.url)
    monkeypatch.setenv("CREDITSTREAM_NOTIFY__LOST__HELD", "true")
    assert "set CREDITSTREAM_NOTIFY__LOST__URL" in cli("doctor").stdout and not mailbox.mails
    teams.answer = 401, b""
    said = cli("doctor", "--notify", ok=False).stdout
    assert "it answered 401" in said and "s3cret" not in said and len(mailbox.mails) == 1

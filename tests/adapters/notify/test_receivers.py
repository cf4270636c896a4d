"""What reaches each service, and what is said when it does not."""

import datetime as dt
import json
import logging
import re

import pytest
from creditstream.adapters import load_config
from creditstream.adapters.notify import wording
from creditstream.adapters.notify.receivers import receivers_at
from creditstream.engine import CreditstreamError
from creditstream.engine.core.alerts import raise_alert
from creditstream.state.local import free_port

ODD_NAME = (
    "<!here> @channel <at>Ann</at> *B* [x](http://a.test) www.b.test :smile: {{DATE(1)}}"
    "\r\nBcc: bob@desk.test \u202e =?utf-8?q?=0A?= A&T"
)
SHOWN = " ".join(ODD_NAME.replace("\u202e", "").split())
ACTIVE = re.compile(r"<[!a/]|@\w|://|\.test|:smile|\{\{|=\?|[\r\n\u202e]")


def news(name, severity="critical"):
    day = dt.date(2024, 1, 5)
    return wording.News(raise_alert("default", name, day, f"{name} defaulted.", severity=severity))


def send(url, notification=None):
    [receiver] = receivers_at(url)
    return receiver.send(notification or wording.single("main", news(ODD_NAME)))


def seen(text):
    return text.replace("\N{WORD JOINER}", "")


@pytest.mark.parametrize("options", ["", "?blocks=no&format=markdown&emojis=yes"])
def test_slack_gets_only_plain_text(options, slack):
    assert send(slack.url + options) is None
    [[attachment]] = [post["attachments"] for post in slack.posts]
    title, body = texts = [block["text"] for block in attachment["blocks"]]
    assert slack.paths == ["/T0KEN/B0KEN/s3cret"] and "text" not in attachment
    assert {text["type"] for text in texts} == {"plain_text"}
    assert not any(ACTIVE.search(text["text"]) or "<" in text["text"] for text in texts)
    escaped = SHOWN.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    assert seen(body["text"]) == f"{escaped} defaulted."
    assert title["text"].startswith("[main] Critical: default, ") and len(title["text"]) <= 150


def test_teams_gets_only_runs_of_text(teams):
    assert send(teams.url) is None
    card = teams.posts[0]["attachments"][0]["content"]
    runs = [run for block in card["body"] for run in block["inlines"]]
    assert {one["type"] for one in (*card["body"], *runs)} == {"RichTextBlock", "TextRun"}
    assert not any(ACTIVE.search(run["text"]) for run in runs) and "mention" not in str(card)
    assert seen(runs[1]["text"]) == f"{SHOWN} defaulted." and "sig=s3cret" in teams.paths[0]


def test_a_mail_is_plain_and_gains_no_header(mailbox):
    assert send(mailbox.url + "&format=html") is None
    [mail] = mailbox.mails
    assert mailbox.recipients == [["ann@desk.test"]] and "Bcc" not in mail
    assert mail.get_content_type() == "text/plain"
    assert seen(mail.get_content()).rstrip() == f"{SHOWN} defaulted."
    assert not ACTIVE.search(mail["Subject"] + mail.get_content().rstrip())


@pytest.mark.parametrize("name", ["ACME", "&" * 600, "日" * 600])
def test_a_summary_is_within_each_service_s_limit(name, slack, teams):
    many = [news(f"{name}{number}") for number in range(500)]
    for url in (slack.url, teams.url):
        fit = wording.how_many_fit(many, receivers_at(url)[0].room)
        assert send(url, wording.summary("main", "", many[:fit], many[fit:], 1000)) is None
    [post] = slack.posts
    text = post["attachments"][0]["blocks"][1]["text"]["text"]
    assert len(text) <= 3000 and text.endswith("will follow.")
    assert len(json.dumps(teams.posts)) < 28_000


def test_a_failure_is_named_and_no_secret_is_logged(slack, teams, mailbox, caplog, monkeypatch):
    caplog.set_level(logging.DEBUG)
    slack.answer = 404, b"channel_not_found"
    assert send(slack.url) == "it answered 404, it says channel_not_found"
    teams.answer = 307, b""
    assert send(teams.url) == "it answered 307"
    monkeypatch.delenv("REQUESTS_CA_BUNDLE")
    assert send(teams.url) == "TLS failed with CERTIFICATE_VERIFY_FAILED"
    assert send(f"workflows://127.0.0.1:{free_port()}/flow/s3cret") == "connection refused"
    mailbox.refuses = {"ann@desk.test"}
    assert send(mailbox.url) == "the mail server answered 550"
    secure = mailbox.url.replace("mailto://", "mailtos://engine:s3cret@")
    assert send(secure) == "the mail server has no STARTTLS"
    assert "s3cret" not in caplog.text


def test_the_urls_that_slack_and_teams_hand_out_are_read():
    """Nothing is sent."""
    flow = "https://x.test.logic.azure.com:443/workflows/flow/triggers/manual/paths/invoke?sig=s"
    urls = "https://hooks.slack.com/services/T0/B0/s", flow, "slack://xoxb-1-a/#credit/#risk"
    found = [(one.service, one.address) for url in urls for one in receivers_at(url)]
    assert found == [("Slack", ""), ("Teams", ""), ("Slack", "#credit"), ("Slack", "#risk")]


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"desk": {"url": "json://127.0.0.1/s3cret"}}, "notify.desk.url: must be the URL of"),
        ({"desk": {"url": "slack://s3cret"}}, "not a whole URL for Slack"),
        ({"desk": {"url": "workflows://127.0.0.1/flow/s3cret!"}}, "not a whole URL for Teams"),
        ({"desk": {"url": "mailto://a:s3cret@127.0.0.1?from=a@desk.test&to=b"}}, "not an e-mail"),
        ({"desk": {"url": ["slack://s3cret"]}}, "must be one URL"),
        ({"desk": "slack://s3cret"}, "each destination is a section"),
        ("slack://s3cret", "each destination is a section"),
        ({"desk": {"digest": 7}}, "a time of day"),
        ({"desk": {"timezone": "London"}}, "not a zone"),
    ],
)
def test_a_bad_setting_is_named_but_no_secret_is_shown(settings, complaint, caplog):
    caplog.set_level(logging.DEBUG)
    with pytest.raises(CreditstreamError, match=complaint) as raised:
        load_config(notify=settings)
    assert "s3cret" not in str(raised.value) + caplog.text


def test_a_file_and_a_variable_make_one_destination(tmp_path, monkeypatch):
    (tmp_path / "settings.toml").write_text('[notify.desk]\nheld = true\ndigest = "07:30"')
    monkeypatch.setenv("CREDITSTREAM_NOTIFY__DESK__URL", "slack://T0KEN/B0KEN/s3cret")
    config = load_config(tmp_path / "settings.toml")
    desk = config.notify["desk"]
    assert desk.url and desk.held and desk.digest == dt.time(7, 30)
    assert "s3cret" not in repr(config)

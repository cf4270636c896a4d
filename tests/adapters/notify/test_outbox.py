"""Which alerts a person is told, and in how many messages."""

import asyncio
import datetime as dt
import json
from zoneinfo import ZoneInfo

import pytest
from creditstream.adapters.notify import outbox as outbox_module
from creditstream.adapters.notify.outbox import NotificationOutbox
from creditstream.adapters.notify.settings import Destination
from creditstream.adapters.notify.wording import Notification
from creditstream.engine import Book
from creditstream.engine.core.alert_ledger import after_upgrade, retraction_of
from creditstream.engine.core.alerts import clear_alert, raise_alert
from creditstream.engine.service.protocol import encode
from creditstream.state.connection import Database
from creditstream.state.latest import LatestResults
from support.events import bond, curve, position, rating

DAY = dt.date(2024, 1, 5)


def alert(name, severity="warning", rule="downgrade", **fields):
    return raise_alert(rule, name, DAY, f"{name} fell.", severity=severity, **fields)


def clearing(one):
    return clear_alert(one.rule, one.subject, DAY, f"{one.subject} is well.", clears=one.key)


class Desk:
    def __init__(self, runner, database):
        self._run, self._database = runner.run, database

    def start(self, room=2600, **settings):
        self.outbox = NotificationOutbox(self._database, "n", Destination(**settings), room, 10**5)

    def commit(self, *results, unpublished=0):
        async def write():
            async with self._database.fenced() as transaction:
                for recipient in (LatestResults(self._database, 100), self.outbox):
                    recipient.add(transaction, [*map(encode, results)])
                transaction.mset({self._database.key("owed"): unpublished})
                transaction.set(self._database.key("position"), "0-0")

        self._run(write())

    def messages(self):
        found = []
        while taken := self._run(self.outbox.take()):
            found.append(Notification(*json.loads(taken[0].payload)))
            self._run(self.outbox.confirm())
        return found

    def titles(self):
        return [one.title.removeprefix("[main] ") for one in self.messages()]


@pytest.fixture
def desk(redis_server, monkeypatch):
    monkeypatch.setattr(outbox_module, "_UNDECIDED_SECONDS", 0)
    with asyncio.Runner() as runner:
        database = Database(redis_server.url, "main")
        runner.run(database.claim())
        yield Desk(runner, database)
        runner.run(database.close())


def test_only_what_was_told_is_followed_up(desk):
    desk.start()
    told, slight, brief = alert("TOLD", rating="BB"), alert("SLIGHT", "info"), alert("BRIEF")
    desk.commit(told, slight, brief, alert("OLD", history=True), alert("WRONG"))
    desk.commit(retraction_of(brief))
    assert desk.titles() == ["Warning: downgrade, TOLD", "Warning: downgrade, WRONG"]
    desk.start()
    desk.commit(told.model_copy(update={"message": "Another figure."}), clearing(slight))
    desk.commit(after_upgrade(retraction_of(slight)))
    assert desk.titles() == []
    desk.commit(alert("TOLD", rating="B"), clearing(told))
    desk.commit(after_upgrade(retraction_of(alert("WRONG"))))
    assert desk.titles() == [
        "Revised, warning: downgrade, TOLD",
        "Cleared: downgrade, TOLD",
        "Retracted: downgrade, WRONG",
    ]


def held(name, face, portfolio):
    return position(str(DAY), face, name, portfolio=portfolio)


def values(*more):
    """Results of a real book. ACME is held long, SHORT short, and OTHER not at all."""
    events = [*curve(str(DAY))]
    for name in ("ACME", "SHORT", "OTHER"):
        events += [rating(str(DAY), "A", name)]
        events += [bond(str(DAY), f"{name}-30", name)]
    events += [held("ACME-30", 2e6, "long"), held("SHORT-30", -1e6, "hedges"), *more]
    book = Book()
    book.apply(events)
    return {(one.kind, one.key): one for one in book.results() if one.kind != "alert"}


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"held": True}, {"ACME", "ACME-30", "SHORT", "ratings", "UNKNOWN"}),
        ({"portfolio": "hedges"}, {"SHORT", "ratings", "UNKNOWN"}),
        ({"portfolio": "misspelt"}, None),
        ({}, None),
    ],
)
def test_the_filter_by_holdings(settings, expected, desk, monkeypatch):
    monkeypatch.setattr(outbox_module, "_BURST", 20)
    desk.start(**settings)
    names, results = ["ACME", "ACME-30", "SHORT", "OTHER", "OTHER-30", "UNKNOWN"], values()
    desk.commit(*results.values(), *map(alert, names), alert("ratings", rule="model_failed"))
    bodies = {one.body.split()[0]: one.body for one in desk.messages()}
    assert bodies.keys() == (expected or {*names, "ratings"})
    if settings.get("portfolio") != "misspelt":
        assert f"Exposure: {results['issuer', 'SHORT'].exposure:,.0f}." in bodies["SHORT"]


def test_a_holding_that_cannot_be_valued_is_still_held(desk):
    desk.start(held=True)
    foreign = bond(str(DAY), "OTHER-EUR", "OTHER", currency="EUR", holding=1e6)
    results = values(foreign)
    assert results["issuer", "OTHER"].exposure is None
    desk.commit(*results.values(), alert("OTHER"))
    assert desk.titles() == ["Warning: downgrade, OTHER"]


def test_an_alert_waits_for_its_holding_and_delays_no_other(desk):
    desk.start(held=True)
    desk.commit(*values().values())
    desk.commit(alert("OTHER"), alert("ACME"), unpublished=1)
    assert desk.titles() == ["Warning: downgrade, ACME"]
    desk.commit(*values(held("OTHER-30", 1e6, "long")).values())
    assert desk.titles() == ["Warning: downgrade, OTHER"]
    # It has been sold since.
    desk.commit(*values().values(), retraction_of(alert("OTHER")))
    assert desk.titles() == ["Retracted: downgrade, OTHER"]


def test_a_flood_is_summed_up_and_hides_nothing_critical(desk):
    desk.start()
    graves = [alert(f"GRAVE{number}", "critical", "default") for number in range(60)]
    desk.commit(*(alert(f"N{number}") for number in range(2000)), *graves)
    first, second = desk.messages()
    assert "And 2,000 more (2,000 downgrade)" in first.body and first.severity == "critical"
    assert all((first.body + second.body).count(one.message) == 1 for one in graves)


def test_a_steady_stream_is_rationed_and_none_of_it_is_lost(desk, monkeypatch):
    desk.start()
    sent = []
    for number in range(12):
        desk.commit(alert(f"N{number}"))
        sent += desk.messages()
    assert len(sent) == 5
    monkeypatch.setattr(desk.outbox, "_ration_full_at", desk.outbox._ration_full_at - 60)
    [rest] = desk.messages()
    assert all(f"N{number} fell" in rest.body for number in range(5, 12))


def test_a_digest_waits_for_its_time_through_a_restart_and_goes_once(desk):
    def at(**offset):
        due = dt.datetime.now(ZoneInfo("Asia/Tokyo")) + dt.timedelta(**offset)
        return {"digest": due.time(), "timezone": "Asia/Tokyo"}

    desk.start(**at(hours=1))
    results = values()
    desk.commit(*results.values(), *map(alert, ("OTHER", "SHORT", "ACME")), alert("X", "critical"))
    assert desk.messages() == []
    settings = at(milliseconds=1)
    desk.start(**settings)
    desk._run(asyncio.sleep(0.01))
    desk.commit(alert("TOMORROW"))
    [digest] = desk.messages()
    assert digest.title == "[main] Daily digest: 4 alerts, 1 critical"
    assert [line.split()[2] for line in digest.body.splitlines()] == ["X", "ACME", "SHORT", "OTHER"]
    desk.start(**settings)
    assert desk.messages() == []


@pytest.mark.parametrize(
    ("now", "due"),
    [
        ("2024-03-30T07:29Z", "2024-03-29T07:30Z"),
        ("2024-03-31T06:29Z", "2024-03-30T07:30Z"),
        ("2024-03-31T06:30Z", "2024-03-31T06:30Z"),
    ],
)
def test_a_digest_keeps_local_time_when_the_clocks_change(now, due):
    now, due = (dt.datetime.fromisoformat(text).timestamp() for text in (now, due))
    assert Destination(digest="07:30", timezone="Europe/London").last_digest(now) == due

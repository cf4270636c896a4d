"""While the book is busy, downgrades still go out, and the status says what is happening."""

import asyncio
import contextlib
import json
import threading

import pytest
from creditstream.adapters import load_config
from creditstream.adapters.wiring import wire_processor
from creditstream.engine import parse_event
from creditstream.engine.errors import Unavailable
from creditstream.engine.rates.part import RatesPart
from creditstream.engine.ratings.part import RatingsPart
from creditstream.engine.service.tasks import cancel
from creditstream.state import staging, tables
from creditstream.state.connection import Database
from creditstream.state.formats import take_over
from creditstream.state.journal import RedisJournal
from creditstream.state.session import RedisSession, has_caught_up
from creditstream.state.status import read_status
from support.events import bond, clock, curve, default, rating, served
from support.servers import stored

BASE = [rating("2024-01-05", "BBB-"), rating("2024-01-05", "A", "OTHER"), clock("2024-03-01")]
LONG_WORK = rating("2024-01-20", "A-", "OTHER")
CUT = rating("2024-03-02", "BB")


class Rig:
    """A processor on a real Redis, whose steps can be held up."""

    def __init__(self, database, config, gate):
        self.database, self.config, self.gate, self.events = database, config, gate, []
        self.journal, self.task = RedisJournal(database), None

    def start(self):
        processor = wire_processor(self.config, self.database)
        self.task = asyncio.create_task(processor.run(asyncio.Event(), lambda: None))

    async def send(self, *events):
        self.events += events
        await self.journal.submit(map(parse_event, events))

    async def until(self, probe):
        async with asyncio.timeout(120):
            while not (found := await probe()):
                assert not self.task.done(), self.task.result()
                await asyncio.sleep(0.02)
        return found

    async def hold(self):
        """Start a step that lasts until ``finish``."""
        self.gate.clear()
        await self.send(LONG_WORK)

        async def recomputing():
            found = (await read_status(self.database)).recomputing
            return found and found["model"] == "rates" and found

        return await self.until(recomputing)

    async def finish(self):
        self.gate.set()
        end = await self.journal.end()
        await self.until(lambda: has_caught_up(self.database, end))

    async def sent(self, subject="ACME"):
        """Each alert for a rating action that has gone out, in order."""
        entries = await self.database.client.xrange(self.database.key("out"))
        results = (json.loads(fields[b"result"]) for _, fields in entries)
        return [
            (result["rule"], result["rating"], result["retracted"])
            for result in results
            if result.get("rule") in ("downgrade", "fallen_angel", "default")
            and result["subject"] == subject
        ]


@pytest.fixture
def run(redis_server, monkeypatch):
    """Runs a scenario, after which the stored results must be those of an undisturbed book."""
    gate, advance = threading.Event(), RatesPart.advance
    gate.set()
    monkeypatch.setattr(RatesPart, "advance", lambda *given: gate.wait() and advance(*given))

    async def main(scenario):
        async with Database(redis_server.url, "main") as database:
            await take_over(database)
            rig = Rig(database, load_config(redis=redis_server.url), gate)
            rig.start()
            try:
                await rig.send(*BASE)
                await rig.finish()
                await scenario(rig)
                assert (await read_status(database)).recomputing is None
                assert await database.client.keys("*:early") == []
                assert await database.client.keys("*:staged*") == []
            finally:
                gate.set()
                await cancel(rig.task)
        assert stored(redis_server.url) == served(rig.events)

    return lambda scenario: asyncio.run(main(scenario))


@pytest.mark.parametrize("restart", [False, True])
def test_a_downgrade_overtakes_a_long_step_and_is_sent_once(run, restart):
    async def scenario(rig):
        assert 0 < (await rig.hold())["progress"] < 1
        await rig.send(CUT, default("2024-03-02", "OTHER"))
        expected = [("downgrade", "BB", False), ("fallen_angel", "BB", False)]
        assert await rig.until(rig.sent) == expected
        assert await rig.sent("OTHER") == [("default", None, False)]
        if restart:
            await cancel(rig.task)
            rig.start()
        await rig.finish()
        assert await rig.sent() == expected

    run(scenario)


def test_an_early_alert_that_a_correction_undoes_is_revised_or_retracted(run):
    async def scenario(rig):
        await rig.send(rating("2024-02-01", "BBB"))
        await rig.finish()
        await rig.hold()
        await rig.send(CUT)
        await rig.until(rig.sent)
        await rig.send(CUT | {"rating": "BBB-"})
        await rig.finish()
        assert sorted((await rig.sent())[2:]) == [
            ("downgrade", "BBB-", False),
            ("fallen_angel", "BB", True),
        ]

    run(scenario)


def test_a_failed_rating_model_retracts_no_early_alert(run, monkeypatch, model_failures):
    async def scenario(rig):
        await rig.hold()
        await rig.send(CUT)
        early = await rig.until(rig.sent)
        with monkeypatch.context() as patch:
            patch.setattr(RatingsPart, "advance", lambda *_: 1 / 0)
            await rig.finish()
        await cancel(rig.task)
        rig.start()
        await rig.send(clock("2024-03-03"))
        await rig.finish()
        assert await rig.sent() == early and model_failures.pop()

    run(scenario)


def test_a_duplicate_raises_no_early_alert(run):
    async def scenario(rig):
        await rig.send(CUT, CUT | {"rating": "BBB-"})
        await rig.finish()
        before = await rig.sent()
        await rig.hold()
        await rig.send(CUT, default("2024-03-02", "OTHER"))
        await rig.until(lambda: rig.sent("OTHER"))
        await rig.finish()
        assert await rig.sent() == before

    run(scenario)


def test_a_large_commit_goes_in_pieces_and_a_crash_among_them_changes_nothing(run, monkeypatch):
    sizes, add = [], staging.Staged.add

    async def crashing_once(staged, writes):
        rows = [len(row or b"") for rows in writes.rows.values() for row in rows.values()]
        sizes.append(sum(rows) - max(rows))
        if len(sizes) == 3:
            raise ZeroDivisionError
        await add(staged, writes)

    async def scenario(rig):
        monkeypatch.setattr(tables, "MOST_BYTES", 2000)
        monkeypatch.setattr(staging.Staged, "add", crashing_once)
        await rig.send(*curve("2024-03-04"), bond("2024-03-04"), LONG_WORK, clock("2024-05-01"))
        with contextlib.suppress(ZeroDivisionError):
            await rig.task
        rig.start()
        await rig.finish()
        await cancel(rig.task)
        rig.start()
        await rig.journal.request_rebuild()
        await rig.send(CUT)
        await rig.finish()
        assert len(sizes) > 10 and 0 < max(sizes) <= 2000

    run(scenario)


def test_a_commit_whose_staged_rows_were_lost_does_not_land(run, monkeypatch):
    commit = RedisSession.commit

    async def scenario(rig):
        async def after_failover(session, outcome):
            if staged := await rig.database.client.keys("*:staged*"):
                monkeypatch.setattr(RedisSession, "commit", commit)
                await rig.database.client.unlink(*staged)
            await commit(session, outcome)

        monkeypatch.setattr(tables, "MOST_BYTES", 10)
        monkeypatch.setattr(RedisSession, "commit", after_failover)
        await rig.send(CUT)
        with pytest.raises(Unavailable, match="not as it was left"):
            await rig.task
        rig.start()
        await rig.finish()

    run(scenario)

"""What the service keeps in memory to save round trips must never differ from Redis."""

import asyncio
import datetime as dt
import random

import pytest
import redis
from creditstream.engine import Clock, CreditstreamError
from creditstream.engine.core.store import MemoryStore
from creditstream.engine.errors import Unavailable
from creditstream.engine.messages import Batch, reject
from creditstream.engine.service.protocol import Outcome, encode
from creditstream.state import table_cache
from creditstream.state.connection import Database
from creditstream.state.journal import RedisJournal
from creditstream.state.latest import LatestResults
from creditstream.state.outbox import BrokerOutbox
from creditstream.state.session import RedisSession
from creditstream.state.tables import RedisStore
from creditstream.state.transactions import Transaction
from creditstream.state.value_queue import ValueQueue
from support.events import bond, book_of, curve

DAY = dt.date(2024, 1, 5)


@pytest.fixture
def run(redis_server):
    async def as_owner(scenario):
        async with Database(redis_server.url, "main") as database:
            await database.claim()
            await scenario(database)

    return lambda scenario: asyncio.run(as_owner(scenario))


def test_a_standing_watch_sees_a_rival_and_outlives_a_cut_connection(run, redis_server):
    async def write(database, value):
        async with database.fenced() as transaction:
            transaction.set(database.key("probe"), value)

    async def scenario(database):
        await write(database, 1)
        other.client_kill_filter(_type="normal")
        other.set(database.key("owner"), "rival")
        with pytest.raises(Unavailable):
            await write(database, 2)
        with pytest.raises(CreditstreamError, match="taken over"):
            await write(database, 3)
        assert other.get(database.key("probe")) == b"1"
        await database.claim()
        await write(database, 4)
        other.set(database.key("owner"), "rival")
        with pytest.raises(CreditstreamError, match="taken over"):
            await write(database, 5)
        assert other.get(database.key("probe")) == b"4"

    with redis.Redis.from_url(redis_server.url) as other:
        run(scenario)


def test_a_transaction_gives_up_on_a_silent_server(redis_server):
    async def scenario():
        async with Database(f"{redis_server.url}?socket_timeout=0.3", "main") as database:
            await database.claim()
            await database.client.client_pause(5000, all=False)
            with pytest.raises(Unavailable, match="no answer in time"):
                await RedisJournal(database).append(Batch([Clock(date=DAY)]))
            await database.client.client_unpause()

    asyncio.run(scenario())


def test_the_journal_is_read_in_order_whoever_wrote_it(run):
    async def scenario(database):
        rng, own, guest = random.Random(0), RedisJournal(database), RedisJournal(database)
        events = [Clock(date=DAY + dt.timedelta(days=index)) for index in range(100)]
        read, position, from_memory, take = [], b"0", set(), own.tail.take

        def noting(after):
            from_memory.add(bool((taken := take(after))[0]))
            return taken

        own.tail.take = noting
        for event in events:
            await rng.choice([own, own, guest]).append(Batch([event]))
            if rng.random() < 0.5:
                batch, position = await own.read(position, wait=False)
                read += batch.events
        while (step := await own.read(position, wait=False))[0]:
            read, position = read + step[0].events, step[1]
        assert read == events
        assert from_memory == {True, False}

    run(scenario)


def test_copied_tables_agree_with_a_plain_store(run, monkeypatch):
    monkeypatch.setattr(table_cache, "_ALL_BYTES", 2500)
    monkeypatch.setattr(table_cache, "_FETCH_ROWS", 6)

    async def scenario(database):
        rng, plain, keys = random.Random(0), MemoryStore(), list("abcdefghijkl")
        for step in range(600):
            if step % 100 == 0:
                session, held = await RedisSession.resume(database), RedisStore(database)
            table, draw = rng.choice("wxyz"), rng.random()
            rows = {key: rng.choice([None, b"", b"%d" % step]) for key in rng.sample(keys, 3)}
            for store in (plain, held):
                store.drop(table) if draw < 0.05 else store.write(table, rows)
            if draw > 0.8 or step % 100 == 99:
                await session.commit(Outcome(writes=held.take_writes()))
            table = rng.choice("wxyz")
            assert held.get(table, keys) == plain.get(table, keys)

    run(scenario)


def test_a_commit_that_landed_unanswered_is_still_published(run, monkeypatch):
    def lose_the_answer(*_):
        raise redis.TimeoutError

    async def scenario(database):
        outbox = BrokerOutbox(database, 100)
        recipients = LatestResults(database, 100), outbox
        await outbox.requeue()
        assert await outbox.take() == []
        results = [reject("x", "bad", DAY), *book_of(*curve(DAY), bond(DAY)).results("bond")]
        outcome = Outcome([*map(encode, results)])
        with monkeypatch.context() as patch, pytest.raises(Unavailable):
            patch.setattr(Transaction, "committed", lose_the_answer)
            await (await RedisSession.resume(database, *recipients)).commit(outcome)
        await (await RedisSession.resume(database, *recipients)).commit(Outcome())
        assert [message.kind for message in await outbox.take()] == ["rejected", "bulk", "bond"]

    run(scenario)


def test_single_values_follow_the_bulk_and_all_arrive(run):
    async def scenario(database):
        outbox, kinds = BrokerOutbox(database, 100), []
        session = await RedisSession.resume(database, LatestResults(database, 1000), outbox)
        bonds = [bond(DAY, f"B{index}") for index in range(600)]
        await session.commit(Outcome([*map(encode, book_of(*curve(DAY), *bonds).results("bond"))]))
        await session.commit(Outcome())  # as the last before a stop, which ends the pacing
        while messages := await outbox.take():
            kinds += [(kind, payload.count(b'"kind":"bond"')) for kind, _, payload in messages]
        assert sum(count for kind, count in kinds if kind == "bulk") == 600
        assert kinds[0][0] == "bulk" and kinds[-500:] == [("bond", 1)] * 500
        assert kinds.count(("bond", 1)) == 600

    run(scenario)


def test_no_value_is_reported_waiting_once_all_have_gone(run):
    async def scenario(database):
        outbox = BrokerOutbox(database, 100)
        bonds = [bond(DAY, f"B{index}") for index in range(60)]
        async with database.fenced() as transaction:
            outbox.add(transaction, [*map(encode, book_of(*curve(DAY), *bonds).results("bond"))])
            assert await outbox.take() == []  # reports an empty queue ahead of the commit
        assert await database.client.get(database.key("outbox:waiting")) == b"60"
        while await outbox.take():
            pass
        assert await database.client.get(database.key("outbox:waiting")) == b"0"

    run(scenario)


def test_a_few_values_pass_a_sweep_and_the_newest_wins():
    waiting, keys = ValueQueue(), [("bond", str(index)) for index in range(1000)]
    waiting.add(dict.fromkeys(keys, b"old"))
    waiting.add({keys[-1]: b"own"})
    assert waiting.take(2) == {keys[-1]: b"own", keys[0]: b"old"}
    waiting.add(dict.fromkeys(keys, b"new"))
    assert list(waiting.take(2000).items()) == [
        (key, b"new") for key in (*keys[1:-1], keys[0], keys[-1])
    ]

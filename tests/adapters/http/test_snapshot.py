"""A copy of a book's tables is that of one commit, whatever is committed while it is read."""

import asyncio

import pytest
from creditstream.state import snapshot
from creditstream.state.connection import Database
from support.events import rating
from support.servers import endpoints

EVENTS = [rating(f"2024-{month:02}-02", "A", f"N{month}") for month in range(1, 7)]


@pytest.mark.parametrize(
    ("news", "attempts"),
    [
        (rating("2024-06-03", "B"), 1),
        (rating("2024-02-03", "B"), 2),
        (EVENTS[-1] | {"retracted": True}, 2),
    ],
    ids=["today's", "late", "retracted"],
)
def test_a_commit_during_the_copy_is_in_it_whole(api, monkeypatch, news, attempts):
    read, begun = snapshot._read_slowly, []

    async def take():
        async with Database(endpoints(api.folder)[0], "main") as database:
            return await snapshot.take_snapshot(database)

    def read_then_commit(client, key, count):
        rows = read(client, key, count)
        if key.endswith(":seen"):
            begun.append(key)
            if len(begun) == 1:
                api.send(news)
        return rows

    api.send(*EVENTS)
    before = asyncio.run(take())
    with monkeypatch.context() as patch:
        patch.setattr(snapshot, "_read_slowly", read_then_commit)
        during = asyncio.run(take())
    after = asyncio.run(take())
    assert before.position != during.position == after.position
    assert during.store.tables == after.store.tables != before.store.tables
    assert len(begun) == attempts

"""How far each partition of a Kafka topic has been read, and which books it feeds."""

import secrets
from collections.abc import Iterable
from typing import NamedTuple

from pydantic import BaseModel, Field

from ..engine.errors import CreditstreamError
from ..engine.messages import Batch
from .connection import Database
from .journal import RedisJournal

UNROUTED = "_unrouted"

_REGISTER = """
local room = ARGV[2] - redis.call('HLEN', KEYS[1]) + redis.call('HEXISTS', KEYS[1], ARGV[3])
for i = 4, #ARGV do
  if ARGV[i] == ARGV[3] then
    redis.call('HSETNX', KEYS[1], ARGV[i], ARGV[1])
  elseif room > 0 then
    room = room - redis.call('HSETNX', KEYS[1], ARGV[i], ARGV[1])
  end
end
"""
_SAVE = """
if redis.call('HGET', KEYS[1], 'owner') ~= ARGV[1] then return 0 end
redis.call('HSET', KEYS[1], 'checkpoint', ARGV[2])
return 1
"""


class Landmark(NamedTuple):
    """A record by which to tell that the partition is still the one that was read."""

    offset: int
    fingerprint: str


class Progress(NamedTuple):
    """A book's last journalled offset, and the first that was read but is not journalled."""

    done: int = -1
    missed: int | None = None


class Checkpoint(BaseModel):
    """Offsets mean something only within an ``epoch``, which ends if the topic is replaced."""

    epoch: str = Field(default_factory=lambda: secrets.token_hex(6))
    next: int | None = None
    landmark: Landmark | None = None
    books: dict[str, Progress] = {}


class Registry:
    """A topic's keys. A book's home is the partition in which it was first seen."""

    def __init__(self, url: str, topic: str) -> None:
        # No book can have this name.
        self._database = Database(url, f"kafka/{topic}")
        self._books = self._database.key("books")
        self.address = self._database.address

    async def homes(self) -> dict[str, int]:
        with self._database.reachable():
            rows = await self._database.client.hgetall(self._books)
        return {name.decode(): int(home) for name, home in rows.items()}

    async def register(self, names: Iterable[str], partition: int, limit: int) -> None:
        """Give these books a home, in order, for as long as there are fewer than ``limit``."""
        with self._database.reachable():
            await self._database.client.eval(
                _REGISTER, 1, self._books, partition, limit, UNROUTED, *names
            )

    async def claim(self, partition: int, token: str) -> Checkpoint:
        """Become the partition's reader. Any earlier reader's next ``save`` fails."""
        with self._database.reachable():
            await self._database.client.hset(self._key(partition), "owner", token)
            saved = await self._database.client.hget(self._key(partition), "checkpoint")
        return Checkpoint.model_validate_json(saved) if saved else Checkpoint()

    async def save(self, partition: int, token: str, checkpoint: Checkpoint) -> None:
        with self._database.reachable():
            saved = await self._database.client.eval(
                _SAVE, 1, self._key(partition), token, checkpoint.model_dump_json()
            )
        if not saved:
            raise CreditstreamError(f"another worker has taken over partition {partition}")

    async def close(self) -> None:
        await self._database.close()

    def _key(self, partition: int) -> str:
        return self._database.key(f"partition:{partition}")


class BookOffset:
    """The last record of one partition that is in a book's journal."""

    def __init__(self, database: Database, topic: str, partition: int, epoch: str) -> None:
        self._database = database
        self._name = f"offset:{topic}:{partition}"
        self._epoch = epoch
        self._stored: bytes | None = None

    async def read(self) -> int:
        with self._database.reachable():
            self._stored = await self._database.client.get(self._database.key(self._name))
        epoch, _, offset = (self._stored or b"").decode().partition(":")
        return int(offset) if epoch == self._epoch else -1

    async def append(self, batch: Batch, offset: int, as_owner: bool) -> None:
        """Journal the batch and move the offset on, unless it has moved since ``read``."""
        guarded = self._database.fenced if as_owner else self._database.unchanged
        async with guarded(**{self._name: self._stored}) as transaction:
            RedisJournal(self._database).add(transaction, batch)
            transaction.set(self._database.key(self._name), f"{self._epoch}:{offset}")

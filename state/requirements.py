"""What a book needs of its Redis. The start and ``creditstream doctor`` both ask."""

import secrets
from contextlib import suppress
from typing import Any, Literal, NamedTuple

import redis

from .connection import Database
from .streams import append
from .transactions import GuardedConnection, Transaction

_OLDEST = (6, 2)  # the first to read a stream from just after a position
_NEARLY_FULL = 0.9
_UPGRADE = "use Redis 6.2 or later, or any Valkey"
# By a part of the server's refusal.
_CURES = {
    "maxmemory": "raise maxmemory, or give the server more memory",
    "replicas": "bring its replicas back, or lower min-replicas-to-write",
    "MISCONF": "free some room on the server's disk, and read its log",
    "permissions": "let the user run +@all -@dangerous +info +config|get on ~creditstream:*",
    "unknown command": "use a server with streams, scripts and transactions, none of them renamed",
}


class Finding(NamedTuple):
    """A ``problem`` stops the service. With a ``warning`` it runs, at a risk."""

    level: Literal["ok", "warning", "problem"]
    found: str
    cure: str = ""

    def __str__(self) -> str:
        return f"{self.found}; {self.cure}" if self.cure else self.found


async def check_redis(database: Database) -> list[Finding]:
    """It leaves nothing behind, and is safe beside a running service."""
    server = f"Redis at {database.address}"
    info: dict[str, Any] = {}
    config: dict[str, str] = {}
    with database.reachable():
        # Managed servers may forbid either.
        with suppress(redis.ResponseError):
            info = await database.client.info()
        with suppress(redis.ResponseError):
            config = await database.client.config_get("appendfsync")
    version = str(info.get("redis_version", ""))
    numbers = tuple(int(part) for part in version.split(".")[:2] if part.isdigit())
    if numbers and numbers < _OLDEST:
        return [Finding("problem", f"{server} is version {version}, which is too old", _UPGRADE)]
    return [
        await _rehearse(database, server),
        _durability(server, info, config.get("appendfsync")),
        *_memory(server, info),
    ]


async def _rehearse(database: Database, server: str) -> Finding:
    """Write and read a stream as the journal does, and delete it in the same transaction."""
    key = database.key(f"check:{secrets.token_hex(8)}")
    rehearsal: Any = Transaction()
    append(rehearsal, key, [("events", "")])
    rehearsal.xrange(key, "(0-0")
    rehearsal.unlink(key)
    # As a commit does. A pipeline would do, but some versions of the client lose its errors' text.
    guard = GuardedConnection(database.client.connection_pool.make_connection(), [key])
    with database.reachable():
        try:
            await guard.run(rehearsal, lambda _: None)
        except redis.ResponseError as error:
            cause = str(error).rstrip(".")
            cure = next((cure for sign, cure in _CURES.items() if sign in cause), _UPGRADE)
            return Finding("problem", f"{server} refuses a write: {cause:.300}", cure)
        finally:
            await guard.close()
    return Finding("ok", f"{server} takes writes, with streams, scripts and transactions")


def _durability(server: str, info: dict[str, Any], fsync: str | None) -> Finding:
    cure = "set appendonly yes and appendfsync always"
    if not info.get("aof_enabled", 1):
        return Finding("warning", f"{server} has appendonly off: its crash loses events", cure)
    if fsync is None or "aof_enabled" not in info:
        return Finding("warning", f"{server} does not say whether it syncs every write", cure)
    if fsync != "always":
        found = f"{server} has appendfsync {fsync}: a power cut loses confirmed events"
        return Finding("warning", found, cure)
    return Finding("ok", f"{server} syncs every write to disk")


def _memory(server: str, info: dict[str, Any]) -> list[Finding]:
    findings = []
    if limit := info.get("maxmemory"):
        if info.get("maxmemory_policy", "").startswith("allkeys"):
            cure = "set maxmemory-policy noeviction"
            findings.append(Finding("warning", f"{server} may evict the book", cure))
        if (used := info.get("used_memory", 0)) > _NEARLY_FULL * limit:
            found = f"{server} uses {used / 1e6:,.1f} MB, with a limit of {limit / 1e6:,.1f} MB"
            findings.append(Finding("warning", found, _CURES["maxmemory"]))
    return findings

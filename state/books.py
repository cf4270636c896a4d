"""The books that a Redis holds."""

import re

import redis

from .cluster import connect_to, shards
from .connection import Database

_FORMAT_KEY = re.compile(r"creditstream:\{([^}]*)\}:format")


def stored_books(database: Database) -> list[str]:
    """Every book in the same Redis, or on any node of its cluster. It blocks."""
    with database.reachable():
        nodes = {shard.primary for shard in shards(database.url) or ()}
        clients = [connect_to(database.url, node) for node in nodes or [None]]
        return sorted({name for client in clients for name in _books_on(client)})


def _books_on(client: redis.Redis) -> list[str]:
    with client:
        keys = client.scan_iter("creditstream:{*}:format", count=10_000)
        found = [_FORMAT_KEY.fullmatch(key.decode(errors="replace")) for key in keys]
    return [match[1] for match in found if match]

"""A running service, seen through HTTP and fed through Redis."""

import contextlib
import json
import re

import httpx
import redis

from .servers import endpoints, eventually

BOOK = "/api/books/main"


class Api:
    def __init__(self, service, folder, redis_url=None, **options):
        self.service = service
        self.folder = folder
        self.url = re.search(r"HTTP at (http://[0-9.:]+)", service.log)[1]
        self.http = httpx.Client(base_url=self.url, timeout=60, trust_env=False, **options)
        self.redis = redis.Redis.from_url(redis_url or endpoints(folder)[0])

    def get(self, path, **params):
        response = self.http.get(f"{BOOK}/{path}", params=params or None)
        assert response.status_code == 200, response.text
        return response.json()

    def keys(self, kind, **params):
        return [item["key"] for item in self.get(kind, limit=1000, **params)["items"]]

    def send(self, *events):
        """Return once they are applied."""
        self.redis.xadd("creditstream:{main}:in", {"event": json.dumps(events)})
        eventually(self._has_caught_up)

    def _has_caught_up(self):
        status = self.get("status")
        waiting = [status[name] for name in ("inbox", "backlog", "lag_seconds")]
        return not any(waiting) and not status["outbox"]["owed"]

    @contextlib.contextmanager
    def stream(self, headers=None, **params):
        with self.http.stream("GET", f"{BOOK}/events", params=params, headers=headers) as response:
            assert response.headers["content-type"].startswith("text/event-stream")
            yield _events(response.iter_text())


def _events(texts):
    pending = ""
    for text in texts:
        *blocks, pending = (pending + text).split("\n\n")
        for block in blocks:
            fields = dict(line.split(": ", 1) for line in block.split("\n"))
            if "data" in fields:
                yield fields.get("event", "result"), fields["id"], json.loads(fields["data"])

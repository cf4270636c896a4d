"""The service's readiness, as the HTTP thread sees it."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol


class Connected(Protocol):
    @property
    def connected(self) -> bool: ...

    @property
    def is_restarting(self) -> bool: ...


@dataclass
class Health:
    service: Connected
    stop: asyncio.Event
    #: The books that this process runs.
    books: Callable[[], list[str]]
    loaded: bool = False
    #: Why an embedded server is down, by its name.
    outages: dict[str, str] = field(default_factory=dict)
    started: float = field(default_factory=time.monotonic)

    @property
    def trouble(self) -> str | None:
        """Why the service is not ready, if it is not."""
        if self.stop.is_set():
            return "the service is stopping"
        if down := self.outages.copy():
            return f"the embedded {min(down)} is down; the log has the cause"
        if not self.loaded:
            return "the book is being loaded"
        if self.service.is_restarting:
            return "the book's process has ended, and is being started again"
        return None if self.service.connected else "the broker or Redis cannot be reached"

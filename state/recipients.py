"""Where a commit puts its results."""

from collections.abc import Sequence
from typing import Any, Protocol

from ..engine.service.protocol import Encoded


class Recipient(Protocol):
    """Somewhere in Redis that results go, as part of the commit."""

    def add(self, transaction: Any, results: Sequence[Encoded]) -> None: ...

    async def has_room(self) -> bool: ...

"""Pauses between tries at a receiver that is failing."""

import time

from ..engine.errors import Unavailable

_FIRST_SECONDS = 0.5


class Pauses:
    """They double, up to ``longest`` seconds."""

    def __init__(self, receiver: str, longest: float) -> None:
        self._receiver = receiver
        self._longest = longest
        self._seconds = self._not_before = 0.0
        self._cause = ""

    def check(self) -> None:
        """Raise the last failure again while its pause lasts."""
        if time.monotonic() < self._not_before:
            raise self._unavailable()

    def failed(self, cause: str, asked: float = 0.0) -> Unavailable:
        """Begin a pause of at least ``asked`` seconds, and return the error to raise."""
        self._seconds = min(2 * self._seconds or _FIRST_SECONDS, self._longest)
        self._not_before = time.monotonic() + max(self._seconds, asked)
        self._cause = cause
        return self._unavailable()

    def passed(self) -> None:
        self._seconds = 0.0

    def _unavailable(self) -> Unavailable:
        return Unavailable(f"{self._receiver} is unavailable: {self._cause}")

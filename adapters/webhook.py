"""Alerts out to an HTTP receiver."""

import asyncio
import datetime as dt
import hashlib
import hmac
import http.client
import logging
import urllib.request
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager
from email.utils import parsedate_to_datetime
from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, field_validator

from ..engine.core.alert_ledger import is_retracted_by_upgrade
from ..engine.results import Alert
from ..engine.service.ports import Outgoing
from ..engine.settings.base import Section
from ..state.alert_queue import rank_of
from .pauses import Pauses

log = logging.getLogger(__name__)

_TIMEOUT_SECONDS = 10
_LONGEST_PAUSE_SECONDS = 60.0
_LONGEST_ASKED_SECONDS = 3600.0
_LOOPBACK = ("localhost", "127.0.0.1", "::1")
# These refuse the one alert. Any other answer, such as 401 or 404, would meet the next one too.
_REFUSALS = (400, 409, 413, 422)


class WebhookSettings(Section):
    """The URL often holds a token, so it is never shown."""

    url: str | None = Field(default=None, repr=False)
    secret: str | None = Field(default=None, repr=False)
    severity: Literal["info", "warning", "critical"] = "info"

    @field_validator("url")
    @classmethod
    def _is_http(cls, url: str | None) -> str | None:
        if url is not None and not _is_plain_http(url):
            raise ValueError("must look like https://host[:port]/path, with no user or spaces")
        return url

    def pages(self, alert: Alert) -> bool:
        """Whether the alert, taken alone, is one to post. The outbox also knows what it posted."""
        is_grave = rank_of(alert.severity) >= rank_of(self.severity)
        # An upgrade lowers its retractions to info, yet their alerts may have been posted.
        return not alert.history and (is_grave or is_retracted_by_upgrade(alert))


def _is_plain_http(url: str) -> bool:
    try:
        parts = urlsplit(url)
        addressed = bool(parts.hostname) and parts.port != 0 and parts.username is None
    except ValueError:
        return False
    legible = url.isascii() and url.isprintable() and " " not in url
    return addressed and legible and parts.scheme in ("http", "https")


class Webhook:
    """POSTs each alert until the receiver takes it. Redirects are not followed.

    ``on_refusal`` takes the pause that the receiver asks for.
    """

    def __init__(self, url: str, secret: str | None, on_refusal: Callable[[float], None]) -> None:
        self._url = url
        self._on_refusal = on_refusal
        self._opener = _opener(urlsplit(url).hostname)
        self._secret = secret
        self._pauses = Pauses(f"the webhook at {urlsplit(url).netloc}", _LONGEST_PAUSE_SECONDS)

    @asynccontextmanager
    async def connect(self) -> AsyncIterator[Self]:
        self._pauses.check()
        yield self

    async def publish(self, messages: Sequence[Outgoing]) -> None:
        for message in messages:
            try:
                status, asked = await asyncio.to_thread(self._post, message.payload)
            except (OSError, http.client.HTTPException) as error:
                cause = getattr(error, "reason", error)
                if str(cause).startswith("Tunnel connection failed"):
                    raise self._pauses.failed(f"its proxy says: {cause}") from None
                raise self._pauses.failed(
                    getattr(cause, "strerror", None) or type(cause).__name__
                ) from None
            if status in _REFUSALS:
                log.error("the webhook refused alert %s with %d; it is kept", message.key, status)
                self._on_refusal(asked)
            elif not 200 <= status < 300:
                raise self._pauses.failed(f"it answered {status}", asked)
            self._pauses.passed()

    def _post(self, body: bytes) -> tuple[int, float]:
        """The status, and the pause asked for."""
        headers = {
            "Content-Type": "application/json",
            "User-Agent": "creditstream",
            # Of the body, since a revised or retracted alert keeps its key.
            "Idempotency-Key": hashlib.sha256(body).hexdigest(),
        }
        if self._secret:
            signature = hmac.new(self._secret.encode(), body, "sha256").hexdigest()
            headers["X-Creditstream-Signature"] = f"sha256={signature}"
        request = urllib.request.Request(self._url, body, headers)
        with self._opener.open(request, timeout=_TIMEOUT_SECONDS) as answer:
            return answer.status, _seconds_asked(answer.headers.get("Retry-After", ""))


def _opener(host: str | None) -> urllib.request.OpenerDirector:
    """It uses the environment's proxies, and returns every answer as it is."""
    proxies = urllib.request.getproxies()
    if host in _LOOPBACK and "no" not in proxies:
        proxies = {}
    opener = urllib.request.OpenerDirector()
    opener.add_handler(urllib.request.ProxyHandler(proxies))
    opener.add_handler(urllib.request.HTTPHandler())
    opener.add_handler(urllib.request.HTTPSHandler())
    opener.add_handler(urllib.request.UnknownHandler())
    return opener


def _seconds_asked(retry_after: str) -> float:
    """The header holds seconds or a date."""
    try:
        if retry_after.strip().isdecimal():
            seconds = float(retry_after)
        else:
            when = parsedate_to_datetime(retry_after)
            when = when if when.tzinfo else when.replace(tzinfo=dt.UTC)
            seconds = (when - dt.datetime.now(dt.UTC)).total_seconds()
    except (ValueError, OverflowError):
        return 0.0
    return min(max(seconds, 0.0), _LONGEST_ASKED_SECONDS)

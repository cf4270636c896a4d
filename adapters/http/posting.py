"""Who may post, and how much.

Every request that is not a GET counts as a write, unless it is one of the questions listed here,
so a new route is guarded from the start.
"""

import asyncio
import math
import re
import time
from typing import Literal
from urllib.parse import urlsplit

from fastapi import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ...engine.messages import MAX_MESSAGE_BYTES
from ..config import Config
from .address import is_loopback
from .tokens import bearer_of, same

MOST_OTHER_BYTES = 2**20
BURST_SECONDS = 5
MOST_AT_ONCE = 32
MOST_FILES_AT_ONCE = 4
PAUSE_SECONDS = 30.0
_QUESTIONS = ("price", "what-if")
_ROUTE = re.compile(r"/api/books/[^/]+/([^/]+)/?")
_PROXY_HEADER = re.compile(r"via|.*forwarded.*|.*-(real|client|connecting)-ip")

Writing = Literal["open", "token", "off"]


def writing_under(config: Config) -> Writing:
    if not config.http_writes or (config.http_token and not config.http_write_token):
        return "off"
    return "token" if config.http_write_token else "open"


class _Allowance:
    """A token bucket."""

    def __init__(self, per_second: float) -> None:
        self._rate = per_second
        self._left = self._most = max(per_second * BURST_SECONDS, 1.0)
        self._counted = time.monotonic()

    def take(self) -> float:
        """Zero, or the seconds until there is one to take."""
        now = time.monotonic()
        self._left = min(self._most, self._left + (now - self._counted) * self._rate)
        self._counted = now
        if self._left < 1:
            return (1 - self._left) / self._rate
        self._left -= 1
        return 0.0


class PostGuard:
    """It stands behind ``AccessControl``, and refuses before a body is read wherever it can."""

    def __init__(self, app: ASGIApp, config: Config) -> None:
        self._app = app
        self._config = config
        self._most_bytes = {"events": MAX_MESSAGE_BYTES, "files": config.http_max_file_bytes}
        # Apart, so that readers cannot use up what writers need.
        self._allowances = {
            kind: _Allowance(config.http_posts_per_second)
            for kind in ("questions", "writes", "files")
        }
        self._open = dict.fromkeys(self._allowances, 0)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["method"] in ("GET", "HEAD"):
            return await self._app(scope, receive, send)
        request, found = Request(scope), _ROUTE.fullmatch(scope["path"])
        route = found[1] if found else ""
        kind = "questions" if route in _QUESTIONS else "files" if route == "files" else "writes"
        most_bytes = self._most_bytes.get(route, MOST_OTHER_BYTES)
        refusal = (
            _check_site(request)
            or (None if kind == "questions" else self._check_writer(request))
            or _check_body(request, most_bytes)
            or self._check_rate(kind)
        )
        if refusal:
            return await refusal(scope, receive, send)
        self._open[kind] += 1
        try:
            await self._app(scope, _bounded(receive, most_bytes), send)
        finally:
            self._open[kind] -= 1

    def _check_writer(self, request: Request) -> Response | None:
        config = self._config
        if not config.http_writes:
            return _refusal(403, "writing is switched off here; see the setting http_writes")
        if token := config.http_write_token:
            if same(bearer_of(request), token):
                return None
            detail = "writing needs the write token, as 'Authorization: Bearer TOKEN'"
            # Whoever has got this far past a read token is known, and not allowed.
            if config.http_token:
                return _refusal(403, f"{detail}; the read token does not allow it")
            return _refusal(401, detail, {"WWW-Authenticate": "Bearer"})
        if config.http_token:
            return _refusal(403, "the read token does not allow writing; set http_write_token")
        if _is_relayed(request):
            return _refusal(403, "writing through a proxy needs a token; set http_write_token")
        return None

    def _check_rate(self, kind: str) -> Response | None:
        most = MOST_FILES_AT_ONCE if kind == "files" else MOST_AT_ONCE
        if self._open[kind] >= most:
            detail = f"the limit is {most} {kind} at a time; send again shortly"
            return _refusal(429, detail, {"Retry-After": "1"})
        if seconds := self._allowances[kind].take():
            detail = (
                f"the limit is {self._config.http_posts_per_second:g} {kind} a second "
                "(http_posts_per_second); send again shortly"
            )
            return _refusal(429, detail, {"Retry-After": str(math.ceil(seconds))})
        return None


def _check_site(request: Request) -> Response | None:
    """A browser says where a page is from. Other clients send neither header."""
    headers = request.headers
    if site := headers.get("sec-fetch-site"):
        is_ours = site in ("same-origin", "none")
    elif (origin := headers.get("origin")) is not None:
        is_ours = _host_of(origin) == headers.get("host", "").lower()
    else:
        is_ours = True
    return None if is_ours else _refusal(403, "another site's page cannot post to this service")


def _is_relayed(request: Request) -> bool:
    """A proxy may add no header: nginx, left alone, shows only by speaking HTTP/1.0.

    A browser still names the page, which through a proxy is not on loopback.
    """
    if request.scope["http_version"] == "1.0" or any(map(_PROXY_HEADER.fullmatch, request.headers)):
        return True
    page = _host_of(request.headers.get("origin", ""))
    return bool(page) and not is_loopback(re.sub(r":[0-9]*$", "", page).strip("[]"))


def _host_of(origin: str) -> str | None:
    try:
        return urlsplit(origin.lower()).netloc or None
    except ValueError:
        return None


def _check_body(request: Request, most_bytes: int) -> Response | None:
    if request.headers.get("content-encoding", "identity").lower() != "identity":
        return _refusal(415, "send the body with no Content-Encoding; a file may be gzipped")
    length = request.headers.get("content-length", "")
    if length.isdecimal() and int(length) > most_bytes:
        return _refusal(413, _too_large(most_bytes))
    return None


def _bounded(receive: Receive, most_bytes: int) -> Receive:
    """For a body that does not state its length, or that stops coming."""
    size, is_whole = 0, False

    async def receive_within_limits() -> Message:
        nonlocal size, is_whole
        try:
            async with asyncio.timeout(None if is_whole else PAUSE_SECONDS):
                message = await receive()
        except TimeoutError:
            raise HTTPException(408, f"the body stopped coming for {PAUSE_SECONDS:g} s") from None
        size += len(message.get("body", b""))
        is_whole = not message.get("more_body")
        if size > most_bytes:
            raise HTTPException(413, _too_large(most_bytes))
        return message

    return receive_within_limits


def _too_large(most_bytes: int) -> str:
    return f"the body is over this route's limit of {most_bytes:,} bytes; send it in parts"


def _refusal(status: int, detail: str, headers: dict[str, str] | None = None) -> Response:
    return JSONResponse({"detail": detail}, status, headers)

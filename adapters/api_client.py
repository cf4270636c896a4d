"""Calls the HTTP API of a running service: at the URL in the config, or else the local one."""

import asyncio
import datetime as dt
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, urlsplit

from pydantic_core import to_json

from ..engine.errors import CreditstreamError, Unavailable
from ..engine.events import Event
from ..engine.messages import MAX_MESSAGE_BYTES
from ..engine.results import BondResult, Result, parse_result
from ..engine.results.changes import Changes
from ..engine.results.valuation import WhatIf
from .config import Config
from .discovery import find
from .http.address import is_loopback
from .posts import Posted, PostedFiles
from .remote import check_kind

if TYPE_CHECKING:
    import httpx

_CONNECT_SECONDS, _ANSWER_SECONDS = 10.0, 600.0


class NotAllowed(CreditstreamError):
    """The token is missing or wrong, or writing is off."""


class ApiClient:
    """A request that meets a limit or an outage is sent again for up to ``receipt_seconds``."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._http: httpx.AsyncClient | None = None

    async def close(self) -> None:
        http, self._http = self._http, None
        if http:
            await http.aclose()

    async def post(self, events: Sequence[Event], wait: bool) -> Posted:
        whole, messages = Posted(accepted=0, rejected=[], rejected_count=0), [*_messages(events)]
        for number, (first, message) in enumerate(messages, start=1):
            parameters = {"wait": wait and number == len(messages)}
            part = Posted.model_validate_json(
                await self._write("events", parameters, content=message)
            )
            whole.accepted += part.accepted
            whole.rejected_count += part.rejected_count
            whole.applied = part.applied
            for one in part.rejected:
                one.item = first + (one.item or 0)
                one.payload = events[one.item].to_json()
                whole.rejected.append(one)
        return whole

    async def post_files(self, paths: Sequence[Path], parameters: Mapping[str, Any]) -> PostedFiles:
        files = [("file", (path.name, await asyncio.to_thread(path.read_bytes))) for path in paths]
        return PostedFiles.model_validate_json(await self._write("files", parameters, files=files))

    async def price(self, bond: Event | Mapping[str, Any], as_of: dt.date | None) -> BondResult:
        body = to_json(dict(bond)) if isinstance(bond, Mapping) else bond.to_json().encode()
        return BondResult.model_validate_json(await self._ask("price", {"as_of": as_of}, body))

    async def what_if(self, arguments: Mapping[str, Any], as_of: dt.date | None) -> WhatIf:
        answer = await self._ask("what-if", {"as_of": as_of}, to_json(arguments))
        return WhatIf.model_validate_json(answer)

    async def changes(self, parameters: Mapping[str, Any]) -> Changes:
        return Changes.model_validate_json(await self._ask("changes", parameters))

    async def get(self, kind: str, key: str, as_of: dt.date | None) -> Result | None:
        check_kind(kind)
        # Encoded, or the library would take a key of dots for a step up the path.
        path = f"{kind}/{quote(key, safe='').replace('.', '%2E')}"
        answer = await self._send("GET", path, {"as_of": as_of}, self._read_token)
        if answer.status_code == 404 and f"no {kind} result" in answer.text:
            return None
        return parse_result(_body_of(answer))

    @property
    def _read_token(self) -> str | None:
        return self._config.http_token or self._config.http_write_token

    async def _ask(
        self, path: str, parameters: Mapping[str, Any], body: bytes | None = None
    ) -> bytes:
        method = "GET" if body is None else "POST"
        return _body_of(await self._send(method, path, parameters, self._read_token, content=body))

    async def _write(self, path: str, parameters: Mapping[str, Any], **body: Any) -> bytes:
        token = self._config.http_write_token or self._config.http_token
        return _body_of(await self._send("POST", path, parameters, token, **body))

    async def _send(
        self, method: str, path: str, parameters: Mapping[str, Any], token: str | None, **body: Any
    ) -> "httpx.Response":
        # Imported here, so that the commands that call no service start sooner.
        import httpx

        http = await self._connect()
        given = {name: value for name, value in parameters.items() if value is not None}
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        deadline = time.monotonic() + self._config.receipt_seconds
        while True:
            try:
                answer = await http.request(method, path, params=given, headers=headers, **body)
            except httpx.HTTPError as error:
                await self.close()
                place, cause = http.base_url.netloc.decode(), str(error) or type(error).__name__
                raise Unavailable(f"the service at {place} is unavailable: {cause}") from None
            asked = answer.headers.get("retry-after", "")
            pause = int(asked) if asked.isdecimal() else 1
            if answer.status_code not in (429, 503) or time.monotonic() + pause > deadline:
                return answer
            await asyncio.sleep(pause)

    async def _connect(self) -> "httpx.AsyncClient":
        import httpx

        if self._http is None:
            url, book = await asyncio.to_thread(find_api, self._config)
            self._http = self._http or httpx.AsyncClient(
                base_url=f"{url.rstrip('/')}/api/books/{book}/",
                timeout=httpx.Timeout(_ANSWER_SECONDS, connect=_CONNECT_SECONDS),
                trust_env=not is_loopback(urlsplit(url).hostname or ""),
            )
        return self._http


def find_api(config: Config) -> tuple[str, str]:
    """The service's URL and the book."""
    if url := config.api_url or config.http_url:
        return url, config.book
    # The local service may run another book of the same name.
    if (config.redis or config.mqtt or config.kafka) and not config.data_dir:
        raise CreditstreamError("this goes by HTTP; give the service's --url, or api_url")
    return find(config, "http")


def _messages(events: Sequence[Event]) -> Iterator[tuple[int, bytes]]:
    """Each with the place of its first event."""
    first, lines, size = 0, list[bytes](), 0
    for place, event in enumerate(events):
        line = event.to_json().encode()
        if lines and size + len(line) >= MAX_MESSAGE_BYTES // 4:
            yield first, b"\n".join(lines)
            first, lines, size = place, [], 0
        lines.append(line)
        size += len(line) + 1
    if lines:
        yield first, b"\n".join(lines)


def _body_of(answer: "httpx.Response") -> bytes:
    status = answer.status_code
    if status == 200:
        return answer.content
    try:
        detail = str(answer.json()["detail"])
    except (ValueError, KeyError, TypeError):
        detail = f"the service answered {status} {answer.reason_phrase}"
    if status in (401, 403):
        raise NotAllowed(f"{detail} (a client's settings are http_token and http_write_token)")
    raise (Unavailable if status == 429 or status > 500 else CreditstreamError)(detail)

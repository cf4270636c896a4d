"""Token and host checks, and the security headers of every response."""

import asyncio
import hmac
import re

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from .address import is_loopback
from .context import BookContext
from .tokens import bearer_of, same

PROBES = ("/healthz", "/readyz")
_HEADERS = {
    # plotly sets style attributes, and draws heat maps as data: images.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; font-src 'self' data:; "
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}
_SIGN_IN = """<!doctype html><html lang="en"><meta charset="utf-8"><title>creditstream</title>
<meta name="viewport" content="width=device-width"><meta name="color-scheme" content="light dark">
<link rel="icon" href="data:,">
<form style="font: 16px system-ui; width: fit-content; margin: 20vh auto"><h1>creditstream</h1>
<p>{}</p><input name="token" type="password" aria-label="Token" autofocus required>
<button>Open</button></form></html>"""


class AccessControl:
    def __init__(self, app: ASGIApp, context: BookContext) -> None:
        self._app = app
        self._root_context = context
        self._token = context.config.http_token or ""
        # Browsers share cookies between a host's ports, so it is not the token itself.
        self._pass = hmac.new(self._token.encode(), b"cookie", "sha256").hexdigest()
        self._cookie = f"creditstream-{(context.config.http or '').rpartition(':')[2]}"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                self._root_context.responses[message["status"]] += 1
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        check = self._check_token if self._token else _check_host
        answer = None if scope["path"] in PROBES else check(Request(scope))
        try:
            await (answer or self._app)(scope, receive, send_with_headers)
        except asyncio.CancelledError:
            # uvicorn would log each request that the shutdown ends as a failure.
            if not self._root_context.closing:
                raise

    def _check_token(self, request: Request) -> Response | None:
        """A refusal or a sign-in response, or None to let the request through."""
        bearer, write_token = bearer_of(request), self._root_context.config.http_write_token
        in_url, home = request.query_params.get("token", ""), request.scope["path"] == "/"
        if same(in_url, self._token):
            return self._sign_in(request) if home else None
        if same(bearer, self._token) or same(bearer, write_token):
            return None
        if same(request.cookies.get(self._cookie, ""), self._pass):
            return None
        challenge = {"WWW-Authenticate": "Bearer"}
        if home:
            prompt = "That is not the token." if in_url else "Enter this service's token."
            return HTMLResponse(_SIGN_IN.format(prompt), 401, challenge)
        detail = "send this service's token, as 'Authorization: Bearer TOKEN' or ?token=TOKEN"
        return JSONResponse({"detail": detail}, 401, challenge)

    def _sign_in(self, request: Request) -> Response:
        """Move the token out of the address bar."""
        response = RedirectResponse("./", 303)
        secure = request.scope["scheme"] == "https"
        response.set_cookie(self._cookie, self._pass, httponly=True, samesite="lax", secure=secure)
        return response


def _check_host(request: Request) -> Response | None:
    """Refuse other host names, which a web page could point at loopback (DNS rebinding)."""
    host = re.sub(r":[0-9]*$", "", request.headers.get("host", "").lower()).strip("[]")
    if is_loopback(host):
        return None
    detail = "with no token this service answers only to localhost; set http_token for other names"
    return JSONResponse({"detail": detail}, 400)

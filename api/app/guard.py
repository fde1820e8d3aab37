"""Only the page that was launched may use the app, and that page may reach nothing else.

The token begins every path. A cookie would not do, since browsers send it to every port of the same host.
"""

import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from allee.data.limits import LIMITS

LOOPBACK = "127.0.0.1"
_REFUSED = "This page is private. Open the whole address that `allee app` printed when it started."


class Guard:
    """Checks the token, Host, Origin and size of every request before `application` sees it."""

    def __init__(self, application: ASGIApp, token: str, port: int) -> None:
        self._application = application
        self._token = token
        suffix = "" if port == 80 else f":{port}"
        self._hosts = (LOOPBACK + suffix, "localhost" + suffix)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._application(scope, receive, send)
            return
        headers = Headers(scope=scope)

        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in _policy(headers["host"]).items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        answer = self._own_answer(scope, headers)
        if answer is None:
            await self._application({**scope, "root_path": f"/{self._token}"}, receive, send_with_policy)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})  # before the handshake, this is a 403
        else:
            await answer(scope, receive, send)

    def _own_answer(self, scope: Scope, headers: Headers) -> Response | None:
        """The refusal or redirection that a request gets here, or None if it may go on to the application."""
        token, slash, _ = scope["path"].removeprefix("/").partition("/")
        host = headers.get("host")
        origin = headers.get("origin")
        only_reads = scope.get("method") in ("GET", "HEAD")
        from_the_page = origin == f"http://{host}" or (origin is None and only_reads)
        has_token = secrets.compare_digest(token.encode(), self._token.encode())
        if not (has_token and host in self._hosts and from_the_page):
            return PlainTextResponse(_REFUSED, 403)
        if not slash:  # without it, the page's relative addresses would lose the token
            return RedirectResponse(f"/{self._token}/")
        if "transfer-encoding" in headers:
            return PlainTextResponse("An upload must state its length.", 411)
        if int(headers.get("content-length", 0)) > LIMITS["file_bytes"].most:
            return PlainTextResponse("The file is too large.", 413)
        return None


def _policy(host: str) -> dict[str, str]:
    """The headers that keep a page from reaching any other address, and from being cached or framed."""
    sources = (
        f"default-src 'self'; connect-src 'self' ws://{host}; img-src 'self' data:; style-src 'self' 'unsafe-inline'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    )
    return {
        "content-security-policy": sources,
        "cache-control": "no-store",
        "referrer-policy": "same-origin",
        "x-content-type-options": "nosniff",
    }

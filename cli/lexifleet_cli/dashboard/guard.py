"""Who may ask, and the headers that every answer has."""

import base64
import ipaddress
import secrets
from collections.abc import Iterable
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

# The bars of a plan are placed by `style` attributes.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; style-src-attr 'unsafe-inline'; img-src 'self';"
    " connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Guard:
    """The `Host` is checked since a web site could point a name of its own at this computer, and then read the pages.

    It cannot do that with a bare address.
    """

    def __init__(self, app: ASGIApp, names: Iterable[str], password: str | None, takes_any_address: bool) -> None:
        self._app = app
        self._names = {"localhost", *map(str.lower, names)}
        self._password = password
        self._takes_any_address = takes_any_address

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        await (self._refusal(Headers(scope=scope)) or self._app)(scope, receive, send_with_headers)

    def _refusal(self, headers: Headers) -> Response | None:
        if not self._is_our_host(headers.get("host", "")):
            return PlainTextResponse("This is not a name of the dashboard. --allow-host NAME makes it one.\n", 400)
        if not self._has_password(headers.get("authorization", "")):
            challenge = {"WWW-Authenticate": 'Basic realm="lexifleet", charset="UTF-8"'}
            return PlainTextResponse("The dashboard needs its password, with any user name.\n", 401, challenge)
        return None

    def _is_our_host(self, header: str) -> bool:
        try:
            name = urlsplit(f"//{header}").hostname or ""
            return name in self._names or ipaddress.ip_address(name).is_loopback or self._takes_any_address
        except ValueError:
            return False

    def _has_password(self, header: str) -> bool:
        if self._password is None:
            return True
        scheme, _, encoded = header.partition(" ")
        try:
            _, _, given = base64.b64decode(encoded).partition(b":")
        except ValueError:
            return False
        wanted = self._password.encode(errors="surrogateescape")
        return scheme.lower() == "basic" and secrets.compare_digest(given, wanted)

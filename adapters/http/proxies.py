"""Tells a request from this machine from one that a proxy passed on, and serves under a prefix."""

import ipaddress
from functools import lru_cache
from urllib.parse import unquote, urlsplit

from fastapi import Request
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_FORWARDING_PREFIXES = (b"x-forwarded", b"x-original-", b"x-envoy-", b"cf-", b"tailscale-")
_FORWARDING_HEADERS = frozenset(
    (b"forwarded", b"via", b"x-real-ip", b"x-client-ip", b"true-client-ip", b"cdn-loop")
)


@lru_cache(maxsize=16)
def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


@lru_cache(maxsize=16)
def names_loopback(address: str) -> bool:
    """Whether a URL is on this machine."""
    try:
        parts = urlsplit(address)
    except ValueError:
        return False
    return is_loopback(parts.hostname or "") and "@" not in parts.netloc


def sign_of_proxy(request: Request) -> str | None:
    """What shows that the request was passed on. A proxy need not leave any sign."""
    if request.scope["http_version"] == "1.0":
        return "it uses HTTP/1.0, as nginx does"
    for name, _ in request.scope["headers"]:
        if name in _FORWARDING_HEADERS or name.startswith(_FORWARDING_PREFIXES):
            return "it has a header that proxies add"
    if request.client and not is_loopback(request.client.host):
        return "it comes from another machine"
    # A browser that really calls loopback from another site's page says that it does.
    page = request.headers.get("referer")
    if page and not names_loopback(page) and request.headers.get("sec-fetch-site") != "cross-site":
        return "the browser knows the daemon by another address"
    return None


class UnderPrefix:
    """Serves each route under the public URL's path too, and puts that path in `Location`."""

    def __init__(self, app: ASGIApp, prefix: str) -> None:
        self._app = app
        self._prefix = prefix

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_prefix(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                if location := headers.get("location"):
                    headers["location"] = self._prefix + location
            await send(message)

        await self._app({**scope, "root_path": unquote(self._prefix)}, receive, send_with_prefix)

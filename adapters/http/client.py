"""Talks to a daemon."""

import http.client
import json
import time
from typing import Any
from urllib.parse import quote, urlsplit

from domain.documents.json import dump_text
from domain.events import Event

ATTEMPTS = 6


class NotSent(Exception):
    pass


class Client:
    """Follows no redirect and uses no proxy, so the token goes to the given address alone."""

    def __init__(self, url: str, token: str | None) -> None:
        try:
            parts = urlsplit(url)
            kind = {"http": http.client.HTTPConnection, "https": http.client.HTTPSConnection}[
                parts.scheme
            ]
            self._connection = kind(parts.hostname or "", parts.port, timeout=150)
        except (KeyError, ValueError, http.client.InvalidURL):
            raise NotSent("the address must be like http://127.0.0.1:8080") from None
        if token and not (token.isascii() and token.isprintable()):
            raise NotSent("the token holds characters that no token has")
        self._base = parts.path.rstrip("/")
        self._headers = {"Content-Type": "application/json"} | (
            {"Authorization": f"Bearer {token}"} if token else {}
        )

    def send(self, agency: str, event: Event, wait: bool) -> Any:
        return self.post(
            f"/{quote(agency, safe='')}/events?wait={str(wait).lower()}", dump_text(event)
        )

    def get(self, route: str) -> Any:
        return self._call("GET", route, None)

    def post(self, route: str, body: str) -> Any:
        return self._call("POST", route, body.encode())

    def _call(self, method: str, route: str, body: bytes | None) -> Any:
        """Tries again while the daemon is busy or away, which is safe: a repeat changes nothing."""
        path = f"{self._base}/v1/agencies{route}"
        for attempt in range(ATTEMPTS):
            time.sleep(0.1 * (2**attempt - 1))
            try:
                self._connection.request(method, path, body, self._headers)
                response = self._connection.getresponse()
                answer = json.loads(response.read())
            except (OSError, http.client.HTTPException, ValueError) as error:
                self._connection.close()
                cause = f"no answer from Homeround: {error}"
                continue
            if response.status < 300:
                return answer
            cause = f"{response.status}: {answer.get('detail') if isinstance(answer, dict) else ''}"
            if response.status not in (429, 503):
                break
        raise NotSent(cause)

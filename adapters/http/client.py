"""Talks to a running daemon, for the commands that take `--url`."""

import json
import ssl
import time
from datetime import date
from typing import Any, Self
from urllib.parse import quote, urlsplit

import httpx

from domain.cycles import Cycle
from domain.documents.json import JsonObject, dump_text, load
from domain.documents.responses.lists import AgencyList, VisitList
from domain.documents.responses.people import Directory
from domain.documents.responses.rosters import StaffingProposal
from domain.events import Event
from domain.fields import STORED, Instant, Weekday, response

ATTEMPTS = 6
FIRST_PAUSE_SECONDS = 0.1
TIMEOUT_SECONDS = 150
_BUSY = (httpx.codes.TOO_MANY_REQUESTS, httpx.codes.SERVICE_UNAVAILABLE)


class NotSent(Exception):
    """The daemon could not be reached, or refused the request."""


@response
class _WeekSettings:
    week_starts: Weekday
    cycle: Cycle | None = None


@response
class AgencyClock:
    """The part of an overview that says what time it is at the agency, and when its weeks start."""

    now: Instant
    settings: _WeekSettings


class Client:
    """Follows no redirect and uses no proxy, so the token goes to the given address alone."""

    def __init__(self, url: str, token: str | None) -> None:
        self._agencies_url = _agencies_url(url)
        headers = {"Content-Type": "application/json"}
        if token:
            if not (token.isascii() and token.isprintable()):
                raise NotSent("the token holds characters that no token has")
            headers["Authorization"] = f"Bearer {token}".rstrip()
        self._http = httpx.Client(
            headers=headers,
            timeout=TIMEOUT_SECONDS,
            verify=_tls_context(self._agencies_url),
            trust_env=False,
            follow_redirects=False,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._http.close()

    def send(self, agency_id: str, event: Event, wait: bool) -> Any:
        """The answer's JSON, as it came: with `wait` the decision, and otherwise a receipt."""
        route = _route(agency_id, f"events?wait={str(wait).lower()}")
        return self._call("POST", route, dump_text(event))

    def agency_ids(self) -> tuple[str, ...]:
        return load(AgencyList, self._call("GET", "")).agencies

    def clock(self, agency_id: str) -> AgencyClock:
        return load(AgencyClock, self._call("GET", _route(agency_id, "overview")), STORED)

    def people(self, agency_id: str) -> Directory:
        return load(Directory, self._call("GET", _route(agency_id, "people")), STORED)

    def visits(self, agency_id: str, first_day: date, last_day: date) -> VisitList:
        route = _route(agency_id, f"visits?from={first_day}&to={last_day}")
        return load(VisitList, self._call("GET", route), STORED)

    def preview_staffing(self, agency_id: str, request: JsonObject) -> StaffingProposal:
        answer = self._call("POST", _route(agency_id, "staffing/previews"), json.dumps(request))
        return load(StaffingProposal, answer, STORED)

    def _call(self, method: str, route: str, body: str | None = None) -> Any:
        """Tries again while the daemon is busy or away, which is safe: a repeat changes nothing."""
        for attempt in range(ATTEMPTS):
            time.sleep(FIRST_PAUSE_SECONDS * (2**attempt - 1))
            try:
                reply = self._http.request(method, self._agencies_url + route, content=body)
                answer = reply.json()
            except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
                cause = f"no answer from Homeround: {error}"
                continue
            if reply.is_success:
                return answer
            detail = answer.get("detail") if isinstance(answer, dict) else ""
            cause = f"{reply.status_code}: {detail}"
            if reply.status_code not in _BUSY:
                break
        raise NotSent(cause)


def _route(agency_id: str, rest: str) -> str:
    return f"/{quote(agency_id, safe='')}/{rest}"


def _agencies_url(url: str) -> str:
    """A user name and password in the address are left out: they would take the token's place."""
    try:
        parts = urlsplit(url)
        if parts.scheme in ("http", "https") and parts.hostname:
            origin = httpx.URL(scheme=parts.scheme, host=parts.hostname, port=parts.port)
            return f"{origin}{parts.path.rstrip('/')}/v1/agencies"
    except (ValueError, httpx.InvalidURL):
        pass
    raise NotSent("the address must be like http://127.0.0.1:8080")


def _tls_context(url: str) -> ssl.SSLContext:
    """Trusts the system's certificates, where httpx would trust a list of its own.

    Loading them takes a while, so for plain HTTP the context trusts none.
    """
    if url.startswith("https:"):
        return ssl.create_default_context()
    return ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)

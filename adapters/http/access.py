"""Who may do what.

A route that takes a `Readable` or `Writable` agency, or a `Caller`, runs only for a caller who
is allowed to.
"""

from typing import Annotated

from fastapi import Depends, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from fastapi.security.base import SecurityBase

from adapters.http.errors import Refused
from adapters.http.proxies import names_loopback, sign_of_proxy
from adapters.sql.tokens import Grant, Tokens, digest
from daemon.ports import Unavailable, UnknownAgency, could_be_agency_id

LOCAL = Grant("", "local", agency=None, can_write=True)
"""Anyone on this machine, for as long as no token has been created."""
MOST_QUOTED_CHARACTERS = 60

_GRANT_KEY = "homeround.grant"
_BEARER = HTTPBearer(auto_error=False)
_Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]


def sender_of(grant: Grant) -> str:
    """The name under which a caller's events are stored."""
    return f"token:{grant.id}:{grant.name}" if grant.id else grant.name


class Gate:
    """Finds out what the caller of a request is allowed.

    `exposed` is for a daemon that listens beyond loopback, and so never goes without tokens.
    """

    def __init__(self, tokens: Tokens, exposed: bool, public_url: str | None = None) -> None:
        self.public_url = public_url
        self._tokens = tokens
        self._needs_token = exposed
        self._last_grants: dict[str, Grant] = {}
        """By the digest of its secret: what each reader of metrics was last allowed."""
        self.answers_at_once = tokens.is_local
        """Whether a look-up is too quick to be worth a thread."""

    def grant_for(self, request: Request, secret: str | None) -> Grant:
        """It also notes in `request.state.who` who the caller is, for the access log."""
        self._needs_token = self._needs_token or self._tokens.in_use()
        if not self._needs_token:
            return _local_grant(request)
        if secret and (grant := self._tokens.grant_of(secret)):
            request.state.who = f"token:{grant.id}"
            return grant
        if secret and (revoked_id := self._tokens.id_of(secret)):
            request.state.who = f"token:{revoked_id}"
        raise Refused(401, "unauthorized", "send a valid token, as `Authorization: Bearer TOKEN`")

    def address_for(self, request: Request) -> str | None:
        """The URL at which this caller reaches the daemon, where that is known."""
        if self.public_url:
            return self.public_url
        address = _address_asked(request)
        return address if names_loopback(address) and not sign_of_proxy(request) else None

    def grant_in_an_outage(self, request: Request, secret: str | None) -> Grant:
        """For metrics, which matter most when the database is down: the last answer then stands."""
        key = digest(secret or "")
        try:
            grant = self.grant_for(request, secret)
        except Unavailable:
            if not self._needs_token:
                return _local_grant(request)
            if key not in self._last_grants:
                raise
            return self._last_grants[key]
        except Refused:
            self._last_grants.pop(key, None)
            raise
        self._last_grants[key] = grant
        return grant


def _local_grant(request: Request) -> Grant:
    """A web page can make a browser call loopback, directly or by pointing its own name there."""
    address = _address_asked(request)
    if not names_loopback(address):
        detail = "without tokens, the Host header must be a loopback name"
        raise Refused(403, "foreign_host", detail)
    other_origin = request.headers.get("origin") not in (None, address)
    other_site = request.headers.get("sec-fetch-site") not in (None, "same-origin", "none")
    if (other_origin or other_site) and request.method not in ("GET", "HEAD"):
        raise Refused(403, "cross_site", "without tokens, other sites cannot write")
    if sign := sign_of_proxy(request):
        detail = (
            f"without tokens, a request may not come through a proxy, and {sign}: "
            "run `homeround token create`, and send that token"
        )
        raise Refused(403, "forwarded", detail)
    request.state.who = LOCAL.name
    return LOCAL


def _address_asked(request: Request) -> str:
    return f"http://{request.headers.get('host', '')}"


class _Check(SecurityBase):
    """A dependency that the OpenAPI document shows as needing a token.

    The checks call each other directly. As dependencies of one another, they would take FastAPI
    longer than it takes to store an event.
    """

    model = _BEARER.model
    scheme_name = _BEARER.scheme_name


class _AnyCaller(_Check):
    async def __call__(self, request: Request) -> Grant:
        return await _grant_of(request)


class _MayRead(_Check):
    async def __call__(self, request: Request, agency: str) -> str:
        _require_reach(await _grant_of(request), agency)
        return agency


class _MayWrite(_Check):
    async def __call__(self, request: Request, agency: str) -> str:
        grant = await _grant_of(request)
        _require_reach(grant, agency)
        if not grant.can_write:
            raise Refused(403, "forbidden", "this token can only read")
        return agency


Caller = Annotated[Grant, Depends(_AnyCaller())]
Readable = Annotated[str, Depends(_MayRead())]
"""The id of the agency in the address, which the caller may read."""
Writable = Annotated[str, Depends(_MayWrite())]
"""The id of the agency in the address, which the caller may change."""


async def _grant_of(request: Request) -> Grant:
    """It is looked up once for each request."""
    grant: Grant | None = request.scope.get(_GRANT_KEY)
    if grant is None:
        gate: Gate = request.app.state.gate
        bearer = await _BEARER(request)
        secret = bearer.credentials if bearer else None
        if gate.answers_at_once:
            grant = gate.grant_for(request, secret)
        else:
            grant = await run_in_threadpool(gate.grant_for, request, secret)
        request.scope[_GRANT_KEY] = grant
    return grant


def _require_reach(grant: Grant, agency: str) -> None:
    if grant.agency not in (None, agency):
        raise Refused(403, "forbidden", "this token is for another agency")
    if not could_be_agency_id(agency):
        raise UnknownAgency(ascii(agency[:MOST_QUOTED_CHARACTERS]))


def may_see_metrics(request: Request, bearer: _Bearer) -> None:
    gate: Gate = request.app.state.gate
    grant = gate.grant_in_an_outage(request, bearer.credentials if bearer else None)
    if grant.agency is not None:
        raise Refused(403, "forbidden", "metrics cover every agency, and so must the token")

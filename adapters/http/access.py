"""Who may do what. Every route but the two health checks depends on this."""

import ipaddress
from typing import Annotated
from urllib.parse import urlsplit

from fastapi import Depends, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from adapters.http.errors import HttpError
from adapters.sql.tokens import Grant, Tokens, digest
from daemon.ports import Unavailable, UnknownAgency

LOCAL = Grant("", "local", agency=None, can_write=True)
"""Anyone on this machine, for as long as no token has been created."""

_Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Gate:
    """`exposed` is for a daemon that listens beyond loopback, and so never goes without tokens."""

    def __init__(self, tokens: Tokens, exposed: bool) -> None:
        self._tokens, self._locked = tokens, exposed
        self.answers_at_once = tokens.is_local
        self._last_seen: dict[str, Grant] = {}

    def grant_for(self, request: Request, secret: str | None) -> Grant:
        self._locked = self._locked or self._tokens.in_use()
        if not self._locked:
            _refuse_other_sites(request)
            return LOCAL
        if secret and (grant := self._tokens.grant_of(secret)):
            return grant
        raise HttpError(401, "unauthorized", "send a valid token, as `Authorization: Bearer TOKEN`")

    def grant_in_an_outage(self, request: Request, secret: str | None) -> Grant:
        """For metrics, which matter most when the database is down: the last answer then stands."""
        key = digest(secret or "")
        try:
            grant = self.grant_for(request, secret)
        except Unavailable:
            if not self._locked:
                _refuse_other_sites(request)
                return LOCAL
            if key not in self._last_seen:
                raise
            return self._last_seen[key]
        except HttpError:
            self._last_seen.pop(key, None)
            raise
        self._last_seen[key] = grant
        return grant


def _refuse_other_sites(request: Request) -> None:
    """A web page can make a browser call loopback, directly or by pointing its own name there."""
    host = request.headers.get("host", "")
    try:
        local = is_loopback(urlsplit(f"//{host}").hostname or "")
    except ValueError:
        local = False
    if not local or "@" in host:
        raise HttpError(
            403, "foreign_host", "without tokens, the Host header must be a loopback name"
        )
    origin, site = request.headers.get("origin"), request.headers.get("sec-fetch-site")
    foreign = origin not in (None, f"http://{host}") or site not in (None, "same-origin", "none")
    if foreign and request.method not in ("GET", "HEAD"):
        raise HttpError(403, "cross_site", "without tokens, other sites cannot write")


async def _caller(request: Request, bearer: _Bearer) -> Grant:
    gate: Gate = request.app.state.gate
    secret = bearer.credentials if bearer else None
    if gate.answers_at_once:
        return gate.grant_for(request, secret)
    return await run_in_threadpool(gate.grant_for, request, secret)


Caller = Annotated[Grant, Depends(_caller)]


async def _readable(agency: str, caller: Caller) -> str:
    if caller.agency not in (None, agency):
        raise HttpError(403, "forbidden", "this token is for another agency")
    if not agency.isprintable() or len(agency) > 200:
        raise UnknownAgency(ascii(agency[:60]))
    return agency


Readable = Annotated[str, Depends(_readable)]


async def _writable(agency: Readable, caller: Caller) -> str:
    if not caller.can_write:
        raise HttpError(403, "forbidden", "this token can only read")
    return agency


Writable = Annotated[str, Depends(_writable)]


def may_see_metrics(request: Request, bearer: _Bearer) -> None:
    gate: Gate = request.app.state.gate
    if gate.grant_in_an_outage(request, bearer.credentials if bearer else None).agency is not None:
        raise HttpError(403, "forbidden", "metrics cover every agency, and so must the token")


def sender_of(grant: Grant) -> str:
    return f"token:{grant.id}:{grant.name}" if grant.id else grant.name

"""Calendar feeds: their links, and the feeds themselves."""

from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool

from adapters.exports.icalendar import Whose, calendar
from adapters.http.access import Caller, Readable, Writable, sender_of
from adapters.http.errors import HttpError
from adapters.http.requests import FeedRequest, json_body, read_body
from adapters.sql.feeds import Feed, Feeds
from daemon.runtime.engine import Engine
from domain.documents.json import BadInput, load
from domain.documents.validation import Fault


def feed_routes(engine: Engine, feeds: Feeds) -> APIRouter:
    router = APIRouter(tags=["calendars"])

    def create(agency: str, asked: FeedRequest, creator: str) -> dict[str, Any]:
        if bool(asked.caregiver) == bool(asked.patient):
            raise BadInput([Fault("", "give either `caregiver` or `patient`")])
        whose: Whose = "patient" if asked.patient else "caregiver"
        person = asked.patient or asked.caregiver
        with engine.states.of(agency, "reading") as (state, _):
            if person not in (state.patients if asked.patient else state.caregivers):
                raise HttpError(404, f"unknown_{whose}", f"the agency has no {whose} with this id")
        feed, secret = feeds.create(agency, whose, str(person), creator)
        return _document(feed) | {"path": f"/feeds/{secret}.ics"}

    @router.post(
        "/v1/agencies/{agency}/feeds", status_code=201, openapi_extra=json_body(FeedRequest)
    )
    async def new_link(agency: Writable, caller: Caller, request: Request) -> dict[str, Any]:
        """A link to one person's calendar. Its `path` is the secret, and is given only now."""
        asked = await read_body(request, lambda body: load(FeedRequest, body), 1 << 20)
        return await run_in_threadpool(create, agency, asked, sender_of(caller))

    @router.get("/v1/agencies/{agency}/feeds")
    def links(agency: Readable) -> dict[str, Any]:
        engine.store.version(agency)
        return {"feeds": [_document(feed) for feed in feeds.of(agency)]}

    @router.delete("/v1/agencies/{agency}/feeds/{feed}", status_code=204)
    def revoke(agency: Writable, feed: str) -> None:
        if not (feed.isalnum() and feeds.revoke(agency, feed)):
            raise HttpError(404, "unknown_feed", "the agency has no feed with this id")

    @router.api_route("/feeds/{secret}.ics", methods=["GET", "HEAD"], include_in_schema=False)
    def subscribe(secret: str) -> Response:
        if not (secret.isascii() and (feed := feeds.opened_by(secret))):
            raise HttpError(404, "unknown_feed", "this link is unknown, or has been revoked")
        with engine.states.of(feed.agency, "reading") as (state, version):
            body = calendar(state, version, feed.whose, feed.person)
        return Response(body, media_type="text/calendar", headers={"Cache-Control": "no-store"})

    return router


def _document(feed: Feed) -> dict[str, Any]:
    return {
        "id": feed.id,
        feed.whose: feed.person,
        "created": feed.created,
        "creator": feed.creator,
    }

"""Calendar feeds: their links, and the feeds themselves."""

from datetime import datetime
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Depends, Response
from fastapi.concurrency import run_in_threadpool

from adapters.exports.icalendar import Whose, calendar
from adapters.http.access import Caller, Readable, Writable, sender_of
from adapters.http.answers import MEDIA_TYPES, FileAnswer, answers, as_json
from adapters.http.bodies import MIB, JsonBody, UnreadBody
from adapters.http.errors import HttpError, not_in_agency
from adapters.sql.feeds import Feed, Feeds
from daemon.runtime.engine import Engine
from domain.documents.json import BadInput, load
from domain.documents.responses.errors import ErrorResponse
from domain.documents.responses.feeds import FeedList, FeedResponse, NewFeed
from domain.documents.validation import Fault
from domain.fields import Id, fields_of, record


@record
class FeedRequest:
    """Whose calendar a link is for: give either `caregiver` or `patient`."""

    caregiver: Id | None = None
    patient: Id | None = None


FeedBody = Annotated[UnreadBody, Depends(JsonBody(FeedRequest, MIB))]

_CALENDAR = FileAnswer("One person's visits, as iCalendar.", (MEDIA_TYPES["ics"],))


def feed_routes(engine: Engine, feeds: Feeds) -> APIRouter:
    router = APIRouter(tags=["calendars"])

    def new_feed(agency: str, asked: FeedRequest, creator: str) -> NewFeed:
        person_id = asked.patient or asked.caregiver
        if not person_id or (asked.patient and asked.caregiver):
            raise BadInput([Fault("", "give either `caregiver` or `patient`")])
        whose: Whose = "patient" if asked.patient else "caregiver"
        with engine.states.of(agency, "reading") as (state, _):
            people = state.patients if asked.patient else state.caregivers
            if person_id not in people:
                raise not_in_agency(whose)
        feed, secret = feeds.create(agency, whose, person_id, creator)
        return NewFeed(**fields_of(_describe(feed)), path=f"/feeds/{secret}.ics")

    @router.post("/v1/agencies/{agency}/feeds")
    @answers({201: NewFeed})
    async def create_feed(agency: Writable, caller: Caller, body: FeedBody) -> Response:
        """A link to one person's calendar. Its `path` is the secret, and is given only now."""
        asked = await body.read(partial(load, FeedRequest))
        return as_json(await run_in_threadpool(new_feed, agency, asked, sender_of(caller)), 201)

    @router.get("/v1/agencies/{agency}/feeds")
    @answers({200: FeedList})
    def list_feeds(agency: Readable) -> Response:
        """The links, without their secret paths."""
        engine.store.version(agency)  # fails for an unknown agency
        return as_json(FeedList(feeds=tuple(map(_describe, feeds.of(agency)))))

    @router.delete("/v1/agencies/{agency}/feeds/{feed}", status_code=204)
    @answers({204: None})
    def revoke_feed(agency: Writable, feed: str) -> None:
        """Make a link stop working."""
        revoked = feed.isalnum() and feeds.revoke(agency, feed)
        if not revoked:
            raise not_in_agency("feed")

    # Calendar programs also ask with HEAD, which is no operation of its own in the document.
    @router.get("/feeds/{secret}.ics")
    @router.api_route("/feeds/{secret}.ics", methods=["GET", "HEAD"], include_in_schema=False)
    @answers({200: _CALENDAR, 500: ErrorResponse, 503: ErrorResponse})
    def get_calendar(secret: str) -> Response:
        """The calendar that a link leads to. The link's secret stands in for a token."""
        feed = feeds.opened_by(secret) if secret.isascii() else None
        if feed is None:
            raise HttpError(404, "unknown_feed", "this link is unknown, or has been revoked")
        with engine.states.of(feed.agency, "reading") as (state, version):
            body = calendar(state, version, feed.whose, feed.person)
        return Response(body, media_type=MEDIA_TYPES["ics"], headers={"Cache-Control": "no-store"})

    return router


def _describe(feed: Feed) -> FeedResponse:
    return FeedResponse(
        id=feed.id,
        caregiver=feed.person if feed.whose == "caregiver" else None,
        patient=feed.person if feed.whose == "patient" else None,
        created=datetime.fromisoformat(feed.created),
        creator=feed.creator,
    )

"""Calendar feeds: their links, and the feeds themselves."""

from datetime import datetime
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response
from fastapi.concurrency import run_in_threadpool

from adapters.exports.icalendar import Whose, calendar
from adapters.http.access import Caller, Gate, Readable, Writable, sender_of
from adapters.http.answers import MEDIA_TYPES, FileAnswer, answers, as_json
from adapters.http.bodies import MIB, JsonBody, UnreadBody
from adapters.http.errors import HttpError, Refused, not_in_agency
from adapters.http.recording import record_read
from adapters.sql.feeds import Feed, Feeds
from daemon.queries.details import patient_of
from daemon.runtime.engine import Engine
from domain.caregivers import Caregiver
from domain.documents.faults import Fault
from domain.documents.json import BadInput, load
from domain.documents.responses.errors import ErrorResponse
from domain.documents.responses.feeds import FeedList, FeedResponse, NewFeed
from domain.fields import Id, fields_of, record
from domain.state import State
from domain.wall_time import DAY, day_of, wall_minute


@record
class FeedRequest:
    """Whose calendar a link is for: give either `caregiver` or `patient`."""

    caregiver: Id | None = None
    patient: Id | None = None


FeedBody = Annotated[UnreadBody, Depends(JsonBody(FeedRequest, MIB))]

_CALENDAR = FileAnswer("One person's visits, as iCalendar.", (MEDIA_TYPES["ics"],))


def feed_routes(engine: Engine, feeds: Feeds, gate: Gate) -> APIRouter:
    router = APIRouter(tags=["calendars"])

    def new_feed(agency: str, asked: FeedRequest, creator: str, address: str | None) -> NewFeed:
        person_id = asked.patient or asked.caregiver
        if not person_id or (asked.patient and asked.caregiver):
            raise BadInput([Fault("", "give either `caregiver` or `patient`")])
        whose: Whose = "patient" if asked.patient else "caregiver"
        with engine.states.of(agency) as (state, _):
            people = state.patients if asked.patient else state.caregivers
            person = people.get(person_id)
            if person is None:
                raise not_in_agency(whose)
            if isinstance(person, Caregiver) and _has_left(person, state, engine.now()):
                raise HttpError(409, "not_employed", "this caregiver has left the agency")
        feed, secret = feeds.create(agency, whose, person_id, creator, person.first_day)
        path = f"/feeds/{secret}.ics"
        url = address + path if address else None
        return NewFeed(**fields_of(_describe(feed, has_ended=False)), path=path, url=url)

    @router.post("/v1/agencies/{agency}/feeds")
    @answers({201: NewFeed, 409: ErrorResponse})
    async def create_feed(
        request: Request, agency: Writable, caller: Caller, body: FeedBody
    ) -> Response:
        """A link to one person's calendar. Its `url` and `path` are secret, and given only now."""
        asked = await body.read(partial(load, FeedRequest))
        address = gate.address_for(request)
        made = await run_in_threadpool(new_feed, agency, asked, sender_of(caller), address)
        record_read(request, [made.patient] if made.patient else [])
        return as_json(made, 201)

    @router.get("/v1/agencies/{agency}/feeds")
    @answers({200: FeedList})
    def list_feeds(request: Request, agency: Readable) -> Response:
        """The links, without their secret paths."""
        links = feeds.of(agency)
        now = engine.now()
        with engine.states.of(agency) as (state, _):
            described = tuple(_describe(feed, _has_ended(feed, state, now)) for feed in links)
        record_read(request, (feed.patient for feed in described if feed.patient))
        return as_json(FeedList(feeds=described))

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
    def get_calendar(request: Request, secret: str) -> Response:
        """The calendar that a link leads to. The link's secret stands in for a token."""
        feed = feeds.opened_by(secret) if secret.isascii() else None
        if feed is None:
            raise Refused(404, "unknown_feed", "this link is unknown, or has been revoked")
        request.state.who = f"link:{feed.id}"
        with engine.states.of(feed.agency) as (state, version):
            if _has_ended(feed, state, engine.now()):
                detail = f"this link ended when the {feed.whose} left the agency"
                raise Refused(404, "feed_ended", detail, feed.agency)
            found = calendar(state, version, feed.whose, feed.person)
        record_read(request, found.patient_ids, feed.agency)
        headers = {"Cache-Control": "no-store"}
        return Response(found.content, media_type=MEDIA_TYPES["ics"], headers=headers)

    return router


def _has_ended(feed: Feed, state: State, now: datetime) -> bool:
    """A patient's link lasts while their discharge can be undone, to show the cancelled visits."""
    if feed.whose == "patient":
        return patient_of(state, feed.person) is None
    caregiver = state.caregivers.get(feed.person)
    if caregiver is None or not feed.is_for_employment_from(caregiver.first_day):
        return True
    return _has_left(caregiver, state, now)


def _has_left(caregiver: Caregiver, state: State, now: datetime) -> bool:
    """Whether their last day is over, with any night shift that began on it."""
    if caregiver.last_day is None:
        return False
    last_day = day_of(caregiver.last_day)
    midnight = (last_day + 1) * DAY
    shift_ends = [closes for _, closes in caregiver.shifts_on(last_day, state.rota)]
    return wall_minute(max(now, state.progress.now), state.zone) >= max([midnight, *shift_ends])


def _describe(feed: Feed, has_ended: bool) -> FeedResponse:
    return FeedResponse(
        id=feed.id,
        caregiver=feed.person if feed.whose == "caregiver" else None,
        patient=feed.person if feed.whose == "patient" else None,
        created=datetime.fromisoformat(feed.created),
        creator=feed.creator,
        ended=True if has_ended else None,
    )

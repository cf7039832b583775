"""Routes that take documents: new agencies and events, and those that are only tried out."""

import asyncio
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Annotated, NamedTuple, TypeVar

from anyio import CapacityLimiter, to_thread
from fastapi import APIRouter, Depends, Request, Response
from fastapi.concurrency import run_in_threadpool
from typing_extensions import TypeAliasType

from adapters.files import MOST_BYTES
from adapters.http import errands
from adapters.http.access import Caller, Readable, Writable, sender_of
from adapters.http.answers import JSON, answers, as_json, undecided
from adapters.http.bodies import MIB, QUICK_TO_READ_BYTES, JsonBody, UnreadBody
from adapters.http.errands import ErrandAnswer
from adapters.http.imports import Uploads
from adapters.http.lanes import Lanes
from adapters.http.recording import record_read, recorded_json
from daemon.ports import Arrival, Unavailable
from daemon.rostering.proposals import StaffingRequest
from daemon.runtime.engine import Engine
from daemon.runtime.errands import Workbench
from domain import events
from domain.agency import Agency
from domain.documents.responses.agencies import CreatedAgency, ImportPreview
from domain.documents.responses.decision_log import DecisionPreview, StoredDecision, UndecidedEvent
from domain.documents.responses.errors import ErrorResponse
from domain.documents.responses.intakes import describe_intake
from domain.documents.responses.placements import Quote
from domain.documents.responses.rosters import StaffingProposal

T = TypeVar("T")

MOST_EVENT_BYTES = 8 * MIB
LONGEST_WAIT_SECONDS = 120
LONGEST_STORING_SECONDS = 30

WAITING_THREADS = 64
"""Those who wait for slow work have threads of their own, and leave the others to reads."""
MOST_QUOTES_WAITING = 100
MOST_PROPOSALS_WAITING = 4
EVERY_AGENCY = ""
"""The one lane of proposals, each of which can keep every core busy."""

Event = TypeAliasType("Event", events.Event)
"""Gives the union a name in the OpenAPI document."""

AgencyBody = Annotated[UnreadBody, Depends(JsonBody(Agency, MOST_BYTES))]
EventBody = Annotated[UnreadBody, Depends(JsonBody(Event, MOST_EVENT_BYTES))]
ReferralBody = Annotated[UnreadBody, Depends(JsonBody(events.Referral, MOST_EVENT_BYTES))]
UploadsBody = Annotated[UnreadBody, Depends(JsonBody(Uploads, MOST_BYTES))]
StaffingBody = Annotated[UnreadBody, Depends(JsonBody(StaffingRequest, MOST_EVENT_BYTES))]


class _Incoming(NamedTuple):
    """An event that has been read. After `hand_over` it is durable, and will be decided."""

    event_id: str
    hand_over: Callable[[], Awaitable[None]]


class _SlowWork:
    """Waits for an errand, or for a writer, without holding up the event loop."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._threads = CapacityLimiter(WAITING_THREADS)

    async def errand(
        self, work: Callable[[str, bytes, Workbench], T], agency: str, body: bytes
    ) -> T:
        run = partial(self._engine.errands.run, agency, partial(work, agency, body))
        return await to_thread.run_sync(run, limiter=self._threads)

    async def settle(self, agency: str) -> None:
        settle = partial(self._engine.settle, agency, LONGEST_WAIT_SECONDS)
        await to_thread.run_sync(settle, limiter=self._threads)


def write_routes(engine: Engine) -> APIRouter:
    router = APIRouter(prefix="/v1/agencies/{agency}", tags=["writes"])
    slow = _SlowWork(engine)
    large_documents = Lanes("large documents")

    async def read_in(agency: str, body: bytes, sender: str) -> _Incoming:
        """A small event is read here. A large one is read, and stored, by an errand."""
        if len(body) < QUICK_TO_READ_BYTES:
            arrival = Arrival(agency, errands.read_event_for(agency, body), sender)
            return _Incoming(arrival.event.id, partial(hand_in, arrival))
        async with large_documents.turn(agency):
            stored = await slow.errand(partial(errands.store_event, sender), agency, body)
        take_up = partial(run_in_threadpool, engine.take_up, agency, stored)
        return _Incoming(stored.event_id, take_up)

    async def hand_in(arrival: Arrival) -> None:
        try:
            async with asyncio.timeout(LONGEST_STORING_SECONDS):
                await asyncio.wrap_future(engine.intake.hand_in(arrival))
        except TimeoutError:
            raise Unavailable("another writer keeps the database locked") from None

    @router.put("")
    @answers({201: CreatedAgency, 409: ErrorResponse})
    async def create_agency(agency: Writable, body: AgencyBody) -> Response:
        """Create the agency from its document, and place those of its patients who wait."""
        async with large_documents.turn(agency):
            await slow.errand(errands.create_agency, agency, await body.receive())
        engine.wake(agency)
        await slow.settle(agency)
        state = await run_in_threadpool(engine.view, agency, ["intake", "untried"])
        return as_json(CreatedAgency(id=agency, intake=describe_intake(state)), 201)

    @router.post("/events")
    @answers({200: StoredDecision, 202: UndecidedEvent, 409: ErrorResponse, 429: ErrorResponse})
    async def send_event(
        agency: Writable, caller: Caller, body: EventBody, wait: bool = False
    ) -> Response:
        """202 once the event is durable. With `wait`, 200 and its decision if that comes soon."""
        incoming = await read_in(agency, await body.receive(), sender_of(caller))
        if not wait or engine.notices.trouble_of(agency) == "unreadable":
            await incoming.hand_over()
            return undecided(agency, incoming.event_id)
        decision = engine.decision_of(agency, incoming.event_id)
        try:
            await incoming.hand_over()
            async with asyncio.timeout(LONGEST_WAIT_SECONDS):
                return recorded_json(body.request, await asyncio.wrap_future(decision))
        except TimeoutError:
            return undecided(agency, incoming.event_id)
        finally:
            decision.cancel()

    return router


def preview_routes(engine: Engine) -> APIRouter:
    router = APIRouter(prefix="/v1/agencies/{agency}", tags=["previews"])
    slow = _SlowWork(engine)
    quotes = Lanes("quotes or previews")
    imports = Lanes("imports")
    proposals = Lanes("proposals")

    async def try_out(
        work: Callable[[str, bytes, Workbench], ErrandAnswer], agency: str, body: UnreadBody
    ) -> Response:
        received = await body.receive()
        quotes.refuse_if_busy(agency, MOST_QUOTES_WAITING)
        async with quotes.turn(agency):
            return _recorded(body.request, await slow.errand(work, agency, received))

    @router.post("/quotes")
    @answers({200: Quote, 429: ErrorResponse})
    async def quote_referral(agency: Readable, body: ReferralBody) -> Response:
        """Options for a referral, or why there are none. Nothing changes."""
        return await try_out(errands.quote, agency, body)

    @router.post("/previews")
    @answers({200: DecisionPreview, 429: ErrorResponse})
    async def preview_event(agency: Readable, body: EventBody) -> Response:
        """The decision that an event would get now. Nothing changes."""
        return await try_out(errands.preview, agency, body)

    @router.post("/imports/previews")
    @answers({200: ImportPreview, 429: ErrorResponse})
    async def preview_import(agency: Readable, body: UploadsBody) -> Response:
        """What some spreadsheets come to: a document to put, or events to send. Nothing changes."""
        imports.refuse_if_busy(agency, MOST_QUOTES_WAITING)
        # The body is received only in its turn, so that those who wait take no memory.
        async with imports.turn(agency):
            answer = await slow.errand(errands.preview_import, agency, await body.receive())
        return _recorded(body.request, answer)

    @router.post("/staffing/previews")
    @answers({200: StaffingProposal, 429: ErrorResponse})
    async def preview_staffing(agency: Readable, body: StaffingBody) -> Response:
        """Extra shifts that would clear the waiting list and uncovered visits. Nothing changes."""
        received = await body.receive()
        proposals.refuse_if_busy(EVERY_AGENCY, MOST_PROPOSALS_WAITING)
        async with proposals.turn(EVERY_AGENCY):
            answer = await slow.errand(errands.propose_shifts, agency, received)
        return _recorded(body.request, answer)

    return router


def _recorded(request: Request, answer: ErrandAnswer) -> Response:
    record_read(request, answer.patient_ids)
    return Response(answer.body, media_type=JSON)

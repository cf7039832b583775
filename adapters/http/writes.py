"""Routes that take documents: new agencies and events, and those that are only tried out."""

import asyncio
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Annotated, Any

from anyio import CapacityLimiter, to_thread
from fastapi import APIRouter, Depends, Response
from fastapi.concurrency import run_in_threadpool
from typing_extensions import TypeAliasType

from adapters.files import MOST_BYTES
from adapters.http.access import Caller, Readable, Writable, sender_of
from adapters.http.answers import answers, as_json, stored_json, undecided
from adapters.http.bodies import MIB, JsonBody, UnreadBody
from adapters.http.errors import HttpError
from adapters.http.imports import Uploads, import_preview
from daemon.rostering.proposals import StaffingRequest, read_staffing_request
from daemon.runtime.engine import Engine
from domain import events
from domain.agency import Agency
from domain.documents.json import BadInput, load, read_agency, read_event, read_referral
from domain.documents.responses.agencies import CreatedAgency, ImportPreview
from domain.documents.responses.decision_log import DecisionPreview, StoredDecision, UndecidedEvent
from domain.documents.responses.errors import ErrorResponse
from domain.documents.responses.placements import Quote
from domain.documents.responses.rosters import StaffingProposal
from domain.documents.validation import Fault

MOST_EVENT_BYTES = 8 * MIB
LONGEST_WAIT_SECONDS = 120

# Slow work has threads of its own, and so cannot use up those that reads need.
CREATING_THREADS = 16
QUOTING_THREADS = 4
PROPOSING_THREADS = 1
MOST_QUOTES_WAITING = 100
MOST_PROPOSALS_WAITING = 4

Event = TypeAliasType("Event", events.Event)
"""Gives the union a name in the OpenAPI document."""

AgencyBody = Annotated[UnreadBody, Depends(JsonBody(Agency, MOST_BYTES))]
EventBody = Annotated[UnreadBody, Depends(JsonBody(Event, MOST_EVENT_BYTES))]
ReferralBody = Annotated[UnreadBody, Depends(JsonBody(events.Referral, MOST_EVENT_BYTES))]
UploadsBody = Annotated[UnreadBody, Depends(JsonBody(Uploads, MOST_BYTES))]
StaffingBody = Annotated[UnreadBody, Depends(JsonBody(StaffingRequest, MOST_EVENT_BYTES))]


def write_routes(engine: Engine) -> APIRouter:
    router = APIRouter(prefix="/v1/agencies/{agency}", tags=["writes"])
    creating = CapacityLimiter(CREATING_THREADS)

    def create_and_settle(document: Agency) -> None:
        engine.create(document)
        engine.settle(document.id, LONGEST_WAIT_SECONDS)

    @router.put("")
    @answers({201: CreatedAgency, 409: ErrorResponse})
    async def create_agency(agency: Writable, body: AgencyBody) -> Response:
        """Create the agency from its document, and place those of its patients who wait."""
        document = await body.read(partial(_read_new_agency, agency))
        _refuse_another_agency("id", document.id, agency)
        await to_thread.run_sync(create_and_settle, document, limiter=creating)
        return as_json(CreatedAgency(id=agency), 201)

    @router.post("/events")
    @answers({200: StoredDecision, 202: UndecidedEvent, 409: ErrorResponse, 429: ErrorResponse})
    async def send_event(
        agency: Writable, caller: Caller, body: EventBody, wait: bool = False
    ) -> Response:
        """202 once the event is durable. With `wait`, 200 and its decision if that comes soon."""
        event = await body.read(read_event)
        _refuse_another_agency("agency", event.agency, agency)
        decision = await run_in_threadpool(engine.submit, agency, event, sender_of(caller))
        try:
            if wait and await _comes_in_time(decision):
                return stored_json(decision.result())
        finally:
            decision.cancel()
        return undecided(agency, event.id)

    return router


def _read_new_agency(agency: str, document: Any) -> Agency:
    """The document may leave its id to the address."""
    return read_agency({"id": agency, **document} if isinstance(document, dict) else document)


def _refuse_another_agency(field: str, in_body: str | None, in_address: str) -> None:
    if in_body not in (None, in_address):
        raise BadInput([Fault(field, f'is "{in_body}", but the address says "{in_address}"')])


async def _comes_in_time(decision: Future[str]) -> bool:
    done, _ = await asyncio.wait([asyncio.wrap_future(decision)], timeout=LONGEST_WAIT_SECONDS)
    return bool(done)


def preview_routes(engine: Engine) -> APIRouter:
    router = APIRouter(prefix="/v1/agencies/{agency}", tags=["previews"])
    quoting = CapacityLimiter(QUOTING_THREADS)
    proposing = CapacityLimiter(PROPOSING_THREADS)

    async def try_out(work: Callable[[], object]) -> Response:
        _refuse_if_busy(quoting, MOST_QUOTES_WAITING, "quotes or previews")
        return as_json(await to_thread.run_sync(work, limiter=quoting))

    @router.post("/quotes")
    @answers({200: Quote, 429: ErrorResponse})
    async def quote_referral(agency: Readable, body: ReferralBody) -> Response:
        """Options for a referral, or why there are none. Nothing changes."""
        referral = await body.read(read_referral)
        return await try_out(partial(engine.quote, agency, referral))

    @router.post("/previews")
    @answers({200: DecisionPreview, 429: ErrorResponse})
    async def preview_event(agency: Readable, body: EventBody) -> Response:
        """The decision that an event would get now. Nothing changes."""
        event = await body.read(read_event)
        return await try_out(partial(engine.preview, agency, event))

    @router.post("/imports/previews")
    @answers({200: ImportPreview, 429: ErrorResponse})
    async def preview_import(agency: Readable, body: UploadsBody) -> Response:
        """What some spreadsheets come to: a document to put, or events to send. Nothing changes."""
        uploads = await body.read(partial(load, Uploads))
        return await try_out(partial(import_preview, engine, agency, uploads))

    @router.post("/staffing/previews")
    @answers({200: StaffingProposal, 429: ErrorResponse})
    async def preview_staffing(agency: Readable, body: StaffingBody) -> Response:
        """Extra shifts that would clear the waiting list and uncovered visits. Nothing changes."""
        asked = await body.read(read_staffing_request)
        _refuse_if_busy(proposing, MOST_PROPOSALS_WAITING, "proposals")
        return as_json(await to_thread.run_sync(engine.propose, agency, asked, limiter=proposing))

    return router


def _refuse_if_busy(threads: CapacityLimiter, most_waiting: int, what: str) -> None:
    if threads.statistics().tasks_waiting >= most_waiting:
        raise HttpError(429, "busy", f"{most_waiting} {what} are waiting already")

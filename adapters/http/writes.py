"""Routes that take documents: new agencies and events, and those that are only tried out."""

import asyncio
from collections.abc import Callable
from typing import Any, get_args

from anyio import CapacityLimiter, to_thread
from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse

from adapters.files import MOST_BYTES
from adapters.http.access import Caller, Readable, Writable, sender_of
from adapters.http.errors import HttpError
from adapters.http.imports import preview_import
from adapters.http.reads import stored
from adapters.http.requests import Uploads, json_body, read_body
from daemon.rostering.proposals import StaffingRequest, read_staffing_request
from daemon.runtime.engine import Engine
from domain.agency import Agency
from domain.documents.json import BadInput, dump, load, read_agency, read_event, read_referral
from domain.documents.validation import Fault
from domain.events import Event, Referral

MOST_EVENT_BYTES = 8 * 1024 * 1024
MOST_QUOTES_WAITING, MOST_PLANS_WAITING = 100, 4
LONGEST_WAIT_SECONDS = 120


def write_routes(engine: Engine) -> APIRouter:
    router = APIRouter(prefix="/v1/agencies/{agency}", tags=["writes"])
    # Slow work has threads of its own, and so cannot use up those that reads need.
    quoting, creating, planning = CapacityLimiter(4), CapacityLimiter(16), CapacityLimiter(1)

    async def tried_out(work: Callable[..., Any], *arguments: object) -> JSONResponse:
        if quoting.statistics().tasks_waiting >= MOST_QUOTES_WAITING:
            raise HttpError(
                429, "busy", f"{MOST_QUOTES_WAITING} quotes or previews are waiting already"
            )
        return JSONResponse(await to_thread.run_sync(work, *arguments, limiter=quoting))

    @router.put("", status_code=201, openapi_extra=json_body(Agency))
    async def create(agency: Writable, request: Request) -> dict[str, str]:
        """Create the agency from its document, and place those of its patients who wait."""

        def read(document: Any) -> Agency:
            return read_agency(
                {"id": agency, **document} if isinstance(document, dict) else document
            )

        document = await read_body(request, read, MOST_BYTES)
        if document.id != agency:
            raise BadInput([Fault("id", f'is "{document.id}", but the address says "{agency}"')])

        def create_and_settle() -> None:
            engine.create(document)
            engine.settle(agency, LONGEST_WAIT_SECONDS)

        await to_thread.run_sync(create_and_settle, limiter=creating)
        return {"id": agency}

    @router.post("/events", status_code=202, openapi_extra=json_body(*get_args(Event)))
    async def submit(
        agency: Writable, caller: Caller, request: Request, wait: bool = False
    ) -> Response:
        """202 once the event is durable; with `wait`, 200 and its decision."""
        event = await read_body(request, read_event, MOST_EVENT_BYTES)
        if event.agency not in (None, agency):
            raise BadInput(
                [Fault("agency", f'is "{event.agency}", but the address says "{agency}"')]
            )
        decided = await run_in_threadpool(engine.submit, agency, event, sender_of(caller))
        try:
            if wait:
                done, _ = await asyncio.wait(
                    [asyncio.wrap_future(decided)], timeout=LONGEST_WAIT_SECONDS
                )
                if done:
                    return Response(decided.result(), media_type="application/json")
        finally:
            decided.cancel()
        return stored(agency, event.id)

    @router.post("/quotes", openapi_extra=json_body(Referral))
    async def quotes(agency: Readable, request: Request) -> JSONResponse:
        """Options for a referral, or why there are none. Nothing changes."""
        referral = await read_body(request, read_referral, MOST_EVENT_BYTES)
        return await tried_out(engine.quote, agency, referral)

    @router.post("/previews", openapi_extra=json_body(*get_args(Event)))
    async def previews(agency: Readable, request: Request) -> JSONResponse:
        """The decision that an event would get now. Nothing changes."""
        event = await read_body(request, read_event, MOST_EVENT_BYTES)
        return await tried_out(engine.preview, agency, event)

    @router.post("/imports/previews", openapi_extra=json_body(Uploads))
    async def imports(agency: Readable, request: Request) -> JSONResponse:
        """What some spreadsheets come to: a document to put, or events to send. Nothing changes."""
        uploads = await read_body(request, lambda body: load(Uploads, body), MOST_BYTES)
        return await tried_out(preview_import, engine, agency, uploads)

    @router.post("/staffing/previews", openapi_extra=json_body(StaffingRequest))
    async def staffing(agency: Readable, request: Request) -> JSONResponse:
        """Extra shifts that would clear the waiting list and uncovered visits. Nothing changes."""
        asked = await read_body(request, read_staffing_request, MOST_EVENT_BYTES)
        if planning.statistics().tasks_waiting >= MOST_PLANS_WAITING:
            raise HttpError(429, "busy", f"{MOST_PLANS_WAITING} proposals are waiting already")
        return JSONResponse(
            dump(await to_thread.run_sync(engine.propose, agency, asked, limiter=planning))
        )

    return router

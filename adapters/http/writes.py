"""Routes that take documents: new agencies, events and referrals to quote."""

import asyncio
from dataclasses import replace
from typing import Any
from urllib.parse import quote

from anyio import CapacityLimiter, to_thread
from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse

from adapters.files import MOST_BYTES
from adapters.http.errors import Problem
from adapters.http.requests import AgencyId, read_body
from daemon.engine import Engine
from domain.agency import Agency
from domain.consistency import Fault
from domain.documents import BadInput, read_agency, read_event, read_referral

MOST_EVENT_BYTES = 8 * 1024 * 1024
LONGEST_WAIT_SECONDS = 120


def write_routes(engine: Engine) -> APIRouter:
    router = APIRouter(prefix="/v1/agencies/{agency}", tags=["writes"])
    # Slow work has threads of its own, and so cannot use up those that reads need.
    quoting, creating = CapacityLimiter(4), CapacityLimiter(16)

    @router.put("", status_code=201)
    async def create(agency: AgencyId, request: Request) -> dict[str, str]:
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

    @router.post("/events", status_code=202)
    async def submit(agency: AgencyId, request: Request, wait: bool = False) -> Response:
        """202 once the event is durable; with `wait`, 200 and its decision."""
        event = await read_body(request, read_event, MOST_EVENT_BYTES)
        if event.agency not in (None, agency):
            raise BadInput(
                [Fault("agency", f'is "{event.agency}", but the address says "{agency}"')]
            )
        decided = await run_in_threadpool(engine.submit, agency, replace(event, agency=None))
        if wait:
            done, _ = await asyncio.wait(
                [asyncio.wrap_future(decided)], timeout=LONGEST_WAIT_SECONDS
            )
            if done:
                return Response(decided.result(), media_type="application/json")
        return _stored(agency, event.id)

    @router.get("/events/{event:path}", tags=["reads"])
    def decision(agency: AgencyId, event: str) -> Response:
        """The event's decision, or 202 while it has none yet."""
        entry = engine.store.entry(agency, event if event.isprintable() else "")
        if entry is None:
            raise Problem(404, "unknown_event", "the agency has no event with this id")
        if entry.decision is None:
            return _stored(agency, event)
        return Response(entry.decision, media_type="application/json")

    @router.post("/quotes")
    async def quotes(agency: AgencyId, request: Request) -> JSONResponse:
        """Options for a referral, or why there are none. Nothing changes."""
        referral = await read_body(request, read_referral, MOST_EVENT_BYTES)
        return JSONResponse(
            await to_thread.run_sync(engine.quote, agency, referral, limiter=quoting)
        )

    return router


def _stored(agency: str, event: str) -> Response:
    location = f"/v1/agencies/{quote(agency, safe='')}/events/{quote(event, safe='')}"
    return JSONResponse({"event": event, "status": "stored"}, 202, {"Location": location})

"""Routes that gather what one screen shows."""

import json
from collections import Counter
from typing import Annotated, Any

from fastapi import APIRouter, Query
from fastapi.responses import JSONResponse

from adapters.http.access import Caller, Readable, sender_of
from adapters.http.errors import HttpError
from daemon.queries import views
from daemon.runtime.engine import Engine
from domain.documents.json import BadInput, dump
from domain.documents.responses.overview import Viewer
from domain.documents.validation import Fault
from domain.fields import Date
from domain.state import DAYS_REMEMBERED, State, Write
from domain.wall_time import shifted

MOST_DAYS = 31
_SUMMARY = ("version", "sender", "type", "decided_at", "outcome", "subject", "admitted")


def view_routes(engine: Engine) -> APIRouter:
    router = APIRouter(prefix="/v1/agencies/{agency}", tags=["reads"])

    @router.get("/overview")
    def overview(agency: Readable, caller: Caller) -> JSONResponse:
        """What needs a coordinator now."""
        viewer = Viewer(sender=sender_of(caller), can_write=caller.can_write)
        with engine.states.of(agency, "reading") as (state, version):
            return JSONResponse(dump(views.overview(state, engine.now(), version, viewer)))

    @router.get("/people")
    def people(agency: Readable) -> JSONResponse:
        """Every caregiver and patient, in brief."""
        with engine.states.of(agency, "reading") as (state, _):
            return JSONResponse(dump(views.directory(state)))

    @router.get("/rounds")
    def rounds(
        agency: Readable,
        first: Annotated[Date | None, Query(alias="from")] = None,
        last: Annotated[Date | None, Query(alias="to")] = None,
        caregiver: Annotated[list[str] | None, Query(max_length=200)] = None,
    ) -> JSONResponse:
        """Each caregiver's shifts, absences and visits with their drives. By default today's."""
        with engine.states.of(agency, "reading") as (state, _):
            first = first or last or state.today(engine.now())
            last = last or first
            if not 0 <= (last - first).days < MOST_DAYS:
                raise BadInput([Fault("to", f"must be within {MOST_DAYS} days from `from`")])
            if not state.caregivers.keys() >= set(caregiver or ()):
                raise HttpError(
                    404, "unknown_caregiver", "the agency has no caregiver with this id"
                )
            diaries = state
            if first < shifted(state.today(state.progress.now), 3 - DAYS_REMEMBERED):
                stored = engine.store.visits(agency, shifted(first, -1), shifted(last, 1))
                diaries = State(Write("visit", visit.id, visit) for visit in stored)
            return JSONResponse(
                dump(views.rounds(state, diaries, first, last, caregiver or list(state.caregivers)))
            )

    @router.get("/patients/{patient:path}")
    def patient(agency: Readable, patient: str) -> JSONResponse:
        """One patient, with their visits from today on."""
        with engine.states.of(agency, "reading") as (state, _):
            if (found := views.patient_of(state, patient)) is None:
                raise HttpError(404, "unknown_patient", "the agency has no patient with this id")
            return JSONResponse(dump(views.patient_record(state, found, engine.now())))

    @router.get("/caregivers/{caregiver:path}")
    def caregiver(agency: Readable, caregiver: str) -> JSONResponse:
        """One caregiver, with their assignments and absences."""
        with engine.states.of(agency, "reading") as (state, _):
            if (found := state.caregivers.get(caregiver)) is None:
                raise HttpError(
                    404, "unknown_caregiver", "the agency has no caregiver with this id"
                )
            return JSONResponse(dump(views.caregiver_record(state, found, engine.now())))

    @router.get("/activity")
    def activity(
        agency: Readable,
        after: Annotated[int, Query(ge=0, le=2**62)] = 0,
        limit: Annotated[int, Query(ge=1, le=200)] = 50,
    ) -> JSONResponse:
        """Who changed what: the latest decisions above version `after`, in brief, newest first."""
        version = engine.store.version(agency)
        log = (
            engine.store.log(agency, max(after, version - limit), limit) if version > after else []
        )
        return JSONResponse({"version": version, "activity": [_brief(t) for _, t in log[::-1]]})

    return router


def _brief(text: str) -> dict[str, Any]:
    decision = json.loads(text)
    changes = Counter(change["change"] for change in decision["changes"])
    return {name: decision[name] for name in _SUMMARY if name in decision} | {"changes": changes}

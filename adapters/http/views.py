"""Routes that gather what one screen of the board shows. They read the cached state."""

from datetime import date
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from adapters.http.access import Caller, Readable, sender_of
from adapters.http.answers import answers, as_json
from adapters.http.errors import not_in_agency
from adapters.http.recording import record_read, recorded_json
from adapters.http.visits import FirstDay, LastDay
from daemon.queries import views
from daemon.queries.details import patient_of
from daemon.queries.rounds import rounds
from daemon.runtime.engine import Engine
from domain.documents.faults import Fault
from domain.documents.json import BadInput, dump_text
from domain.documents.responses.overview import Overview, Viewer
from domain.documents.responses.people import CaregiverRecord, Directory, PatientRecord
from domain.documents.responses.rounds import Rounds
from domain.state import DAYS_REMEMBERED, State, Write
from domain.wall_time import shifted

MOST_DAYS = 31
MOST_CAREGIVERS_NAMED = 200
DAYS_SURELY_IN_MEMORY = DAYS_REMEMBERED - 3
"""A round also needs the day before it, and the oldest day in memory may be there in part."""


def view_routes(engine: Engine) -> APIRouter:
    router = APIRouter(prefix="/v1/agencies/{agency}", tags=["reads"])

    @router.get("/overview")
    @answers({200: Overview})
    def get_overview(request: Request, agency: Readable, caller: Caller) -> Response:
        """What needs a coordinator now."""
        viewer = Viewer(sender=sender_of(caller), can_write=caller.can_write)
        with engine.states.of(agency) as (state, version):
            explain = engine.explainer(state, version)
            overview = views.overview(state, engine.now(), version, viewer, explain)
        return recorded_json(request, dump_text(overview))

    @router.get("/people")
    @answers({200: Directory})
    def list_people(request: Request, agency: Readable) -> Response:
        """Every caregiver and patient, in brief."""
        with engine.states.of(agency) as (state, _):
            people = views.directory(state)
        record_read(request, (patient.id for patient in people.patients))
        return as_json(people)

    @router.get("/rounds")
    @answers({200: Rounds})
    def get_rounds(
        request: Request,
        agency: Readable,
        first: FirstDay = None,
        last: LastDay = None,
        caregiver: Annotated[list[str] | None, Query(max_length=MOST_CAREGIVERS_NAMED)] = None,
    ) -> Response:
        """Each caregiver's shifts, absences and visits with their drives. By default today's."""
        with engine.states.of(agency) as (state, _):
            first = first or last or state.today(engine.now())
            last = last or first
            if not 0 <= (last - first).days < MOST_DAYS:
                raise BadInput([Fault("to", f"must be within {MOST_DAYS} days from `from`")])
            caregiver_ids = caregiver or list(state.caregivers)
            if not state.caregivers.keys() >= set(caregiver_ids):
                raise not_in_agency("caregiver")
            diaries = _with_visits_of(engine, state, first, last)
            found = rounds(state, diaries, first, last, caregiver_ids)
        staffed = (visit for own in found.caregivers for visit in own.visits)
        record_read(request, (visit.patient for visit in (*staffed, *found.uncovered)))
        return as_json(found)

    @router.get("/patients/{patient:path}")
    @answers({200: PatientRecord})
    def get_patient(request: Request, agency: Readable, patient: str) -> Response:
        """One patient, with their visits from today on."""
        with engine.states.of(agency) as (state, version):
            found = patient_of(state, patient)
            if found is None:
                raise not_in_agency("patient")
            explain = engine.explainer(state, version)
            record = views.patient_record(state, found, engine.now(), explain)
        record_read(request, [found.id])
        return recorded_json(request, dump_text(record))

    @router.get("/caregivers/{caregiver:path}")
    @answers({200: CaregiverRecord})
    def get_caregiver(request: Request, agency: Readable, caregiver: str) -> Response:
        """One caregiver, with their assignments and absences."""
        with engine.states.of(agency) as (state, _):
            found = state.caregivers.get(caregiver)
            if found is None:
                raise not_in_agency("caregiver")
            record = views.caregiver_record(state, found, engine.now())
        return recorded_json(request, dump_text(record))

    return router


def _with_visits_of(engine: Engine, state: State, first: date, last: date) -> State:
    """A state that holds the visits of these days: this one, unless they are long past."""
    today = state.today(state.progress.now)
    if first >= shifted(today, -DAYS_SURELY_IN_MEMORY):
        return state
    stored = engine.store.visits(state.settings.id, shifted(first, -1), shifted(last, 1))
    return State(Write("visit", visit.id, visit) for visit in stored)

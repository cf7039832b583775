"""Routes that read an agency and its decisions from storage."""

import json
from collections import Counter
from collections.abc import Iterator
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from adapters.http.access import Caller, Readable
from adapters.http.answers import (
    answers,
    as_json,
    stored_json,
    undecided,
)
from adapters.http.errors import not_in_agency
from adapters.http.recording import patient_of_visit, patients_in, record_read, recorded_json
from daemon.queries.pending_changes import pending_changes
from daemon.queries.views import conflicts_of, waiting_entries
from daemon.runtime.engine import Engine
from domain.agency import Agency
from domain.documents.json import dump_text, load
from domain.documents.responses.decision_log import (
    Activity,
    DecisionLog,
    DecisionSummary,
    StoredDecision,
    UndecidedEvent,
)
from domain.documents.responses.intakes import IntakeStatus, describe_intake
from domain.documents.responses.lists import AgencyList, WaitingList
from domain.documents.responses.pending_changes import PendingChanges
from domain.documents.responses.placements import Conflicts
from domain.fields import STORED

MOST_DECISIONS = 1000
MOST_SUMMARIES = 200
HIGHEST_VERSION = 2**62

Version = Annotated[int, Query(ge=0, le=HIGHEST_VERSION)]


def agency_routes(engine: Engine) -> APIRouter:
    router = APIRouter(prefix="/v1/agencies", tags=["reads"])

    @router.get("")
    @answers({200: AgencyList})
    def list_agencies(caller: Caller) -> Response:
        """The agencies that the caller may read."""
        allowed = (agency for agency in engine.store.agencies() if caller.agency in (None, agency))
        return as_json(AgencyList(agencies=tuple(allowed)))

    @router.get("/{agency}")
    @answers({200: Agency})
    def get_agency(request: Request, agency: Readable) -> Response:
        """The agency document as of now."""
        state = engine.view(agency, ["travel", "caregiver", "patient"])
        document = state.document(state.today(engine.now()))
        record_read(request, (patient.id for patient in document.patients))
        return as_json(document)

    @router.get("/{agency}/waiting-list")
    @answers({200: WaitingList})
    def get_waiting_list(request: Request, agency: Readable) -> Response:
        """Who waits, in order, and why."""
        with engine.states.of(agency) as (state, version):
            waiting = waiting_entries(state, state.waiting_list(), engine.explainer(state, version))
        return recorded_json(request, dump_text(WaitingList(waiting=waiting)))

    @router.get("/{agency}/intake")
    @answers({200: IntakeStatus})
    def get_intake(agency: Readable) -> Response:
        """How many patients wait, and how far an intake in progress has come."""
        with engine.states.of(agency) as (state, _):
            status = IntakeStatus(waiting=len(state.waiting_list()), intake=describe_intake(state))
        return as_json(status)

    @router.get("/{agency}/pending-changes")
    @answers({200: PendingChanges})
    def list_pending_changes(request: Request, agency: Readable) -> Response:
        """The changes of plans and terms that are dated ahead, in order of date."""
        with engine.states.of(agency) as (state, _):
            found = pending_changes(state)
        record_read(request, (change.person for change in found.pending_changes if change.patient))
        return as_json(found)

    @router.get("/{agency}/conflicts")
    @answers({200: Conflicts})
    def list_conflicts(request: Request, agency: Readable) -> Response:
        """The rules that the standing week or a dated visit breaks."""
        state = engine.view(agency, ["conflicts"])
        return recorded_json(request, dump_text(Conflicts(conflicts=tuple(conflicts_of(state)))))

    return router


def decision_routes(engine: Engine) -> APIRouter:
    router = APIRouter(prefix="/v1/agencies/{agency}", tags=["reads"])

    @router.get("/events/{event:path}")
    @answers({200: StoredDecision, 202: UndecidedEvent})
    def get_decision(request: Request, agency: Readable, event: str) -> Response:
        """The event's decision, or 202 while it has none yet."""
        decisions = engine.store.decisions(agency, [event] if event.isprintable() else [])
        if event not in decisions:
            engine.store.version(agency)  # fails for an unknown agency
            raise not_in_agency("event")
        if decision := decisions[event]:
            return recorded_json(request, decision)
        return undecided(agency, event)

    @router.get("/decisions")
    @answers({200: DecisionLog})
    def list_decisions(
        request: Request,
        agency: Readable,
        after: Version = 0,
        limit: Annotated[int, Query(ge=1, le=MOST_DECISIONS)] = 100,
    ) -> Response:
        """The log: decisions whose `version` is above `after`, oldest first."""
        version = engine.store.version(agency)
        texts = [logged.text for logged in engine.store.log(agency, after, limit)]
        record_read(request, (patient_id for text in texts for patient_id in patients_in(text)))
        decisions = ",".join(texts)
        return stored_json(f'{{"version":{version},"decisions":[{decisions}]}}')

    @router.get("/activity")
    @answers({200: Activity})
    def get_activity(
        request: Request,
        agency: Readable,
        after: Version = 0,
        limit: Annotated[int, Query(ge=1, le=MOST_SUMMARIES)] = 50,
    ) -> Response:
        """Who changed what: the latest decisions above version `after`, in brief, newest first."""
        version = engine.store.version(agency)
        since = max(after, version - limit)
        log = engine.store.log(agency, since, limit) if version > since else []
        summaries = tuple(_summary(logged.text) for logged in reversed(log))
        record_read(request, (patient_id for own in summaries for patient_id in _patients_of(own)))
        return as_json(Activity(version=version, activity=summaries))

    return router


def _patients_of(summary: DecisionSummary) -> Iterator[str]:
    """The subject of a rejected event may be any text, and is left out."""
    yield from summary.admitted
    subject = summary.subject
    if subject is None or summary.outcome == "rejected":
        return
    if subject.patient:
        yield subject.patient
    if subject.visit and (patient_id := patient_of_visit(subject.visit)):
        yield patient_id


def _summary(stored_text: str) -> DecisionSummary:
    """The changes may be thousands, so they are counted without being read into records."""
    decision = json.loads(stored_text)
    counts = Counter(change["change"] for change in decision["changes"])
    return load(DecisionSummary, decision | {"changes": counts}, STORED)

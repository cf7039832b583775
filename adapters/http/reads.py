"""Routes that read an agency, its visits and its decisions from storage."""

import json
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from datetime import date
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from adapters.http.access import Caller, Readable
from adapters.http.answers import (
    MEDIA_TYPES,
    FileAnswer,
    answers,
    as_json,
    download,
    stored_json,
    undecided,
)
from adapters.http.errors import not_in_agency
from adapters.http.lanes import Lanes
from adapters.http.recording import patient_of_visit, patients_in, record_read, recorded_json
from adapters.spreadsheets.exports.visits import visit_rows
from adapters.spreadsheets.exports.writing import Rows, as_csv, as_xlsx
from daemon.queries.expected_visits import WhoseVisits
from daemon.queries.pending_changes import pending_changes
from daemon.queries.views import conflicts_of, directory, visit_list, waiting_entries
from daemon.runtime.engine import Engine
from domain.agency import Agency
from domain.documents.json import BadInput, dump_text, load
from domain.documents.responses.decision_log import (
    Activity,
    DecisionLog,
    DecisionSummary,
    StoredDecision,
    UndecidedEvent,
)
from domain.documents.responses.lists import AgencyList, VisitList, WaitingList
from domain.documents.responses.pending_changes import PendingChanges
from domain.documents.responses.placements import Conflicts
from domain.documents.validation import Fault
from domain.fields import STORED, Date
from domain.visits import Status, Visit
from domain.wall_time import shifted

MOST_DAYS = 3660
DAYS_EXPECTED = 28
"""How far beyond the horizon `expected` looks by default, and at most for a whole agency."""
MOST_DAYS_EXPECTED_OF_ONE = 366
MOST_DECISIONS = 1000
MOST_SUMMARIES = 200
HIGHEST_VERSION = 2**62

FirstDay = Annotated[Date | None, Query(alias="from")]
LastDay = Annotated[Date | None, Query(alias="to")]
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


@dataclass
class VisitFilter:
    """The query with which visits are chosen."""

    first: FirstDay = None
    last: LastDay = None
    patient: str | None = None
    caregiver: str | None = None
    status: Status | None = None
    expected: bool = False

    def dates(self, today: date, horizon: date) -> tuple[date, date]:
        """The first and the last day. By default they are today and the horizon."""
        first = self.first or min(today, self.last or today)
        first_beyond = max(first, shifted(horizon, 1))
        last = self.last or max(horizon, first)
        if self.expected and self.last is None:
            last = shifted(first_beyond, DAYS_EXPECTED - 1)
        if not 0 <= (last - first).days < MOST_DAYS:
            cause = f"must be on or after `from`, and span {MOST_DAYS} days at most"
            raise BadInput([Fault("to", cause)])
        of_one = self.patient is not None or self.caregiver is not None
        most_expected = MOST_DAYS_EXPECTED_OF_ONE if of_one else DAYS_EXPECTED
        if self.expected and (last - first_beyond).days >= most_expected:
            cause = (
                f"with `expected`, may take in {DAYS_EXPECTED} days beyond the horizon, "
                f"or {MOST_DAYS_EXPECTED_OF_ONE} for one `patient` or `caregiver`"
            )
            raise BadInput([Fault("to", cause)])
        return first, last

    def lets_through(self, visit: Visit) -> bool:
        return (
            (self.patient is None or self.patient == visit.patient)
            and (self.caregiver is None or self.caregiver in visit.team)
            and (self.status is None or self.status == visit.status)
        )


ChosenVisits = Annotated[VisitFilter, Depends()]


def visit_routes(engine: Engine) -> APIRouter:
    router = APIRouter(prefix="/v1/agencies/{agency}", tags=["reads"])
    looking_ahead = Lanes("reads of expected visits")

    def find_visits(agency: str, chosen: VisitFilter) -> VisitList:
        state = engine.view(agency, ["conflicts"])
        first, last = chosen.dates(state.today(engine.now()), state.progress.horizon)
        if not chosen.expected or last <= state.progress.horizon:
            visits = engine.store.visits(agency, first, last)
            return visit_list(state, filter(chosen.lets_through, visits))
        beyond = engine.expected_visits(
            agency, first, last, WhoseVisits(chosen.patient, chosen.caregiver)
        )
        visits = engine.store.visits(agency, first, min(last, beyond.horizon)) + beyond.visits
        return visit_list(state, filter(chosen.lets_through, visits), beyond.not_made)

    def read_visits(request: Request, agency: str, chosen: VisitFilter) -> VisitList:
        found = find_visits(agency, chosen)
        record_read(request, (visit.patient for visit in found.visits))
        return found

    def read_rows(request: Request, agency: str, chosen: VisitFilter) -> Rows:
        visits = read_visits(request, agency, chosen).visits
        with engine.states.of(agency) as (state, _):
            people = directory(state)
        return visit_rows(people, visits)

    async def answer(agency: str, chosen: VisitFilter, make: Callable[[], Response]) -> Response:
        """Those that look beyond the horizon are slow, and must not use up the threads."""
        async with looking_ahead.turn(agency) if chosen.expected else nullcontext():
            return await run_in_threadpool(make)

    @router.get("/visits")
    @answers({200: VisitList})
    async def list_visits(request: Request, agency: Readable, chosen: ChosenVisits) -> Response:
        """Dated visits, cancelled ones too. By default, from today through the horizon.

        With `expected`, also those that the weeks beyond the horizon will have.
        """
        return await answer(agency, chosen, lambda: as_json(read_visits(request, agency, chosen)))

    @router.get("/visits.csv")
    @answers({200: FileAnswer("One row for each visit.", (MEDIA_TYPES["csv"],))})
    async def export_visits_csv(
        request: Request, agency: Readable, chosen: ChosenVisits
    ) -> Response:
        """The same visits as a table, with names."""

        def table() -> Response:
            return download("visits.csv", as_csv(read_rows(request, agency, chosen)))

        return await answer(agency, chosen, table)

    @router.get("/visits.xlsx")
    @answers({200: FileAnswer("One row for each visit.", (MEDIA_TYPES["xlsx"],))})
    async def export_visits_xlsx(
        request: Request, agency: Readable, chosen: ChosenVisits
    ) -> Response:
        """The same visits as an Excel workbook, with names."""

        def workbook() -> Response:
            return download("visits.xlsx", as_xlsx({"visits": read_rows(request, agency, chosen)}))

        return await answer(agency, chosen, workbook)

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

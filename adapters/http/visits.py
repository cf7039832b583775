"""Routes that read dated visits, as JSON or as a table."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from datetime import date
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from adapters.http.access import Readable
from adapters.http.answers import (
    MEDIA_TYPES,
    FileAnswer,
    answers,
    as_json,
    download,
)
from adapters.http.lanes import Lanes
from adapters.http.recording import record_read
from adapters.spreadsheets.exports.visits import visit_rows
from adapters.spreadsheets.exports.writing import Rows, as_csv, as_xlsx
from daemon.queries.expected_visits import WhoseVisits
from daemon.queries.views import directory, visit_list
from daemon.runtime.engine import Engine
from domain.documents.faults import Fault
from domain.documents.json import BadInput
from domain.documents.responses.lists import VisitList
from domain.fields import Date
from domain.visits import Status, Visit
from domain.wall_time import shifted

MOST_DAYS = 3660
DAYS_EXPECTED = 28
"""How far beyond the horizon `expected` looks by default, and at most for a whole agency."""
MOST_DAYS_EXPECTED_OF_ONE = 366

FirstDay = Annotated[Date | None, Query(alias="from")]
LastDay = Annotated[Date | None, Query(alias="to")]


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

"""Routes that read an agency."""

from typing import Annotated, Any
from urllib.parse import quote

from fastapi import APIRouter, Depends, Query, Response
from fastapi.responses import JSONResponse

from adapters.http.access import Readable
from adapters.http.errors import HttpError
from adapters.http.pages import download
from adapters.spreadsheets.exports.visits import visit_rows
from adapters.spreadsheets.exports.writing import Rows, as_csv, as_xlsx
from daemon.queries.views import conflicts_of, directory, visit_list
from daemon.runtime.engine import Engine
from domain.documents.json import BadInput, dump
from domain.documents.responses.lists import VisitList
from domain.documents.responses.waiting_list import describe_waiting
from domain.documents.validation import Fault
from domain.fields import Date
from domain.visits import Status

MOST_DAYS = 3660
MOST_DECISIONS = 1000


def read_routes(engine: Engine) -> APIRouter:
    router = APIRouter(prefix="/v1/agencies/{agency}", tags=["reads"])

    @router.get("")
    def agency(agency: Readable) -> JSONResponse:
        """The agency document as of now."""
        state = engine.view(agency, ["travel", "caregiver", "patient"])
        return JSONResponse(dump(state.document(state.today(engine.now()))))

    def chosen_visits(
        agency: Readable,
        first: Annotated[Date | None, Query(alias="from")] = None,
        last: Annotated[Date | None, Query(alias="to")] = None,
        patient: str | None = None,
        caregiver: str | None = None,
        status: Status | None = None,
    ) -> VisitList:
        state = engine.view(agency, ["conflicts"])
        first = first or min(filter(None, [state.today(engine.now()), last]))
        last = last or max(state.progress.horizon, first)
        if not 0 <= (last - first).days < MOST_DAYS:
            raise BadInput(
                [Fault("to", f"must be on or after `from`, and span {MOST_DAYS} days at most")]
            )
        chosen = (
            visit
            for visit in engine.store.visits(agency, first, last)
            if patient in (None, visit.patient) and status in (None, visit.status)
            if caregiver is None or caregiver in visit.team
        )
        return visit_list(state, chosen)

    def as_rows(agency: Readable, visits: Annotated[VisitList, Depends(chosen_visits)]) -> Rows:
        with engine.states.of(agency, "reading") as (state, _):
            people = directory(state)
        return visit_rows(people, visits.visits)

    @router.get("/visits")
    def visits(found: Annotated[VisitList, Depends(chosen_visits)]) -> JSONResponse:
        """Dated visits, cancelled ones too. By default, from today through the horizon."""
        return JSONResponse(dump(found))

    @router.get("/visits.csv")
    def visits_as_csv(rows: Annotated[Rows, Depends(as_rows)]) -> Response:
        return download("visits.csv", as_csv(rows))

    @router.get("/visits.xlsx")
    def visits_for_excel(rows: Annotated[Rows, Depends(as_rows)]) -> Response:
        return download("visits.xlsx", as_xlsx({"visits": rows}))

    @router.get("/waiting-list")
    def waiting_list(agency: Readable) -> dict[str, Any]:
        """Who waits, in order of their turn, and why."""
        state = engine.view(agency, ["patient", "refusal"])
        return {
            "waiting": [dump(describe_waiting(state, patient)) for patient in state.waiting_list()]
        }

    @router.get("/conflicts")
    def conflicts(agency: Readable) -> dict[str, Any]:
        """The rules that the standing week or a dated visit breaks."""
        return {"conflicts": [dump(c) for c in conflicts_of(engine.view(agency, ["conflicts"]))]}

    @router.get("/events/{event:path}")
    def decision(agency: Readable, event: str) -> Response:
        """The event's decision, or 202 while it has none yet."""
        found = engine.store.decisions(agency, [event] if event.isprintable() else [])
        if not found:
            engine.store.version(agency)
            raise HttpError(404, "unknown_event", "the agency has no event with this id")
        return (
            Response(found[event], media_type="application/json")
            if found[event]
            else stored(agency, event)
        )

    @router.get("/decisions")
    def decisions(
        agency: Readable,
        after: Annotated[int, Query(ge=0, le=2**62)] = 0,
        limit: Annotated[int, Query(ge=1, le=MOST_DECISIONS)] = 100,
    ) -> Response:
        """The log: decisions whose `version` is above `after`, oldest first."""
        version = engine.store.version(agency)
        texts = ",".join(text for _, text in engine.store.log(agency, after, limit))
        return Response(
            f'{{"version":{version},"decisions":[{texts}]}}', media_type="application/json"
        )

    return router


def stored(agency: str, event: str) -> Response:
    location = f"/v1/agencies/{quote(agency, safe='')}/events/{quote(event, safe='')}"
    return JSONResponse({"event": event, "status": "stored"}, 202, {"Location": location})

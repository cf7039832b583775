"""`show`: a day's or a week's visits, from a document, the database or a daemon."""

from collections.abc import Sequence
from datetime import UTC, date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from homeround.cli.inputs import AgencySource
from homeround.cli.options import AgencyName, DaemonUrl, Db
from homeround.cli.outputs import require_ending
from homeround.errors import CommandError

if TYPE_CHECKING:
    from domain.cycles import Cycle
    from domain.documents.responses.people import Directory
    from domain.documents.responses.visits import VisitResponse
    from domain.state import State
    from domain.visits import Visit

commands = typer.Typer()


class DaysWanted(NamedTuple):
    """One day, by default the agency's today, or the whole week that it is in."""

    day: date | None
    whole_week: bool

    def first_and_last(self, today: date, week_starts: int) -> tuple[date, date]:
        from domain.wall_time import date_of, day_of, shifted, week_start

        day = self.day or today
        if not self.whole_week:
            return day, day
        first = date_of(week_start(day_of(day), week_starts))
        return first, shifted(first, 6)


class ShownVisits(NamedTuple):
    """The visits of some days, in order of their start, and the people whom they name."""

    first_day: date
    last_day: date
    people: "Directory"
    visits: Sequence["VisitResponse"]
    cycle: "Cycle"


@commands.command()
def show(
    agency: AgencyName = None,
    day: Annotated[
        datetime | None, typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="[default: today]")
    ] = None,
    week: Annotated[bool, typer.Option("--week", help="The whole week of that day.")] = False,
    caregiver: Annotated[str | None, typer.Option(metavar="ID")] = None,
    patient: Annotated[str | None, typer.Option(metavar="ID")] = None,
    url: DaemonUrl = None,
    db: Db = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write a .csv or .xlsx file instead.")
    ] = None,
) -> None:
    """Print the visits of a day or a week."""
    from domain.fields import YEARS
    from homeround.cli.render.schedule import print_visits

    if day and day.year not in YEARS:
        raise CommandError(f"--day: the year must be from {YEARS[0]} to {YEARS[-1]}")
    if output:
        require_ending(output, ".csv", ".xlsx")
    source = AgencySource.named(agency, url, db)
    read = {"file": _from_file, "database": _from_database, "daemon": _from_daemon}[source.kind]
    shown = read(source, DaysWanted(day.date() if day else None, week))
    visits = _only_those_of(shown, caregiver, patient)
    if output:
        _write_table(output, shown.people, visits)
    else:
        print_visits(visits, shown.people, shown.first_day, shown.last_day, shown.cycle)


def _from_file(source: AgencySource, wanted: DaysWanted) -> ShownVisits:
    from zoneinfo import ZoneInfo

    from daemon.handlers.open_agency import open_agency
    from domain.wall_time import DAY, day_of, instant_of

    agency = source.read_file()
    zone = ZoneInfo(agency.timezone)
    first, last = wanted.first_and_last(datetime.now(zone).date(), agency.week_starts)
    state = open_agency(agency, instant_of(day_of(first) * DAY, zone))
    visits = [visit for visit in state.visits.values() if first <= visit.date <= last]
    visits.sort(key=lambda visit: (visit.start, visit.id))
    return _described(state, first, last, visits)


def _from_database(source: AgencySource, wanted: DaysWanted) -> ShownVisits:
    from domain.state import State

    with source.open_database() as (store, agency_id):
        stored = store.read(
            agency_id, ["settings", "progress", "caregiver", "patient", "departure"]
        )
        state = State(stored.records)
        today = state.today(datetime.now(UTC))
        first, last = wanted.first_and_last(today, state.settings.week_starts)
        return _described(state, first, last, store.visits(agency_id, first, last))


def _from_daemon(source: AgencySource, wanted: DaysWanted) -> ShownVisits:
    from domain.cycles import WEEKLY

    with source.open_daemon() as (client, agency_id):
        clock = client.clock(agency_id)
        first, last = wanted.first_and_last(clock.now.date(), clock.settings.week_starts)
        visits = client.visits(agency_id, first, last).visits
        cycle = clock.settings.cycle or WEEKLY
        return ShownVisits(first, last, client.people(agency_id), visits, cycle)


def _described(state: "State", first: date, last: date, visits: list["Visit"]) -> ShownVisits:
    from daemon.queries.views import directory
    from domain.documents.responses.visits import describe_visit

    described = [describe_visit(visit, state.zone) for visit in visits]
    return ShownVisits(first, last, directory(state), described, state.rota)


def _only_those_of(
    shown: ShownVisits, caregiver_id: str | None, patient_id: str | None
) -> Sequence["VisitResponse"]:
    visits = shown.visits
    if caregiver_id is not None:
        if caregiver_id not in {caregiver.id for caregiver in shown.people.caregivers}:
            raise CommandError(f'--caregiver: the agency has no caregiver "{caregiver_id}"')
        visits = [visit for visit in visits if caregiver_id in visit.caregivers]
    if patient_id is not None:
        if patient_id not in {patient.id for patient in shown.people.patients}:
            raise CommandError(f'--patient: the agency has no patient "{patient_id}"')
        visits = [visit for visit in visits if visit.patient == patient_id]
    return visits


def _write_table(path: Path, people: "Directory", visits: Sequence["VisitResponse"]) -> None:
    from adapters.files import write_file
    from adapters.spreadsheets.exports.visits import visit_rows
    from adapters.spreadsheets.exports.writing import as_csv, as_xlsx

    rows = visit_rows(people, visits)
    is_csv = path.suffix.lower() == ".csv"
    write_file(path, as_csv(rows) if is_csv else as_xlsx({"visits": rows}))

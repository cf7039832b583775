"""`homeround show`: a day's or a week's visits, from a document, the database or a daemon."""

import os
from collections.abc import Collection
from datetime import UTC, date, datetime
from itertools import groupby
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote
from zoneinfo import ZoneInfo

from adapters.files import write_file
from adapters.http.client import NotSent
from adapters.spreadsheets.exports.visits import visit_rows
from adapters.spreadsheets.exports.writing import as_csv, as_xlsx
from adapters.sql.store import SqlStore
from daemon.queries.views import directory
from domain.documents.json import BadInput, load, read_agency
from domain.documents.responses.lists import VisitList
from domain.documents.responses.people import Directory
from domain.documents.responses.visits import VisitResponse, describe_visit
from domain.fields import STORED, YEARS
from domain.state import State
from domain.visits import Visit
from domain.wall_time import DAY, WEEKDAYS, date_of, day_of, instant_of, shifted, week_start
from homeround.cli.admin import opened
from homeround.cli.render import schedule as render
from homeround.cli.solve import read_all
from homeround.errors import CommandError
from homeround.settings import Settings, read_settings


class Choice(NamedTuple):
    day: date | None
    week: bool
    caregiver: str | None
    patient: str | None

    def dates(self, today: date, first_weekday: int) -> tuple[date, date]:
        day = self.day or today
        first = date_of(week_start(day_of(day), first_weekday)) if self.week else day
        return first, shifted(first, 6 * self.week)


class Found(NamedTuple):
    """`people` and `visits` are as the routes of those names give them."""

    dates: tuple[date, date]
    people: Directory
    visits: list[VisitResponse]


def show_visits(
    agency: str | None, choice: Choice, url: str | None, db: str | None, output: Path | None
) -> None:
    if choice.day and choice.day.year not in YEARS:
        raise CommandError(f"--day: the year must be from {YEARS[0]} to {YEARS[-1]}")
    if output and output.suffix.lower() not in (".csv", ".xlsx"):
        raise CommandError(f"{output}: must end in .csv or .xlsx")
    settings = read_settings(url=url, db=db)
    if url:
        found = _from_daemon(settings, agency, choice)
    elif agency and is_document(agency, db):
        found = _from_document(Path(agency), choice)
    else:
        found = _from_database(settings, agency, choice)
    for kind, name, people in (
        ("caregiver", choice.caregiver, found.people.caregivers),
        ("patient", choice.patient, found.people.patients),
    ):
        if name is not None and name not in {person.id for person in people}:
            raise CommandError(f'--{kind}: the agency has no {kind} "{name}"')
    visits = [
        visit
        for visit in found.visits
        if choice.patient in (None, visit.patient)
        if choice.caregiver in (None, *visit.caregivers)
    ]
    if output is None:
        _print(found._replace(visits=visits))
        return
    rows = visit_rows(found.people, visits)
    try:
        write_file(
            output, as_csv(rows) if output.suffix.lower() == ".csv" else as_xlsx({"visits": rows})
        )
    except BadInput as error:
        raise CommandError(error) from None


def _from_document(path: Path, choice: Choice) -> Found:
    from daemon.handlers.open_agency import open_agency

    agency = read_all([path], read_agency)[0]
    zone = ZoneInfo(agency.timezone)
    first, last = choice.dates(datetime.now(zone).date(), agency.week_starts)
    state = open_agency(agency, instant_of(day_of(first) * DAY, zone))
    visits = [visit for visit in state.visits.values() if first <= visit.date <= last]
    return _found(state, (first, last), sorted(visits, key=lambda visit: (visit.start, visit.id)))


def _from_database(settings: Settings, agency: str | None, choice: Choice) -> Found:
    with opened(settings.db) as database:
        store = SqlStore(database)
        name = agency or the_only(store.agencies())
        kinds = store.read(name, ["settings", "progress", "caregiver", "patient", "departure"])
        state = State(kinds.records)
        dates = choice.dates(state.today(datetime.now(UTC)), state.settings.week_starts)
        return _found(state, dates, store.visits(name, *dates))


def _from_daemon(settings: Settings, agency: str | None, choice: Choice) -> Found:
    try:
        client = settings.client()
        base = "/" + quote(agency or the_only(client.get("")["agencies"]), safe="")
        overview = client.get(f"{base}/overview")
        first_weekday = WEEKDAYS.index(overview["settings"]["week_starts"])
        first, last = choice.dates(date.fromisoformat(overview["now"][:10]), first_weekday)
        visits = load(VisitList, client.get(f"{base}/visits?from={first}&to={last}"), STORED).visits
        return Found((first, last), load(Directory, client.get(f"{base}/people")), list(visits))
    except NotSent as error:
        raise CommandError(error, 1) from None


def _found(state: State, dates: tuple[date, date], visits: list[Visit]) -> Found:
    return Found(dates, directory(state), [describe_visit(visit, state.zone) for visit in visits])


def is_document(agency: str | None, db: str | None) -> bool:
    return bool(agency and not db and (os.path.isfile(agency) or agency.endswith(".json")))


def the_only(agencies: Collection[str]) -> str:
    if len(agencies) != 1:
        raise CommandError(f"say which agency: {', '.join(agencies) or 'there is none yet'}")
    return next(iter(agencies))


def _print(found: Found) -> None:
    staff, patients = (
        {person.id: render.one_line(person.name or person.id) for person in own}
        for own in (found.people.caregivers, found.people.patients)
    )
    if not found.visits:
        render.say(
            "No visits on "
            + " to ".join(f"{day:%A %d %B %Y}" for day in dict.fromkeys(found.dates))
        )
    for day, visits in groupby(found.visits, key=lambda visit: visit.start.date()):
        render.say(f"{day:%A %d %B %Y}", "bold")
        rows = [
            [
                " and ".join(staff[name] for name in v.caregivers) or "(nobody)",
                f"{v.start:%H:%M}-{v.end:%H:%M}",
                patients.get(v.patient) or v.patient,
                v.need,
                v.status.replace("uncovered", "UNCOVERED"),
            ]
            for v in visits
        ]
        render.table(["Caregiver", "Time", "Patient", "Need", "Status"], sorted(rows))
        render.say()

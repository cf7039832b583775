"""Turns the tables that agencies keep, of stays and of absences, into events."""

from collections.abc import Callable, Iterator
from datetime import date, datetime, time
from zoneinfo import ZoneInfo

from adapters.spreadsheets.imports.columns import CAREGIVER_ID, NEED, PATIENT_ID, PLACE
from adapters.spreadsheets.imports.rows import frequency, needed_skills, period
from adapters.spreadsheets.parsing import cells, times
from adapters.spreadsheets.parsing.grids import Reading, Source
from adapters.spreadsheets.parsing.names import Names, Skills
from adapters.spreadsheets.parsing.tables import (
    Column,
    Columns,
    Row,
    Table,
    quoted,
    read_table,
    refuse_problems,
)
from domain.agency import Agency
from domain.documents.faults import Fault
from domain.documents.json import BadInput, JsonObject, read_event
from domain.events import Event
from domain.travel import Roads
from domain.wall_time import shifted

STAYS: Columns = {
    "patient": Column(cells.identifier, f"{PATIENT_ID}, id", required=True),
    "referral_date": Column(times.calendar_date, "referred, referral, admission date, admitted"),
    "discharge_date": Column(times.calendar_date, "discharged, discharge, end date"),
    **PLACE,
    **NEED,
    "minutes": NEED["minutes"]._replace(parse=cells.minutes),
}
ABSENCES: Columns = {
    "caregiver": Column(cells.identifier, f"{CAREGIVER_ID}, id", required=True),
    "first_day": Column(times.calendar_date, "from, date, start date, first date", required=True),
    "last_day": Column(times.calendar_date, "to, end date, last date"),
}
SICK_CALL_HOUR = 6
REFERRAL_HOUR = 12
DISCHARGE_HOUR = 18


def read_stays(source: Source, agency: Agency, reading: Reading) -> list[Event]:
    """A row with no referral date is a patient of the agency's, and gives only their discharge."""
    stays = _Stays(read_table(source, STAYS, reading, "stay"), agency)
    return _events(stays.table, stays.events_of, "stay")


def read_absences(source: Source, agency: Agency, reading: Reading) -> list[Event]:
    staff = Names("caregiver", (caregiver.id for caregiver in agency.caregivers))

    def events_of(row: Row) -> Iterator[JsonObject]:
        first = row["first_day"]
        last = row.get("last_day") or first
        if last < first:
            raise BadInput([Fault("last_day", "is before the first day")])
        yield {
            "type": "sick_call",
            "at": _at(first, SICK_CALL_HOUR, agency),
            "caregiver": _known(staff, row, "caregiver"),
            "from": _at(first, 0, agency),
            "until": _at(shifted(last, 1), 0, agency),
        }

    return _events(read_table(source, ABSENCES, reading, "absence"), events_of, "absence")


def _events(
    table: Table, events_of: Callable[[Row], Iterator[JsonObject]], kind: str
) -> list[Event]:
    events = []
    for row in (row for row in table.rows if row.sound):
        try:
            for document in events_of(row):
                events.append(
                    read_event({"id": f"{kind}-{row.number}-{document['type']}"} | document)
                )
        except BadInput as error:
            for where, cause in error.faults:
                table.complain(row, where.rpartition(".")[2], cause)
    refuse_problems(table)
    return events


class _Stays:
    def __init__(self, table: Table, agency: Agency) -> None:
        self.table = table
        self._agency = agency
        self._patients = Names("patient", (patient.id for patient in agency.patients))
        self._places = Names("place", Roads(agency.travel).places)
        self._had = {skill for caregiver in agency.caregivers for skill in caregiver.skills}
        self._skills = Skills((), self._had)
        self._left = {
            (row.get("patient"), row.get("discharge_date"))
            for row in table.rows
            if row.get("discharge_date") != row.get("referral_date")
        }

    def events_of(self, row: Row) -> Iterator[JsonObject]:
        patient_id = row["patient"]
        referred = row.get("referral_date")
        left = row.get("discharge_date")
        if referred is None and patient_id not in self._patients:
            raise BadInput([Fault("referral_date", "is empty, and the agency has no such patient")])
        if referred and left and left < referred:
            raise BadInput([Fault("discharge_date", "is before the referral date")])
        if referred:
            back_the_same_day = (patient_id, referred) in self._left
            hour = DISCHARGE_HOUR + 1 if back_the_same_day else REFERRAL_HOUR
            yield {
                "type": "admission",
                "at": _at(referred, hour, self._agency),
                **self._referral(row),
            }
        if left:
            yield {
                "type": "discharge",
                "at": _at(left, DISCHARGE_HOUR, self._agency),
                "patient": patient_id if referred else _known(self._patients, row, "patient"),
            }

    def _skills_of(self, row: Row) -> JsonObject:
        try:
            needed = needed_skills(row, self._skills)
        except ValueError as error:
            raise BadInput([Fault("skills", str(error))]) from None
        choices = [*([skill] for skill in needed["skills"]), needed["one_of_skills"]]
        for choice in filter(self._had.isdisjoint, filter(None, choices)):
            cause = f"no caregiver has {' or '.join(map(quoted, choice))}"
            raise BadInput([Fault("skills", cause)])
        return needed

    def _referral(self, row: Row) -> JsonObject:
        point = [row[name] for name in ("latitude", "longitude") if name in row]
        if len(point) == 1 or not (point or "place" in row):
            raise BadInput([Fault("place", "is required, or else both latitude and longitude")])
        if point and not self._agency.travel.speed_kmh:
            raise BadInput([Fault("latitude", "coordinates need the agency's `travel.speed_kmh`")])
        if lacking := [name for name in ("minutes", "per_week") if name not in row]:
            raise BadInput(Fault(name, "is required") for name in lacking)
        need = {name: row[name] for name in ("minutes", "min_rest_days") if name in row}
        need |= {"id": "care", **self._skills_of(row), "windows": [period(self.table, row)]}
        place = (
            row.get("place", "{}, {}".format(*point))
            if point
            else _known(self._places, row, "place")
        )
        patient = {
            "id": row["patient"],
            "place": place,
            "needs": [need | frequency(row, self._agency.rota)],
            "priority": row.get("priority", 1),
        }
        return {"patient": patient, "travel": {"coordinates": {place: point}} if point else None}


def _known(names: Names, row: Row, column: str) -> str:
    try:
        return names.one(row[column])
    except ValueError as error:
        raise BadInput([Fault(column, str(error))]) from None


def _at(on: date, hour: int, agency: Agency) -> str:
    return datetime.combine(on, time(hour), ZoneInfo(agency.timezone)).isoformat()

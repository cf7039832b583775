"""Dated visits as a table."""

from collections.abc import Iterable
from datetime import UTC, date, time, timedelta
from typing import NamedTuple

from adapters.spreadsheets.exports.writing import Rows
from domain.documents.responses.people import Directory
from domain.documents.responses.visits import VisitResponse


class _VisitRow(NamedTuple):
    """The table's columns, in order."""

    date: date
    start: time
    end: time
    minutes: int
    status: str
    patient: str
    patient_name: str | None
    address: str | None
    need: str
    caregivers: str
    caregiver_names: str
    usual_caregivers: str
    starts_at: str
    visit: str


HEADER = _VisitRow._fields


def visit_rows(people: Directory, visits: Iterable[VisitResponse]) -> Rows:
    """A header and one row for each visit, with names and addresses from `people`."""
    caregiver_names = {person.id: person.name or person.id for person in people.caregivers}
    patients = {person.id: person for person in people.patients}

    def row(visit: VisitResponse) -> _VisitRow:
        patient = patients.get(visit.patient)
        real_length = visit.end.astimezone(UTC) - visit.start.astimezone(UTC)
        usual_caregivers = visit.usual.caregivers if visit.usual else visit.caregivers
        return _VisitRow(
            date=visit.start.date(),
            start=visit.start.time(),
            end=visit.end.time(),
            minutes=real_length // timedelta(minutes=1),
            status=visit.status,
            patient=visit.patient,
            patient_name=patient.name if patient else None,
            address=patient.address_on(visit.start.date()) if patient else None,
            need=visit.need,
            caregivers=", ".join(visit.caregivers),
            caregiver_names=", ".join(caregiver_names[member] for member in visit.caregivers),
            usual_caregivers=", ".join(usual_caregivers),
            starts_at=visit.start.isoformat(),
            visit=visit.id,
        )

    return [HEADER, *map(row, visits)]

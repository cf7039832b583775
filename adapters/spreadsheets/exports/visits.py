"""Dated visits as a table."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

from adapters.spreadsheets.exports.writing import Cell, Rows
from daemon.queries.views import Document

HEADER = (
    *("date", "start", "end", "minutes", "status", "patient", "patient_name", "address", "need"),
    *("caregivers", "caregiver_names", "usual_caregivers", "starts_at", "visit"),
)


def visit_rows(people: Document, visits: Iterable[Document]) -> Rows:
    """From the agency's directory and its visits' documents."""
    staff, patients = ({p["id"]: p for p in people[kind]} for kind in ("caregivers", "patients"))

    def row(visit: Document) -> tuple[Cell, ...]:
        start, end = (datetime.fromisoformat(visit[edge]) for edge in ("start", "end"))
        minutes = (end.astimezone(UTC) - start.astimezone(UTC)) // timedelta(minutes=1)
        patient = patients.get(visit["patient"], {})
        return (
            *(start.date(), start.time(), end.time(), minutes, visit["status"], visit["patient"]),
            *(patient.get("name"), patient.get("address"), visit["need"]),
            ", ".join(visit["caregivers"]),
            ", ".join(staff[name].get("name", name) for name in visit["caregivers"]),
            ", ".join(visit.get("usual", visit)["caregivers"]),
            *(visit["start"], visit["id"]),
        )

    return [HEADER, *map(row, visits)]

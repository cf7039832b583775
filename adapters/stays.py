"""Turns the tables that agencies keep, of stays and of absences, into events."""

import re
from collections.abc import Iterator
from datetime import date, datetime, time
from pathlib import Path
from zoneinfo import ZoneInfo

from adapters import tables
from adapters.files import located
from adapters.tables import Row, read_table
from domain.agency import Agency
from domain.clock import WEEKDAYS, shifted
from domain.consistency import Fault
from domain.documents import BadInput, read_event
from domain.events import Event

STAYS: dict[str, tables.Parser] = {
    "patient": str,
    "referral_date": tables.day,
    "discharge_date": tables.day,
    "place": str,
    "latitude": tables.decimal,
    "longitude": tables.decimal,
    "skills": lambda text: [skill for skill in re.split(r"\s*[,;]\s*", text) if skill],
    "minutes": tables.whole,
    "per_week": tables.whole,
    "min_rest_days": tables.whole,
    "days": tables.weekdays,
    "from": tables.time_of_day,
    "to": tables.time_of_day,
    "priority": tables.whole,
}
ABSENCES: dict[str, tables.Parser] = {
    "caregiver": str,
    "first_day": tables.day,
    "last_day": tables.day,
}
SICK_CALL_HOUR, REFERRAL_HOUR, DISCHARGE_HOUR = 6, 12, 18


def read_stays(path: Path, agency: Agency) -> list[Event]:
    """A row with no referral date is a patient of the agency's, and gives only their discharge."""
    rows = read_table(path, STAYS, {"patient"})
    left = {
        (r["patient"], r.get("discharge_date"))
        for _, r in rows
        if r.get("discharge_date") != r.get("referral_date")
    }
    returns = {
        number
        for number, r in rows
        if "referral_date" in r and (r["patient"], r["referral_date"]) in left
    }
    return _events(path, [(n, _stay(row, agency, n in returns)) for n, row in rows], "stay")


def read_absences(path: Path, agency: Agency) -> list[Event]:
    rows = read_table(path, ABSENCES, {"caregiver", "first_day"})
    return _events(path, [(number, _absence(row, agency)) for number, row in rows], "absence")


def _events(path: Path, rows: list[tuple[int, Iterator[Row]]], kind: str) -> list[Event]:
    events, faults = [], list[Fault]()
    for number, documents in rows:
        try:
            events += [read_event({"id": f"{kind}-{number}-{d['type']}", **d}) for d in documents]
        except BadInput as error:
            faults += [
                Fault(f"row {number}, column {f.field.rpartition('.')[2]}", f.cause)
                for f in error.faults
            ]
    if faults:
        raise located(BadInput(faults), str(path))
    return events


def _stay(row: Row, agency: Agency, returns_that_day: bool) -> Iterator[Row]:
    name, referred, left = row["patient"], row.get("referral_date"), row.get("discharge_date")
    if referred is None and not any(patient.id == name for patient in agency.patients):
        raise BadInput([Fault("referral_date", "is empty, and the agency has no such patient")])
    if referred and left and left < referred:
        raise BadInput([Fault("discharge_date", "is before the referral date")])
    if referred:
        yield {
            "type": "admission",
            "at": _at(referred, DISCHARGE_HOUR + 1 if returns_that_day else REFERRAL_HOUR, agency),
            **_referral(row, agency),
        }
    if left:
        yield {"type": "discharge", "at": _at(left, DISCHARGE_HOUR, agency), "patient": name}


def _referral(row: Row, agency: Agency) -> Row:
    point = [row[name] for name in ("latitude", "longitude") if name in row]
    if len(point) == 1 or not (point or "place" in row):
        raise BadInput([Fault("place", "is required, or else both latitude and longitude")])
    if not {"minutes", "per_week"} <= row.keys():
        raise BadInput(
            Fault(name, "is required") for name in ("minutes", "per_week") if name not in row
        )
    known = {skill.lower(): skill for caregiver in agency.caregivers for skill in caregiver.skills}
    if unknown := [skill for skill in row.get("skills", ()) if skill.lower() not in known]:
        raise BadInput([Fault("skills", f'no caregiver has "{unknown[0][:60]}"')])
    window = {
        "days": row.get("days", list(WEEKDAYS)),
        "from": row.get("from", "00:00"),
        "to": row.get("to", "24:00"),
    }
    need: Row = {
        name: row[name] for name in ("minutes", "per_week", "min_rest_days") if name in row
    }
    need |= {
        "id": "care",
        "skills": [known[skill.lower()] for skill in row.get("skills", ())],
        "windows": [window],
    }
    place = row.get("place") or "{}, {}".format(*point)
    patient = {
        "id": row["patient"],
        "place": place,
        "needs": [need],
        "priority": row.get("priority", 1),
    }
    return {"patient": patient, "travel": {"coordinates": {place: point}} if point else None}


def _absence(row: Row, agency: Agency) -> Iterator[Row]:
    first, last = row["first_day"], row.get("last_day") or row["first_day"]
    if not any(caregiver.id == row["caregiver"] for caregiver in agency.caregivers):
        raise BadInput(
            [Fault("caregiver", f'the agency has no caregiver "{row["caregiver"][:60]}"')]
        )
    if last < first:
        raise BadInput([Fault("last_day", "is before the first day")])
    spell = {"from": _at(first, 0, agency), "until": _at(shifted(last, 1), 0, agency)}
    yield {
        "type": "sick_call",
        "at": _at(first, SICK_CALL_HOUR, agency),
        "caregiver": row["caregiver"],
        **spell,
    }


def _at(on: date, hour: int, agency: Agency) -> str:
    return datetime.combine(on, time(hour), ZoneInfo(agency.timezone)).isoformat()

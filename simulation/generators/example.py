"""A small generated agency and a morning of events, for the demonstration."""

import random
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from domain.agency import Agency
from domain.documents.json import read_agency
from solvers.admission.request import admission_request_of
from solvers.admission.solve import admit
from solvers.deadline import Deadline
from solvers.search.budget import Budget
from solvers.search.solve import SearchParams

ZONE = "America/New_York"
WORKDAYS = ["mon", "tue", "wed", "thu", "fri"]
CENTRE = (40.44, -79.99)
CAREGIVERS, PATIENTS = 4, 17

Document = dict[str, Any]


def example_agency() -> Agency:
    agency = read_agency(_unplaced(random.Random(0)))
    placed = {
        p.id: p
        for p in admit(admission_request_of(agency), SearchParams(), Budget(Deadline(60))).patients
    }
    return replace(agency, patients=tuple(placed.get(p.id, p) for p in agency.patients))


def _unplaced(rng: random.Random) -> Document:
    caregivers = [
        {
            "id": f"aide-{number}" if number < CAREGIVERS else "nurse-1",
            "name": f"Aide {number}" if number < CAREGIVERS else "Nurse 1",
            "start": "office",
            "skills": ["aide"] if number < CAREGIVERS else ["aide", "wound care"],
            "shifts": [{"days": WORKDAYS, "from": "08:00", "to": "16:30"}],
            "max_weekly_minutes": 2250,
        }
        for number in range(1, CAREGIVERS + 1)
    ]
    patients = [_patient(f"patient-{number}", rng) for number in range(1, PATIENTS + 1)]
    patients = [p | {"name": p["id"].replace("patient-", "Patient ")} for p in patients]
    patients[0]["needs"] = [_need(120, 5, "09:00", "11:00", "wound care")]
    places = [f"home-{number}" for number in range(1, PATIENTS + 3)]
    coordinates = {
        place: [round(axis + rng.uniform(-0.04, 0.04), 4) for axis in CENTRE] for place in places
    }
    return {
        "format": 1,
        "id": "example",
        "name": "Generated example",
        "timezone": ZONE,
        "slot_minutes": 15,
        "caregivers": caregivers,
        "patients": patients,
        "travel": {"coordinates": {"office": list(CENTRE), **coordinates}, "speed_kmh": 30},
    }


def next_monday_morning(today: date) -> datetime:
    return datetime.combine(today + timedelta(days=7 - today.weekday()), time(6), ZoneInfo(ZONE))


def example_events(monday: datetime, falls_ill: str) -> list[tuple[str, Document]]:
    """Each event, after a sentence that tells it."""
    easy = {
        "id": "patient-18",
        "name": "Patient 18",
        "place": "home-18",
        "needs": [_need(45, 2, "12:00", "16:00", "aide")],
    }
    hard = {
        "id": "patient-19",
        "name": "Patient 19",
        "place": "home-19",
        "needs": [_need(90, 3, "09:00", "11:00", "wound care")],
    }
    thursday = (monday + timedelta(days=3)).date()
    sick = {
        "from": monday.isoformat(),
        "until": (monday.replace(hour=0) + timedelta(days=1)).isoformat(),
    }
    events: list[tuple[str, Document]] = [
        (
            "patient-18 is referred for an aide on two afternoons a week.",
            {"type": "admission", "patient": easy},
        ),
        (
            "patient-19 is referred for wound care on three mornings a week.",
            {"type": "admission", "patient": hard},
        ),
        (
            "patient-1, who has wound care every morning, will be discharged on Thursday.",
            {"type": "discharge", "patient": "patient-1", "last_day": thursday.isoformat()},
        ),
        (
            f"{falls_ill} calls in sick for today.",
            {"type": "sick_call", "caregiver": falls_ill, **sick},
        ),
    ]
    return [(story, {"id": f"demo-{n}", **event}) for n, (story, event) in enumerate(events, 1)]


def _patient(name: str, rng: random.Random) -> Document:
    window = rng.choice([("08:00", "12:00"), ("12:00", "16:00"), ("09:00", "15:00")])
    need = _need(rng.choice([45, 60, 90]), rng.choice([2, 3, 3, 5]), *window, "aide")
    return {"id": name, "place": name.replace("patient", "home"), "needs": [need]}


def _need(minutes: int, per_week: int, opens: str, closes: str, skill: str) -> Document:
    return {
        "id": "care",
        "skills": [skill],
        "minutes": minutes,
        "per_week": per_week,
        "min_rest_days": {2: 2, 3: 1}.get(per_week, 0),
        "windows": [{"days": WORKDAYS, "from": opens, "to": closes}],
    }

"""A small generated agency and a morning of events, for the demonstration."""

import random
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from domain.agency import Agency
from domain.documents.json import JsonObject, read_agency
from simulation.generators.agencies import CENTRE
from simulation.generators.weekly_care import REST_DAYS, WORKDAYS
from solvers.admission.request import admission_request_of
from solvers.admission.solve import admit
from solvers.deadline import Deadline
from solvers.search.budget import Budget
from solvers.search.solve import SearchParams

ZONE = "America/New_York"
AIDES = 3
PATIENTS = 17
REFERRALS = 2
SPREAD_DEGREES = 0.04
SOLVE_SECONDS = 60


class ToldEvent(NamedTuple):
    """An event, with a sentence that tells it."""

    story: str
    event: JsonObject


def example_agency() -> Agency:
    """Three aides and a nurse, with a full standing week. It is the same on every call."""
    agency = read_agency(_unplaced_agency(random.Random(0)))
    admitted = admit(admission_request_of(agency), SearchParams(), Budget(Deadline(SOLVE_SECONDS)))
    placed = {patient.id: patient for patient in admitted.patients}
    patients = tuple(placed.get(patient.id, patient) for patient in agency.patients)
    return replace(agency, patients=patients)


def _unplaced_agency(rng: random.Random) -> JsonObject:
    aides = [_caregiver("aide", number, ["aide"]) for number in range(1, AIDES + 1)]
    nurse = _caregiver("nurse", 1, ["aide", "wound care"])
    patients = [_patient(number, _draw_need(rng)) for number in range(1, PATIENTS + 1)]
    patients[0] = _patient(1, _need("wound care", 120, per_week=5, window=("09:00", "11:00")))
    homes = {
        f"home-{number}": [
            round(axis + rng.uniform(-SPREAD_DEGREES, SPREAD_DEGREES), 4) for axis in CENTRE
        ]
        for number in range(1, PATIENTS + REFERRALS + 1)
    }
    return {
        "format": 1,
        "id": "example",
        "name": "Generated example",
        "timezone": ZONE,
        "slot_minutes": 15,
        "caregivers": [*aides, nurse],
        "patients": patients,
        "travel": {"coordinates": {"office": list(CENTRE), **homes}, "speed_kmh": 30},
    }


def next_monday_morning(today: date) -> datetime:
    return datetime.combine(today + timedelta(days=7 - today.weekday()), time(6), ZoneInfo(ZONE))


def example_events(monday: datetime, falls_ill: str) -> list[ToldEvent]:
    """Two referrals, the discharge that makes room for the second, and a sick call."""
    easy = _patient(18, _need("aide", 45, per_week=2, window=("12:00", "16:00")))
    hard = _patient(19, _need("wound care", 90, per_week=3, window=("09:00", "11:00")))
    thursday = (monday + timedelta(days=3)).date()
    midnight = monday.replace(hour=0) + timedelta(days=1)
    sick = {"caregiver": falls_ill, "from": monday.isoformat(), "until": midnight.isoformat()}
    told = [
        ToldEvent(
            "patient-18 is referred for an aide on two afternoons a week.",
            {"type": "admission", "patient": easy},
        ),
        ToldEvent(
            "patient-19 is referred for wound care on three mornings a week.",
            {"type": "admission", "patient": hard},
        ),
        ToldEvent(
            "patient-1, who has wound care every morning, will be discharged on Thursday.",
            {"type": "discharge", "patient": "patient-1", "last_day": thursday.isoformat()},
        ),
        ToldEvent(f"{falls_ill} calls in sick for today.", {"type": "sick_call", **sick}),
    ]
    return [
        ToldEvent(story, {"id": f"demo-{number}", **event})
        for number, (story, event) in enumerate(told, 1)
    ]


def _caregiver(role: str, number: int, skills: list[str]) -> JsonObject:
    return {
        "id": f"{role}-{number}",
        "name": f"{role.title()} {number}",
        "start": "office",
        "skills": skills,
        "shifts": [{"days": WORKDAYS, "from": "08:00", "to": "16:30"}],
        "max_weekly_minutes": 2250,
    }


def _patient(number: int, need: JsonObject) -> JsonObject:
    return {
        "id": f"patient-{number}",
        "name": f"Patient {number}",
        "place": f"home-{number}",
        "needs": [need],
    }


def _draw_need(rng: random.Random) -> JsonObject:
    window = rng.choice([("08:00", "12:00"), ("12:00", "16:00"), ("09:00", "15:00")])
    minutes = rng.choice([45, 60, 90])
    return _need("aide", minutes, per_week=rng.choice([2, 3, 3, 5]), window=window)


def _need(skill: str, minutes: int, per_week: int, window: tuple[str, str]) -> JsonObject:
    opens, closes = window
    return {
        "id": "care",
        "skills": [skill],
        "minutes": minutes,
        "per_week": per_week,
        "min_rest_days": REST_DAYS.get(per_week, 0),
        "windows": [{"days": WORKDAYS, "from": opens, "to": closes}],
    }

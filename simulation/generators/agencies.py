"""Generates agencies of any size."""

import math
import random
from dataclasses import replace

from domain.agency import Agency, Patient
from domain.documents.json import load, read_agency
from domain.travel import Roads
from simulation.generators.profiles import WORKDAYS, Document, Profile
from solvers.admission.request import AdmissionRequest, StandingAgency, patients_by_caregiver
from solvers.admission.solve import admit
from solvers.deadline import Deadline
from solvers.search.budget import Budget
from solvers.search.solve import SearchParams

CENTRE = (40.44, -79.99)
KM_PER_DEGREE = 111.2
KM2_PER_CAREGIVER = 20
SHIFTS = (("07:30", "16:00"), ("08:00", "16:30"), ("08:00", "17:00"), ("08:30", "17:00"))
NEAREST_ASKED = 12


def generate_agency(
    profile: Profile,
    caregivers: int,
    patients: int | None = None,
    new: int = 0,
    seed: int = 0,
    name: str = "generated",
) -> Agency:
    """Up to `patients` have a place, taken one by one as they came; `new` more have none yet.

    The area grows with the staff, so that travel times do not depend on the agency's size.
    """
    rng = random.Random(seed)
    wanted = round(caregivers * profile.patients_per_caregiver) if patients is None else patients
    side = math.sqrt(caregivers * KM2_PER_CAREGIVER) / KM_PER_DEGREE
    homes = [f"home{number}" for number in range(1, caregivers + 1)]
    places = [f"place{number}" for number in range(1, max(2 * wanted + new, 1) + 1)]

    def somewhere() -> list[float]:
        north, east = (side * (rng.random() - 0.5) for _ in range(2))
        return [round(CENTRE[0] + north, 5), round(CENTRE[1] + east / 0.76, 5)]

    agency = read_agency(
        {
            "id": name,
            "timezone": "America/New_York",
            "slot_minutes": 10,
            "caregivers": [_caregiver(profile, home, n, rng) for n, home in enumerate(homes, 1)],
            "travel": {"coordinates": {p: somewhere() for p in homes + places}, "speed_kmh": 35},
        }
    )
    drawn = [
        load(Patient, draw_patient(profile, f"p{n}", place, rng))
        for n, place in enumerate(places, 1)
    ]
    placed = _place_in_turn(agency, drawn[new:], wanted)
    return replace(agency, patients=(*placed, *drawn[:new]))


def draw_patient(profile: Profile, name: str, place: str, rng: random.Random) -> Document:
    per_week, (opens, closes) = rng.choice(profile.per_week), rng.choice(profile.windows)
    need = {
        "id": "care",
        "skills": ["nurse" if rng.random() < profile.nurse_share else "aide"],
        "minutes": rng.choice(profile.minutes),
        "per_week": per_week,
        "min_rest_days": {2: 2, 3: 1}.get(per_week, 0),
        "windows": [{"days": WORKDAYS, "from": opens, "to": closes}],
    }
    return {"id": name, "place": place, "needs": [need]}


def _caregiver(profile: Profile, home: str, number: int, rng: random.Random) -> Document:
    opens, closes = rng.choice(SHIFTS)
    return {
        "id": f"c{number}",
        "start": home,
        "skills": ["aide", "nurse"] if profile.nurse_share and number % 2 else ["aide"],
        "shifts": [{"days": WORKDAYS, "from": opens, "to": closes}],
        "max_weekly_minutes": 2400,
    }


def _place_in_turn(agency: Agency, candidates: list[Patient], wanted: int) -> list[Patient]:
    roads, points = Roads(agency.travel), agency.travel.coordinates or {}
    served: dict[str, list[Patient]] = {caregiver.id: [] for caregiver in agency.caregivers}
    placed: list[Patient] = []
    for patient in candidates:
        if len(placed) == wanted:
            break
        here = points[patient.place]
        near = sorted(agency.caregivers, key=lambda c: math.dist(points[c.start], here))[
            :NEAREST_ASKED
        ]
        known = {other.id: other for c in near for other in served[c.id]}
        standing = StandingAgency(
            settings=agency,
            caregivers={c.id: c for c in near},
            patients=known,
            roads=roads,
            patients_of=patients_by_caregiver(known.values()),
        )
        intake = AdmissionRequest(agency=standing, applicants=[patient])
        for accepted in admit(intake, SearchParams(), Budget(Deadline(math.inf))).patients:
            served[min(accepted.assigned_caregivers)].append(accepted)
            placed.append(accepted)
    return placed

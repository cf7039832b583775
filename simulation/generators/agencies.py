"""Generates agencies of any size."""

import math
import random
from dataclasses import replace

from domain.agency import Agency
from domain.caregivers import Caregiver
from domain.documents.json import JsonObject, load, read_agency
from domain.patients import Patient
from domain.travel import Roads
from simulation.generators.areas import Area
from simulation.generators.domiciliary.agency import generate_domiciliary
from simulation.generators.profiles import CANDIDATES_A_PLACE, Profile
from simulation.generators.weekly_care import WORKDAYS, WeeklyCare
from solvers.admission.request import AdmissionRequest, StandingAgency, patients_by_caregiver
from solvers.admission.solve import admit
from solvers.deadline import Deadline
from solvers.search.budget import Budget
from solvers.search.solve import SearchParams

CENTRE = (40.44, -79.99)
DEGREE_EAST = 0.76
KM2_PER_CAREGIVER = 20
SPEED_KMH = 35
SHIFTS = (("07:30", "16:00"), ("08:00", "16:30"), ("08:00", "17:00"), ("08:30", "17:00"))
WEEKLY_MINUTES = 2400
NEAREST_ASKED = 12


def generate_agency(
    profile: Profile,
    caregivers: int,
    patients: int | None = None,
    new: int = 0,
    seed: int = 0,
    name: str = "generated",
) -> Agency:
    """An agency in which up to `patients` have a place, and `new` more have none yet.

    Those with a place were taken one by one, as they came. The area grows with the staff, so that
    travel times do not depend on the agency's size.
    """
    wanted = round(caregivers * profile.patients_per_caregiver) if patients is None else patients
    care = profile.weekly_care
    if care is None:
        return generate_domiciliary(caregivers, wanted, new, seed, name)
    rng = random.Random(seed)
    drawn_count = max(CANDIDATES_A_PLACE * wanted + new, 1)
    homes = [f"home{number}" for number in range(1, caregivers + 1)]
    places = [f"place{number}" for number in range(1, drawn_count + 1)]
    area = Area(CENTRE, DEGREE_EAST, km2=caregivers * KM2_PER_CAREGIVER)

    staff = [_draw_caregiver(care, home, number, rng) for number, home in enumerate(homes, 1)]
    coordinates = {place: area.draw_point(rng) for place in homes + places}
    agency = read_agency(
        {
            "id": name,
            "timezone": "America/New_York",
            "slot_minutes": 10,
            "caregivers": staff,
            "travel": {"coordinates": coordinates, "speed_kmh": SPEED_KMH},
        }
    )
    drawn = [
        load(Patient, care(f"p{number}", place, rng)) for number, place in enumerate(places, 1)
    ]
    placed = _place_one_by_one(agency, drawn[new:], wanted)
    return replace(agency, patients=(*placed, *drawn[:new]))


def _draw_caregiver(care: WeeklyCare, home: str, number: int, rng: random.Random) -> JsonObject:
    opens, closes = rng.choice(SHIFTS)
    is_nurse = care.nurse_share > 0 and number % 2 == 1
    return {
        "id": f"c{number}",
        "start": home,
        "skills": ["aide", "nurse"] if is_nurse else ["aide"],
        "shifts": [{"days": WORKDAYS, "from": opens, "to": closes}],
        "max_weekly_minutes": WEEKLY_MINUTES,
    }


def _place_one_by_one(agency: Agency, candidates: list[Patient], wanted: int) -> list[Patient]:
    """The first candidates who fit with a caregiver nearby, with their assignments."""
    roads = Roads(agency.travel)
    patients_of: dict[str, list[Patient]] = {caregiver.id: [] for caregiver in agency.caregivers}
    placed: list[Patient] = []
    for patient in candidates:
        if len(placed) == wanted:
            break
        staff = _nearest(agency, patient.place)
        theirs = [other for caregiver in staff for other in patients_of[caregiver.id]]
        neighbourhood = StandingAgency(
            settings=agency,
            caregivers={caregiver.id: caregiver for caregiver in staff},
            patients={other.id: other for other in theirs},
            roads=roads,
            patients_of=patients_by_caregiver(theirs),
        )
        request = AdmissionRequest(agency=neighbourhood, applicants=[patient])
        for accepted in admit(request, SearchParams(), Budget(Deadline(math.inf))).patients:
            (caregiver_id,) = accepted.assigned_caregivers
            patients_of[caregiver_id].append(accepted)
            placed.append(accepted)
    return placed


def _nearest(agency: Agency, place: str) -> list[Caregiver]:
    points = agency.travel.coordinates or {}
    here = points[place]
    in_order = sorted(agency.caregivers, key=lambda one: math.dist(points[one.start], here))
    return in_order[:NEAREST_ASKED]

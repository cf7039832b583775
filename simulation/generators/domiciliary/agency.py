"""Puts a domiciliary agency of any size together."""

import heapq
import math
import random
from dataclasses import replace

from domain.agency import Agency
from domain.documents.json import JsonObject, load, read_agency
from domain.patients import Patient
from simulation.generators.areas import Area
from simulation.generators.domiciliary.patients import DailyCare
from simulation.generators.domiciliary.planting import Partners, Planter
from simulation.generators.domiciliary.staff import CYCLE_WEEKS, draw_pair
from simulation.generators.histories import FIRST_DAY
from simulation.generators.profiles import CANDIDATES_A_PLACE

ZONE = "Europe/London"
CENTRE = (52.24, -0.90)
DEGREE_EAST = 0.61
KM2_PER_CAREGIVER = 0.6
MODES = {
    "bicycle": {"speed_kmh": 12, "parking_minutes": 1},
    "foot": {"speed_kmh": 4.5},
}
BY_CAR = {"speed_kmh": 25, "parking_minutes": 3}
FLAT_SHARE = 0.15
MINUTES_INTO_A_FLAT = 2
NEAREST_RUNS = 16
HOLIDAYS = (
    "2027-01-01",
    "2027-03-26",
    "2027-03-29",
    "2027-05-03",
    "2027-05-31",
    "2027-08-30",
    "2027-12-27",
    "2027-12-28",
    "2028-01-03",
)
"""England's, in the year in which generated histories begin."""


def generate_domiciliary(caregivers: int, wanted: int, new: int, seed: int, name: str) -> Agency:
    """An agency in which up to `wanted` patients have a place, and `new` more have none yet."""
    rng = random.Random(seed)
    drawn_count = max(CANDIDATES_A_PLACE * wanted + new, 1)
    places = [f"place{number}" for number in range(1, drawn_count + 1)]
    agency = read_agency({"id": name, **_without_patients(caregivers, places, rng)})
    draw_patient = DailyCare(agency)
    drawn = [
        load(Patient, draw_patient(f"p{number}", place, rng))
        for number, place in enumerate(places, 1)
    ]
    placed = _plant_one_by_one(agency, drawn[new:], wanted)
    return replace(agency, patients=(*placed, *drawn[:new]))


def _without_patients(caregivers: int, places: list[str], rng: random.Random) -> JsonObject:
    homes = [f"home{number}" for number in range(1, math.ceil(caregivers / 2) + 1)]
    staff = [own for number, home in enumerate(homes) for own in draw_pair(number, home, rng)]
    town = Area(CENTRE, DEGREE_EAST, km2=caregivers * KM2_PER_CAREGIVER)
    flats = [place for place in places if rng.random() < FLAT_SHARE]
    return {
        "timezone": ZONE,
        "cycle": {"weeks": CYCLE_WEEKS, "first_day": FIRST_DAY.isoformat()},
        "holidays": list(HOLIDAYS),
        "caregivers": staff[:caregivers],
        "travel": {
            "coordinates": {place: town.draw_point(rng) for place in homes + places},
            "modes": MODES,
            "access_minutes": dict.fromkeys(flats, MINUTES_INTO_A_FLAT) or None,
            **BY_CAR,
        },
    }


def _plant_one_by_one(agency: Agency, candidates: list[Patient], wanted: int) -> list[Patient]:
    """The first candidates who fit into the runs nearby, with their shares."""
    planter = Planter(agency)
    staff = agency.caregivers
    runs = [staff[first : first + 2] for first in range(0, len(staff), 2)]
    placed: list[Patient] = []
    for patient in candidates:
        if len(placed) == wanted:
            break
        if planted := planter.plant(patient, _nearest(agency, runs, patient.place)):
            placed.append(planted)
    return placed


def _nearest(agency: Agency, runs: list[Partners], place: str) -> list[Partners]:
    points = agency.travel.coordinates or {}
    here = points[place]
    return heapq.nsmallest(
        NEAREST_RUNS, runs, key=lambda run: math.dist(points[run[0].start], here)
    )

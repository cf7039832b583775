"""The patients of a domiciliary agency: one to four short calls on every day of the week."""

import random
from typing import NamedTuple

from domain.agency import Agency
from domain.documents.json import JsonObject
from domain.wall_time import WEEKDAYS
from simulation.generators.domiciliary.staff import DOG_ALLERGY, FEMALE, HOIST, MEDICATION, POLISH


class DailyCall(NamedTuple):
    """A call's length and window are each drawn evenly from their list."""

    minutes: tuple[int, ...]
    windows: tuple[tuple[str, str], ...]
    is_personal_care: bool = False
    """It is essential, and takes two caregivers for a patient who has to be hoisted."""


CALLS = {
    "morning": DailyCall(
        minutes=(30, 30, 30, 45),
        windows=(("07:00", "10:00"), ("07:00", "11:00"), ("09:00", "11:30")),
        is_personal_care=True,
    ),
    "lunch": DailyCall(minutes=(20, 30, 30), windows=(("11:00", "13:30"), ("12:00", "14:00"))),
    "tea": DailyCall(minutes=(15, 20, 30), windows=(("15:30", "17:30"), ("16:00", "18:30"))),
    "bed": DailyCall(
        minutes=(20, 30, 30),
        windows=(("18:30", "21:00"), ("19:30", "22:00")),
        is_personal_care=True,
    ),
}
PACKAGES = {
    ("morning",): 25,
    ("lunch",): 5,
    ("morning", "bed"): 20,
    ("morning", "tea"): 10,
    ("morning", "lunch", "bed"): 10,
    ("morning", "lunch", "tea"): 10,
    ("morning", "lunch", "tea", "bed"): 20,
}
"""The calls of a day, and how many patients in a hundred have them."""
MEDICINE_LINKS: dict[str, JsonObject] = {
    "lunch": {"need": "morning", "min_minutes": 150, "max_minutes": 330},
    "tea": {"need": "morning", "min_minutes": 300},
    "bed": {"need": "tea", "min_minutes": 150, "max_minutes": 330},
}
"""By call: how long it comes after an earlier one, for a patient who takes medicine at both."""


class OccasionalVisit(NamedTuple):
    """A visit on one weekday in every so many weeks, which this share of the patients has."""

    name: str
    minutes: int
    every_weeks: int
    share: float


OCCASIONAL_VISITS = (
    OccasionalVisit("shopping", minutes=60, every_weeks=2, share=0.2),
    OccasionalVisit("review", minutes=30, every_weeks=4, share=0.15),
)
OCCASIONAL_WINDOW = {"days": list(WEEKDAYS[:5]), "from": "09:30", "to": "14:00"}

HOISTED_SHARE = 0.15
MEDICINE_SHARE = 0.35
REQUIRED_TRAIT_SHARES = {FEMALE: 0.15, POLISH: 0.02}
EXCLUDED_TRAIT_SHARES = {DOG_ALLERGY: 0.15}
REGULARS = (2, 2, 3)


class DailyCare:
    """Draws patients for an agency. None asks for a skill, a trait or a week that it lacks."""

    def __init__(self, agency: Agency) -> None:
        self._weeks = agency.rota.weeks
        self._skills = {skill for caregiver in agency.caregivers for skill in caregiver.skills}
        self._traits = {trait for own in agency.caregivers for trait in own.traits or ()}

    def __call__(self, patient_id: str, place: str, rng: random.Random) -> JsonObject:
        (package,) = rng.choices(list(PACKAGES), list(PACKAGES.values()))
        regulars = rng.choice(REGULARS)
        calls = {name: _draw_call(name, regulars, rng) for name in package}
        if rng.random() < HOISTED_SHARE:
            self._double_up(calls)
        if rng.random() < MEDICINE_SHARE:
            self._add_medicine(calls)
        return {
            "id": patient_id,
            "place": place,
            "needs": [*calls.values(), *self._draw_occasional_visits(rng)],
            "required_traits": self._draw_traits(REQUIRED_TRAIT_SHARES, rng),
            "excluded_traits": self._draw_traits(EXCLUDED_TRAIT_SHARES, rng),
        }

    def _double_up(self, calls: dict[str, JsonObject]) -> None:
        for name, call in calls.items():
            if CALLS[name].is_personal_care:
                call["caregivers_needed"] = 2
                call["skills"] += self._skills & {HOIST}

    def _add_medicine(self, calls: dict[str, JsonObject]) -> None:
        for name, call in calls.items():
            call["essential"] = True
            call["skills"] += self._skills & {MEDICATION}
            link = MEDICINE_LINKS.get(name)
            if link and link["need"] in calls:
                call["after"] = link

    def _draw_occasional_visits(self, rng: random.Random) -> list[JsonObject]:
        return [
            {
                "id": visit.name,
                "minutes": visit.minutes,
                "per_week": 1,
                "every_weeks": visit.every_weeks,
                "windows": [OCCASIONAL_WINDOW],
            }
            for visit in OCCASIONAL_VISITS
            if rng.random() < visit.share and self._weeks % visit.every_weeks == 0
        ]

    def _draw_traits(self, shares: dict[str, float], rng: random.Random) -> list[str] | None:
        drawn = [trait for trait, share in shares.items() if rng.random() < share]
        return [trait for trait in drawn if trait in self._traits] or None


def _draw_call(name: str, regulars: int, rng: random.Random) -> JsonObject:
    call = CALLS[name]
    opens, closes = rng.choice(call.windows)
    return {
        "id": name,
        "skills": [],
        "minutes": rng.choice(call.minutes),
        "per_week": len(WEEKDAYS),
        "windows": [{"days": list(WEEKDAYS), "from": opens, "to": closes}],
        "max_regulars": regulars,
        "essential": call.is_personal_care or None,
    }

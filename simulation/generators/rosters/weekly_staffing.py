"""After Yuan and Fügenschuh: their Table 1 and section 3. Durations and travel are our own."""

import random
from collections import defaultdict
from itertools import combinations
from typing import NamedTuple

from domain.documents.json import JsonObject
from domain.wall_time import DAY
from simulation.generators.rosters.planting import (
    FIRST_DAY,
    OFFICE,
    PlantedShift,
    PlantedStop,
    Planting,
    Town,
    dated,
    day_text,
    hours,
)


class _WeekSize(NamedTuple):
    patients: int
    treatments: int
    nurses: int
    related_pairs: int


SIZES = {
    "nurse22": _WeekSize(5, 22, 2, 0),
    "nurse75": _WeekSize(15, 75, 3, 4),
    "nurse110": _WeekSize(25, 110, 3, 3),
    "nurse153": _WeekSize(33, 153, 4, 5),
    "nurse210": _WeekSize(46, 210, 4, 10),
    "nurse285": _WeekSize(60, 285, 6, 9),
    "nurse460": _WeekSize(99, 460, 9, 17),
}
DAYS = 5
OPENS = 7 * 60
CLOSES = 13 * 60
MINUTES = (10, 10, 15, 15, 20, 20, 25, 30, 45)
WINDOW_WIDTHS = (30, 60, 60, 90, 120, 120, 180, 240, 360)
WAITS = (0, 0, 0, 5)
OTHER_DAY_SHARE = 0.3
SIMPLE_SHARE = 0.25
MOST_DAYS_BETWEEN_RELATED = 3


def weekly_staffing(size: str, seed: int) -> JsonObject:
    counts = SIZES[size]
    rng = random.Random(seed)
    patient_ids = [f"p{number}" for number in range(1, counts.patients + 1)]
    town = Town(patient_ids, side=14, drives=(1, 30), rng=rng)
    professionals = counts.nurses - max(counts.nurses // 4, 1)
    staff = [_nurse(number, number > professionals) for number in range(1, counts.nurses + 1)]
    nurse_days = [(nurse, day) for nurse in staff for day in range(DAYS)]
    planting = Planting(town)
    visits: list[JsonObject] = []
    planted_days: dict[str, int] = {}
    unseen = rng.sample(patient_ids, len(patient_ids))
    while len(visits) < counts.treatments:
        nurse, day = rng.choice(nurse_days)
        shift = PlantedShift(nurse["id"], day * DAY + OPENS, day * DAY + CLOSES)
        minutes = rng.choice(MINUTES)
        last = planting.routes.get(shift, [PlantedStop(shift.opens, shift.opens, OFFICE)])[-1]
        patient_id = (
            unseen[-1] if unseen else _nearest(town, last.place, rng.sample(patient_ids, 3))
        )
        start = last.end + town.minutes[last.place][patient_id] + rng.choice(WAITS)
        end = start + minutes
        if not planting.has_room(shift, start, end, patient_id):
            continue
        if not planting.is_free(patient_id, start, end):
            continue
        planting.plant([shift], start, end, patient_id)
        if unseen:
            unseen.pop()
        simple = nurse["grade"] == "assistant" or rng.random() < SIMPLE_SHARE
        visit_id = f"t{len(visits) + 1}"
        planted_days[visit_id] = day
        visits.append(
            {
                "id": visit_id,
                "patient": patient_id,
                "minutes": minutes,
                "skills": ["basic" if simple else "medical"],
                "windows": _windows(start, minutes, rng),
            }
        )
    _relate(visits, planted_days, counts.related_pairs, rng)
    return {
        "id": f"generated-{size}",
        "preset": "weekly-staffing",
        "first_day": FIRST_DAY.isoformat(),
        "days": DAYS,
        "caregivers": staff,
        "patients": [{"id": patient_id, "place": patient_id} for patient_id in patient_ids],
        "visits": visits,
        "travel": town.document(),
    }


def _nurse(number: int, assistant: bool) -> JsonObject:
    return {
        "id": f"n{number}",
        "grade": "assistant" if assistant else "professional",
        "cost": 70 if assistant else 100,
        "skills": ["basic"] if assistant else ["basic", "medical"],
        "start": OFFICE,
        "candidate_shifts": [hours(OPENS, CLOSES)],
        "max_daily_minutes": CLOSES - OPENS,
        "max_weekly_minutes": DAYS * (CLOSES - OPENS),
    }


def _nearest(town: Town, here: str, places: list[str]) -> str:
    """The nearest of the places other than this one."""
    return min((place for place in places if place != here), key=town.minutes[here].__getitem__)


def _windows(start: int, minutes: int, rng: random.Random) -> list[JsonObject]:
    """One around the planted start, and some at about that time on other days."""
    planted_day, time_of_day = divmod(start, DAY)
    days = [day for day in range(DAYS) if day == planted_day or rng.random() < OTHER_DAY_SHARE]
    windows = []
    for day in days:
        width = rng.choice(WINDOW_WIDTHS)
        first = max(min(time_of_day - rng.randint(0, width), CLOSES - width), OPENS)
        windows.append(dated(day * DAY + first, day * DAY + first + width + minutes))
    return windows


def _relate(
    visits: list[JsonObject], planted_days: dict[str, int], count: int, rng: random.Random
) -> None:
    """Make so many pairs of one patient's visits follow each other by some days.

    Each of a pair keeps only the windows that go with the other's planted day.
    """

    def day_of(visit: JsonObject) -> int:
        return planted_days[visit["id"]]

    by_patient = defaultdict(list)
    for visit in sorted(visits, key=day_of):
        by_patient[visit["patient"]].append(visit)
    pairs = [
        (first, second)
        for own in by_patient.values()
        for first, second in combinations(own, 2)
        if day_of(first) < day_of(second)
    ]
    related = set[str]()
    for first, second in rng.sample(pairs, len(pairs)):
        if len(related) >= 2 * count or first["id"] in related or second["id"] in related:
            continue
        related |= {first["id"], second["id"]}
        gap = rng.randint(1, min(day_of(second) - day_of(first), MOST_DAYS_BETWEEN_RELATED))
        second["after"] = [{"visit": first["id"], "min_days": gap}]
        latest = day_text(day_of(second) - gap)
        soonest = day_text(day_of(first) + gap)
        first["windows"] = [window for window in first["windows"] if window["day"] <= latest]
        second["windows"] = [window for window in second["windows"] if window["day"] >= soonest]

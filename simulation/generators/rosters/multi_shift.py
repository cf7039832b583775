"""After Algendi, Urrutia, Hvattum and Helgheim: their Tables 2 and 3. The gaps are our own."""

import random
from collections import Counter, defaultdict
from itertools import pairwise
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
    hours,
)

SIZES = (
    *("A-1-4-2-15-20", "B-1-6-2-20-30", "A-2-6-2-15-30", "A-2-6-3-20-50", "B-2-8-2-25-75"),
    *("A-3-6-2-20-50", "A-3-6-2-25-75", "A-3-8-3-30-100", "A-3-8-3-35-150", "B-3-10-2-40-150"),
    *("A-5-8-2-30-75", "A-5-8-2-35-100", "A-5-10-3-40-150", "A-5-10-3-50-200", "B-5-12-2-60-200"),
    *("A-7-10-2-40-150", "A-7-12-3-50-200", "A-7-12-3-60-250", "A-7-15-3-75-300"),
    "B-7-15-2-75-300",
)
"""Two shifts a day (A) or three (B); then days, caregivers, levels, patients and visits."""
SHIFT_CHANGES = {"A": (480, 960, 1440), "B": (360, 720, 1080, 1440)}
LEVELS = ("nurse", "assistant", "health worker")
MINUTES = (5, 15, 30, 45, 60)
WINDOW_WIDTHS = (30, 60, 90, 120)
LAST_WINDOW_OPENS = 23 * 60
JOINT_TEAMS = (2, 2, 2, 3)
GAPS = (0, 0, 30, 60)
MOST_VISITS_OF_A_PATIENT_A_DAY = 3

JOINT_SHARE = 0.175
SPANNING_SHARE = 0.175
"""Of the visits, those whose window spans a change of shift."""
REGULAR_SHARE = 0.65
ATTEMPTS_BEFORE_EXTRA_SHIFTS = 40
MOST_ATTEMPTS = 4_000


class _PlantedVisit(NamedTuple):
    patient_id: str
    start: int
    document: JsonObject


def multi_shift(size: str, seed: int) -> JsonObject:
    rng = random.Random(seed)
    while (document := _Attempt(size, rng).document()) is None:
        continue
    return document


class _Attempt:
    """Draws staff and regular shifts, and then tries to plant all the visits among them."""

    def __init__(self, size: str, rng: random.Random) -> None:
        kind, *counts = size.split("-")
        self._days, staff, levels, patients, self._visit_count = map(int, counts)
        self._size = size
        self._rng = rng
        self._changes = SHIFT_CHANGES[kind]
        self._level_of = {f"c{index + 1}": LEVELS[index % levels] for index in range(staff)}
        self._patient_ids = [f"p{index + 1}" for index in range(patients)]
        self._caps = {
            patient_id: {level: rng.randint(2, 4) for level in LEVELS[:levels]}
            for patient_id in self._patient_ids
        }
        self._gaps = {patient_id: rng.choice(GAPS) for patient_id in self._patient_ids}
        self._town = Town(self._patient_ids, side=32, drives=(2, 30), rng=rng)
        self._planting = Planting(self._town)
        self._caregivers_seen = defaultdict[str, set[str]](set)
        self._visits_by_day = Counter[tuple[str, int]]()
        self._on_roster = set[PlantedShift]()
        for caregiver_id in self._level_of:
            days = [day for day in range(self._days) if rng.random() < REGULAR_SHARE]
            for day in days or [rng.randrange(self._days)]:
                possible = list(filter(self._may_add, self._shifts(caregiver_id, day)))
                self._on_roster.add(rng.choice(possible))
        self._regular = sorted(self._on_roster)

    def document(self) -> JsonObject | None:
        """None where some visit found no place."""
        planted = []
        for index in range(self._visit_count):
            if (visit := self._plant_visit(index)) is None:
                return None
            planted.append(visit)
        planted.sort(key=lambda visit: (visit.patient_id, visit.start))
        for first, second in pairwise(planted):
            same_day = first.document["windows"][0]["day"] == second.document["windows"][0]["day"]
            if first.patient_id == second.patient_id and same_day:
                gap = self._gaps[first.patient_id]
                second.document["after"] = [{"visit": first.document["id"], "min_minutes": gap}]
        return {
            "id": f"generated-{self._size}",
            "preset": "multi-shift",
            "first_day": FIRST_DAY.isoformat(),
            "days": self._days,
            "caregivers": [self._caregiver(caregiver_id) for caregiver_id in self._level_of],
            "patients": [
                {"id": patient_id, "place": patient_id, "max_per_grade": caps}
                for patient_id, caps in self._caps.items()
            ],
            "visits": [visit.document for visit in planted],
            "travel": self._town.document(),
        }

    def _caregiver(self, caregiver_id: str) -> JsonObject:
        regular = [shift for shift in self._regular if shift.caregiver == caregiver_id]
        return {
            "id": caregiver_id,
            "grade": self._level_of[caregiver_id],
            "skills": [self._level_of[caregiver_id]],
            "start": OFFICE,
            "door_to_door": True,
            "dated_shifts": [dated(shift.opens, shift.closes) for shift in regular],
            "candidate_shifts": [hours(opens, closes) for opens, closes in pairwise(self._changes)],
        }

    def _shifts(self, caregiver_id: str, day: int) -> list[PlantedShift]:
        return [
            PlantedShift(caregiver_id, day * DAY + opens, day * DAY + closes)
            for opens, closes in pairwise(self._changes)
        ]

    def _may_add(self, shift: PlantedShift) -> bool:
        """Nobody works two shifts in a row."""
        own = (other for other in self._on_roster if other.caregiver == shift.caregiver)
        return all(other.closes < shift.opens or shift.closes < other.opens for other in own)

    def _plant_visit(self, index: int) -> _PlantedVisit | None:
        joint = self._rng.random() < JOINT_SHARE
        spanning = self._rng.random() < SPANNING_SHARE
        for attempt in range(MOST_ATTEMPTS):
            may_add_shifts = attempt > ATTEMPTS_BEFORE_EXTRA_SHIFTS
            if planted := self._try_visit(index, joint, spanning, may_add_shifts):
                return planted
        return None

    def _try_visit(
        self, index: int, joint: bool, spanning: bool, may_add_shifts: bool
    ) -> _PlantedVisit | None:
        """Draw a visit, and plant it if it fits. Each patient has one before any has a second."""
        rng = self._rng
        patient_ids = self._patient_ids
        patient_id = patient_ids[index] if index < len(patient_ids) else rng.choice(patient_ids)
        day = rng.randrange(self._days)
        minutes = rng.choice(MINUTES)
        first = rng.randrange(self._changes[0], LAST_WINDOW_OPENS + 1, 30)
        last = first + rng.choice(WINDOW_WIDTHS)
        start = day * DAY + rng.randint(first, last)
        end = start + minutes
        spans_a_change = any(first < change < last for change in self._changes[1:-1])
        if (
            spans_a_change != spanning
            or self._visits_by_day[patient_id, day] == MOST_VISITS_OF_A_PATIENT_A_DAY
            or not self._planting.is_free(patient_id, start, end, self._gaps[patient_id])
        ):
            return None
        team: list[PlantedShift] = []
        seats = rng.choice(JOINT_TEAMS) if joint else 1
        for level in rng.choices(list(self._caps[patient_id]), k=seats):
            able = self._able(PlantedStop(start, end, patient_id), level, team, may_add_shifts)
            if not able:
                return None
            on_roster = [shift for shift in able if shift in self._on_roster]
            team.append(rng.choice(on_roster or able))
        self._planting.plant(team, start, end, patient_id)
        self._on_roster.update(team)
        self._caregivers_seen[patient_id].update(shift.caregiver for shift in team)
        self._visits_by_day[patient_id, day] += 1
        document = {
            "id": f"v{index + 1}",
            "patient": patient_id,
            "minutes": minutes,
            "caregivers_needed": len(team),
            "team_skills": [[self._level_of[shift.caregiver]] for shift in team],
            "windows": [dated(day * DAY + first, day * DAY + min(last + minutes, DAY))],
        }
        return _PlantedVisit(patient_id, start, document)

    def _able(
        self, visit: PlantedStop, level: str, team: list[PlantedShift], may_add_shifts: bool
    ) -> list[PlantedShift]:
        """The shifts of caregivers of this level that could join the team, within the cap."""
        patient_id = visit.place
        of_level = [key for key, own_level in self._level_of.items() if own_level == level]
        mates = {shift.caregiver for shift in team}
        known = (self._caregivers_seen[patient_id] | mates).intersection(of_level)
        may_meet_another = len(known) < self._caps[patient_id][level]
        able = []
        for caregiver_id in of_level:
            if caregiver_id in mates or not (caregiver_id in known or may_meet_another):
                continue
            for shift in self._shifts(caregiver_id, visit.start // DAY):
                usable = shift in self._on_roster or (may_add_shifts and self._may_add(shift))
                if usable and self._planting.has_room(shift, *visit):
                    able.append(shift)
        return able

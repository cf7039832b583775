"""A roster under construction. A visit is generated only where it fits, so all can be covered."""

import math
import random
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from domain.documents.json import JsonObject
from domain.wall_time import DAY, Span, clock_text, shifted

FIRST_DAY = date(2027, 1, 4)
OFFICE = "office"


class PlantedShift(NamedTuple):
    """Like all times here, its hours are minutes from the first midnight."""

    caregiver: str
    opens: int
    closes: int


class PlantedStop(NamedTuple):
    """A visit or a break."""

    start: int
    end: int
    place: str


def day_text(day: int) -> str:
    return shifted(FIRST_DAY, day).isoformat()


def hours(opens: int, closes: int) -> JsonObject:
    return {"from": clock_text(opens), "to": clock_text(closes)}


def dated(opens: int, closes: int) -> JsonObject:
    """Minutes from the first midnight, as a day and its hours."""
    day = opens // DAY
    return {"day": day_text(day), **hours(opens - day * DAY, closes - day * DAY)}


class Town:
    """Places at random in a square around the office, with straight-line minutes between them."""

    def __init__(
        self, places: Sequence[str], side: float, drives: tuple[int, int], rng: random.Random
    ) -> None:
        """`side` is in minutes, and `drives` are the shortest and the longest that there may be."""
        shortest, longest = drives
        points = {place: (side * rng.random(), side * rng.random()) for place in places}
        points[OFFICE] = side / 2, side / 2

        def drive(origin: str, goal: str) -> int:
            straight = math.ceil(math.dist(points[origin], points[goal]))
            return 0 if origin == goal else min(max(straight, shortest), longest)

        self.minutes = {origin: {goal: drive(origin, goal) for goal in points} for origin in points}

    def document(self) -> JsonObject:
        return {
            "places": list(self.minutes),
            "minutes": [list(row.values()) for row in self.minutes.values()],
        }


class Planting:
    """The visits planted so far. A patient's id is also their place. With no town, none is far."""

    def __init__(self, town: Town | None) -> None:
        self._town = town
        self.routes: dict[PlantedShift, list[PlantedStop]] = {}
        self._visits_by_patient = defaultdict[str, list[Span]](list)

    def drive(self, origin: str, goal: str) -> int:
        return self._town.minutes[origin][goal] if self._town else 0

    def has_room(self, shift: PlantedShift, start: int, end: int, place: str) -> bool:
        if not shift.opens <= start < end <= shift.closes:
            return False
        leaving = PlantedStop(shift.opens, shift.opens, OFFICE)
        returning = PlantedStop(shift.closes, shift.closes, OFFICE)
        return all(
            stop.end + self.drive(stop.place, place) <= start
            or end + self.drive(place, stop.place) <= stop.start
            for stop in (leaving, *self.routes.get(shift, ()), returning)
        )

    def is_free(self, patient_id: str, start: int, end: int, gap: int = 0) -> bool:
        return all(
            until + gap <= start or end + gap <= since
            for since, until in self._visits_by_patient[patient_id]
        )

    def plant(self, team: Sequence[PlantedShift], start: int, end: int, patient_id: str) -> None:
        self._visits_by_patient[patient_id].append((start, end))
        for shift in team:
            self.routes.setdefault(shift, []).append(PlantedStop(start, end, patient_id))

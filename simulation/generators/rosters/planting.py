"""A roster under construction. A visit is generated only where it fits, so the plan is feasible."""

import math
import random
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Any

from domain.wall_time import DAY, clock_text, shifted

Document = dict[str, Any]
Busy = tuple[int, int, str]
"""From when until when, and where."""

FIRST_DAY = date(2027, 1, 4)
OFFICE = "office"


def dated(opens: int, closes: int) -> Document:
    """Minutes from the first midnight, as a day and its hours."""
    day, minute = divmod(opens, DAY)
    hours = {"from": clock_text(minute), "to": clock_text(closes - day * DAY)}
    return {"day": shifted(FIRST_DAY, day).isoformat(), **hours}


class Town:
    """Places at random in a square, with straight-line minutes between them."""

    def __init__(
        self, names: Sequence[str], side: float, limits: tuple[int, int], rng: random.Random
    ) -> None:
        points = {name: (side * rng.random(), side * rng.random()) for name in names}
        points[OFFICE] = side / 2, side / 2
        self.minutes = {
            a: {
                b: min(max(math.ceil(math.dist(p, q)), limits[0]), limits[1]) * (a != b)
                for b, q in points.items()
            }
            for a, p in points.items()
        }

    def document(self) -> Document:
        return {
            "places": list(self.minutes),
            "minutes": [list(row.values()) for row in self.minutes.values()],
        }


class Planting:
    def __init__(self, town: Town | None) -> None:
        self._town = town
        self.routes: dict[tuple[str, int, int], list[Busy]] = {}
        """By caregiver and the shift's hours."""
        self._visits = defaultdict[str, list[tuple[int, int]]](list)

    def drive(self, origin: str, goal: str) -> int:
        return self._town.minutes[origin][goal] if self._town else 0

    def has_room(self, shift: tuple[str, int, int], start: int, end: int, place: str) -> bool:
        _, opens, closes = shift
        taken = [(opens, opens, OFFICE), *self.routes.get(shift, ()), (closes, closes, OFFICE)]
        return opens <= start < end <= closes and all(
            until + self.drive(there, place) <= start or end + self.drive(place, there) <= since
            for since, until, there in taken
        )

    def is_free(self, patient: str, start: int, end: int, gap: int = 0) -> bool:
        return all(
            until + gap <= start or end + gap <= since for since, until in self._visits[patient]
        )

    def plant(
        self, shifts: Sequence[tuple[str, int, int]], start: int, end: int, patient: str
    ) -> None:
        self._visits[patient].append((start, end))
        for shift in shifts:
            self.routes.setdefault(shift, []).append((start, end, patient))

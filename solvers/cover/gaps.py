"""A quick test of who could make a dated visit at all, so that the rest need no calendar.

It holds only where no detour saves time. A no is certain; a yes is left to the solver.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from domain.agency import Caregiver
from domain.visits import Visit
from domain.wall_time import DAY
from solvers.cover.pose import allowed_starts
from solvers.cover.request import CoverRequest
from solvers.model.nearby import by_distance

Gap = tuple[int, str, int, str]
"""When and where the caregiver comes free, and when and where they are due."""


class Gaps:
    def __init__(self, vacancies: CoverRequest) -> None:
        self._vacancies, self._staff = vacancies, vacancies.staff
        self._shortest = min(visit.minutes for visit in vacancies.visits)
        self._known: dict[tuple[str, int], list[Gap] | None] = {}

    def who_could_make(self, visit: Visit, own_day: bool) -> Iterator[str]:
        """The nearest first."""
        vacancies = self._vacancies
        starts = vacancies.origin + np.flatnonzero(allowed_starts(vacancies, visit))
        days = [visit.day] if own_day else np.unique(starts // DAY).tolist()
        by_day = (starts[starts // DAY == day] for day in days)
        spans = [(int(own[0]), int(own[-1])) for own in by_day if len(own)]
        bars = vacancies.bars(visit)
        for caregiver in by_distance(vacancies.agency.roads, self._staff, visit.place):
            if any(not barred(caregiver) for barred in bars):
                for first, last in spans:
                    if self._fits(caregiver, visit, first, last):
                        yield caregiver.id
                        break

    def _fits(self, caregiver: Caregiver, visit: Visit, first: int, last: int) -> bool:
        if (key := (caregiver.id, first // DAY)) not in self._known:
            self._known[key] = self._gaps(caregiver, first // DAY)
        if (gaps := self._known[key]) is None:
            return True
        drive, minutes = self._vacancies.agency.roads.minutes, visit.minutes
        for free, origin, due, goal in gaps:
            if free <= last and first + minutes <= due:
                start = max(free + (drive(origin, visit.place) or 0), first)
                fits = start <= last and start + minutes <= due
                if fits and start + minutes + (drive(visit.place, goal) or 0) <= due:
                    return True
        return False

    def _gaps(self, caregiver: Caregiver, day: int) -> list[Gap] | None:
        """None for nights and split shifts, which this test does not follow."""
        shifts = caregiver.shifts_on(day)
        if len(shifts) > 1 or caregiver.works_nights:
            return None
        if not shifts:
            return []
        opens, closes = shifts[0]
        own = self._vacancies.agency.visits_made_by(caregiver.id, day * DAY, (day + 1) * DAY)
        route = [(v.start, v.start + v.minutes, v.place) for v in own if caregiver.id in v.team]
        route = [(opens, opens, caregiver.start), *route, (closes, closes, caregiver.end_place)]
        return [
            (free, origin, due, goal)
            for (_, free, origin), (due, _, goal) in pairwise(route)
            if due - free >= self._shortest
        ]

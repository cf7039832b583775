"""Finds the shifts that could hold each seat, and keeps fewer of them where they are too many."""

from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from domain.matching import Demands
from domain.rostering.problem import RosterProblem
from domain.wall_time import DAY
from solvers.arrays import Array
from solvers.building import in_time
from solvers.deadline import Deadline
from solvers.rostering.numbered import NumberedCaregiver, NumberedShift, NumberedVisit

MOST_OPTIONS = 3_000_000
"""Of all the seats together. Each seat may have an equal part."""
DAY_SETS_REMEMBERED = 256


class SeatOptions:
    """Each seat's options are the shifts that could hold it, in order."""

    def __init__(self, by_seat: Sequence[Array], is_complete: bool) -> None:
        self.by_seat = by_seat
        self.is_complete = is_complete
        """False where some were left out, so that no bound on the rest holds for the problem."""
        self.counts = np.array([len(own) for own in by_seat], np.int64)
        self.shifts = np.concatenate([np.empty(0, np.int64), *by_seat])
        """Those of all the seats, end to end."""

    @cached_property
    def seats(self) -> Array:
        """Beside `shifts`: the seat that each is an option for."""
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @cached_property
    def as_lists(self) -> list[list[int]]:
        return [own.tolist() for own in self.by_seat]


class ShiftWays(NamedTuple):
    """The drives that a shift certainly has to hold, beside a visit."""

    drive: Array
    """By mode, from each place to each place."""
    from_start: Sequence[bool]
    to_end: Sequence[bool]
    """By shift, whether the direct drive is the least that it can take."""


class OptionFinder:
    def __init__(
        self,
        problem: RosterProblem,
        shifts: Sequence[NumberedShift],
        caregivers: Sequence[NumberedCaregiver],
        ways: ShiftWays,
    ) -> None:
        self._problem = problem
        self._row_of = {caregiver.id: row for row, caregiver in enumerate(problem.caregivers)}
        self._drive = ways.drive
        self._from_start = np.array(ways.from_start, bool)
        self._to_end = np.array(ways.to_end, bool)
        self._worker = np.array([own.caregiver for own in shifts], np.int64)
        self._opens = np.array([own.opens for own in shifts], np.int64)
        self._closes = np.array([own.closes for own in shifts], np.int64)
        self._reach = np.array([own.reach for own in shifts], np.int64)
        self._mode = np.array([own.mode for own in caregivers], np.int64)
        self._start = np.array([own.start for own in caregivers], np.int64)
        self._end = np.array([own.end for own in caregivers], np.int64)
        self._suited: dict[Demands, Array] = {}
        self._running_on = lru_cache(DAY_SETS_REMEMBERED)(self._find_running_on)
        self._is_complete = True

    def options(self, visits: Sequence[NumberedVisit], deadline: Deadline | None) -> SeatOptions:
        """Raises `NotBuilt` once the deadline passes."""
        seat_count = sum(len(visit.seats) for visit in visits)
        most = MOST_OPTIONS // max(seat_count, 1)
        by_seat: list[Array] = []
        for row, visit in enumerate(in_time(visits, deadline)):
            running = self._running_on(frozenset(first // DAY for first, _ in visit.windows))
            found: dict[bytes, Array] = {}  # the seats of a team are often alike
            for able in self._able(row, visit):
                if (key := able.tobytes()) not in found:
                    found[key] = self._of_seat(visit, running, able, most)
                by_seat.append(found[key])
        return SeatOptions(by_seat, self._is_complete)

    def _find_running_on(self, days: frozenset[int]) -> Array:
        first_days = self._opens // DAY
        last_days = (self._closes - 1) // DAY
        return np.flatnonzero(np.isin(first_days, list(days)) | np.isin(last_days, list(days)))

    def _able(self, row: int, visit: NumberedVisit) -> Iterator[Array]:
        """For each of the visit's seats: by caregiver, whether they may take it."""
        problem = self._problem
        given = problem.visits[row]
        patient = problem.patients[visit.patient]
        excluded = patient.excluded_caregivers if problem.keeps("compatibility") else ()
        for seat in range(given.seats):
            demands = given.demands(patient, seat)
            if demands not in self._suited:
                suited = [not demands.obstacle(own) for own in problem.caregivers]
                self._suited[demands] = np.array(suited, bool)
            able = self._suited[demands].copy()
            for caregiver_id in self._row_of.keys() & excluded:
                able[self._row_of[caregiver_id]] = False
            if given.fixed:
                able &= np.arange(len(able)) == self._row_of[given.fixed.caregivers[seat]]
            yield able

    def _of_seat(self, visit: NumberedVisit, running: Array, able: Array, most: int) -> Array:
        """At most `most`. Where there are more, they are those of the first few caregivers."""
        if len(running) <= most:
            return self._in_time(visit, running[able[self._worker[running]]])
        in_order = self._in_order_of_choice(visit, np.flatnonzero(able))
        workers = self._worker[running]
        count = 2 * most * len(able) // len(running) + 1
        while True:
            chosen = np.zeros(len(able), bool)
            chosen[in_order[:count]] = True
            found = self._in_time(visit, running[chosen[workers]])
            if len(found) > most // 2 or count >= len(in_order):
                break
            count *= 2
        self._is_complete &= count >= len(in_order) and len(found) <= most
        rank = np.zeros(len(able), np.int64)
        rank[in_order] = np.arange(len(in_order))
        return np.sort(found[np.argsort(rank[self._worker[found]], kind="stable")[:most]])

    def _in_order_of_choice(self, visit: NumberedVisit, caregivers: Array) -> Array:
        """The nearest first, give or take a number that is the same for all a patient's visits.

        Without that number, all the patients of one area would want the same few caregivers.
        """
        drives = self._drive[self._mode[caregivers], self._start[caregivers], visit.place]
        luck = np.sin((visit.patient + 1) * (caregivers + 1.0) ** 2) ** 2
        typical_drive = drives.sum() / max(len(drives), 1) + 1
        return caregivers[np.argsort(drives + typical_drive * luck)]

    def _in_time(self, visit: NumberedVisit, shifts: Array) -> Array:
        """Those of the shifts in which the visit could start, as `starts_in` has it."""
        if not len(shifts):
            return shifts
        workers = self._worker[shifts]
        out = self._drive[self._mode, self._start, visit.place][workers] * self._from_start[shifts]
        back = self._drive[self._mode, visit.place, self._end][workers] * self._to_end[shifts]
        soonest = self._opens[shifts] + out
        latest = np.minimum(self._reach[shifts] - back - visit.minutes, self._closes[shifts] - 1)
        soonest += -soonest % visit.grid
        firsts, lasts = np.array(visit.windows).T
        opened = np.searchsorted(firsts, latest, side="right")
        open_until = np.maximum.accumulate(lasts)[opened - 1]
        return shifts[(opened > 0) & (soonest <= np.minimum(latest, open_until))]

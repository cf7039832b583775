"""Cover in a large agency: those nearby are asked first, and others only as far as it helps."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from domain.caregivers import Caregiver
from domain.visits import Visit
from domain.wall_time import DAY
from solvers.building import NotBuilt
from solvers.cover.request import CoverRequest
from solvers.cover.slots import allowed_starts
from solvers.cover.solve import Covered, PosedCover, cover
from solvers.model.nearby import LARGE_STAFF, NEAREST, by_distance
from solvers.search.budget import Budget
from solvers.search.solve import Method, SearchParams
from solvers.travel import distances

ATTEMPT_SHARE = 0.5
"""Of the time that is left, for each attempt."""


def cover_at_any_size(request: CoverRequest, params: SearchParams, budget: Budget) -> Covered:
    """Cover as many visits as asking the whole staff would."""
    if len(request.staff) <= LARGE_STAFF:
        return cover(request, params, budget)
    circle = _Circle(request, params.seed)
    # Quick answers find whom to ask, so that the exact one is seldom needed twice.
    quick = circle.cover_widening("greedy", budget)
    return quick if budget.out_of_time else circle.cover_widening(params.method, budget)


class _Circle:
    """The caregivers who are asked. It begins with the nearest, and widens in growing steps."""

    def __init__(self, request: CoverRequest, seed: int) -> None:
        self._request = request
        self._seed = seed
        nearby = request.nearby(NEAREST)
        self._asked = {caregiver.id for caregiver in nearby.staff}
        self._posed = PosedCover(nearby, seed)
        self._is_cut_short = False
        """A wider circle proved too large for the time."""
        self._step = NEAREST // 2 + 1
        self._screen = _GapScreen(request)
        self._further: dict[tuple[str, bool], Iterator[str]] = {}
        self._visits_a_patient = Counter(visit.patient for visit in request.visits)

    def cover_widening(self, method: Method, budget: Budget) -> Covered:
        """Solve again and again, until nobody else is worth asking or the time is up."""
        while True:
            asked_before = len(self._asked)
            found = self._posed.solve(method, budget.share(ATTEMPT_SHARE))
            unproved = found._replace(bound=len(self._request.visits))
            if budget.out_of_time or self._is_cut_short:
                return unproved
            self._widen(found)
            if len(self._asked) == asked_before:
                return found
            wider = self._request.trying_only(self._asked)
            try:
                self._posed = PosedCover(wider, self._seed, budget.deadline)
            except NotBuilt:
                self._is_cut_short = True
                return unproved

    def _widen(self, found: Covered) -> None:
        visits = self._request.visits
        placed = {visit.id: visit for visit in found.visits}

        def could_do_better(visit: Visit) -> bool:
            now = placed.get(visit.id)
            if now is None or visit.urgent:
                return now is None
            if self._request.is_on_a_rota(visit) and now.start % DAY != visit.start % DAY:
                return True
            return now.day != visit.day and not self._request.must_leave_its_day(visit)

        wanting = list(filter(could_do_better, visits))
        if wanting and not distances(self._request.agency.roads).metric:
            self._asked.update(caregiver.id for caregiver in self._request.staff)
            return
        asked_before = len(self._asked)
        for visit in wanting:
            # An uncovered visit may go on any day. One that has left its day may only get it back.
            has_own_day = not self._request.must_leave_its_day(visit)
            self._ask_more(visit, on_own_day=has_own_day and visit.id in placed)
        in_each_others_way = any(found.able[key] for key in found.able.keys() - placed)
        if len(self._asked) == asked_before and in_each_others_way:
            # Someone further off may free a colleague, by taking one of the other visits.
            for visit in visits:
                if not self._never_in_the_way(visit, found):
                    self._ask_more(visit, on_own_day=False)
        self._step *= 2

    def _ask_more(self, visit: Visit, on_own_day: bool) -> None:
        key = (visit.id, on_own_day)
        if key not in self._further:
            self._further[key] = self._screen.who_could_make(visit, on_own_day)
        not_asked = (other for other in self._further[key] if other not in self._asked)
        self._asked.update(list(islice(not_asked, self._step)))

    def _never_in_the_way(self, visit: Visit, found: Covered) -> bool:
        """With more people to choose from than there are seats, one of them is always free."""
        seats = sum(len(other.open_seats) for other in self._request.visits)
        stands_alone = self._visits_a_patient[visit.patient] == 1 and len(visit.open_seats) == 1
        return stands_alone and found.able.get(visit.id, 0) >= seats


class _Gap(NamedTuple):
    """When and where a caregiver comes free, and when and where they are due next."""

    free: int
    origin: str
    due: int
    goal: str


class _GapScreen:
    """A quick test of who could make a visit at all, so that the others need no calendar.

    It holds only where no detour saves time. A no is certain; a yes is left to the solver.
    """

    def __init__(self, request: CoverRequest) -> None:
        self._request = request
        self._shortest_visit = min(visit.minutes for visit in request.visits)
        self._gaps: dict[tuple[str, int], list[_Gap] | None] = {}

    def who_could_make(self, visit: Visit, on_own_day: bool) -> Iterator[str]:
        """The caregivers' ids, the nearest first."""
        request = self._request
        starts = request.origin + np.flatnonzero(allowed_starts(request, visit))
        days = [visit.day] if on_own_day else np.unique(starts // DAY).tolist()
        starts_by_day = (starts[starts // DAY == day] for day in days)
        spans = [(int(own[0]), int(own[-1])) for own in starts_by_day if len(own)]
        bars = request.bars(visit)
        for caregiver in by_distance(request.agency.roads, request.staff, visit.place):
            if all(bar(caregiver) for bar in bars):
                continue
            if any(self._may_fit(caregiver, visit, first, last) for first, last in spans):
                yield caregiver.id

    def _may_fit(self, caregiver: Caregiver, visit: Visit, first: int, last: int) -> bool:
        """Whether a gap holds the visit and its drives, with a start from `first` to `last`."""
        day = first // DAY
        if (caregiver.id, day) not in self._gaps:
            self._gaps[caregiver.id, day] = self._find_gaps(caregiver, day)
        gaps = self._gaps[caregiver.id, day]
        if gaps is None:
            return True
        drive = self._request.agency.roads.by(caregiver.transport).minutes
        for free, origin, due, goal in gaps:
            # Looking a drive up is the slow part, so each comes after the tests that need none.
            if free > last or first + visit.minutes > due:
                continue
            start = max(free + (drive(origin, visit.place) or 0), first)
            end = start + visit.minutes
            if start <= last and end <= due and end + (drive(visit.place, goal) or 0) <= due:
                return True
        return False

    def _find_gaps(self, caregiver: Caregiver, day: int) -> list[_Gap] | None:
        """None for what this test does not follow: nights, split shifts and no commute."""
        shifts = caregiver.shifts_on(day, self._request.agency.cycle)
        if len(shifts) > 1 or caregiver.works_nights or not caregiver.commutes:
            return None
        if not shifts:
            return []
        free, closes = shifts[0]
        origin = caregiver.start
        gaps = []
        for visit in self._request.agency.visits_made_by(caregiver.id, day * DAY, (day + 1) * DAY):
            if visit.start - free >= self._shortest_visit:
                gaps.append(_Gap(free, origin, due=visit.start, goal=visit.place))
            free = visit.end
            origin = visit.place
        if closes - free >= self._shortest_visit:
            gaps.append(_Gap(free, origin, due=closes, goal=caregiver.end_place))
        return gaps

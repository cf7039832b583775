"""Gives each series a time of day and a team, and pins it there for the rest of one search.

The kernels know nothing of series. So the tables of a series' visits are narrowed to its one time
and its caregivers, and from then on they count as fixed visits.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np

from domain.wall_time import DAY
from solvers.arrays import Array
from solvers.deadline import Deadline
from solvers.rostering.heuristics.kernels import annealing
from solvers.rostering.heuristics.kernels.tables import NEVER
from solvers.rostering.heuristics.tables import FIXED_PRIORITY, KernelArrays
from solvers.rostering.instance import RosterInstance
from solvers.rostering.numbered import NOWHERE, Starts

MOST_ATTEMPTS = 10
"""For one series. In the second half of them, only the less busy caregivers are asked."""
TRIES_A_CAREGIVER = 2
LATER_MINUTES = 30
"""A team that fails is tried again, so much later in the day."""


def pin_series(instance: RosterInstance, arrays: KernelArrays, deadline: Deadline) -> None:
    """Put the fixed visits into the routes, and then as many series as fit and the time allows."""
    by_name = defaultdict(list)
    for visit, wanted in enumerate(instance.visits):
        if wanted.series:
            by_name[wanted.series].append(visit)
    if not by_name:
        return

    def fixed_then_longest(visit: int) -> tuple[bool, int]:
        return not instance.visits[visit].fixed, -instance.visits[visit].minutes

    pinner = _SeriesPinner(instance, arrays)
    pinner.insert([at for at, own in enumerate(instance.visits) if own.fixed and not own.series])
    priorities = arrays.tables.visits["priority"]
    for series in sorted(by_name.values(), key=lambda own: -priorities[own].sum()):
        if deadline.passed:
            return
        pinner.pin(sorted(series, key=fixed_then_longest))


class _SeriesPinner:
    def __init__(self, instance: RosterInstance, arrays: KernelArrays) -> None:
        self._instance = instance
        self._tables, self._routes, self._scratch = arrays.kernel_arguments
        self._in_view = self._tables._replace(visits=self._tables.visits.copy())
        self._in_view.visits["possible"] = False
        self._in_view.visits["fixed"] = True  # so that chance passes over no place

    def insert(self, visits: Sequence[int]) -> bool:
        """Put these where they cost least. True if all of them then have a place."""
        self._in_view.visits["possible"][visits] = [self._has_shifts(own) for own in visits]
        annealing.recreate(self._in_view, self._routes, self._scratch, NEVER, NEVER)
        self._in_view.visits["possible"][visits] = False
        return bool((self._routes.start[visits] != NOWHERE).all())

    def pin(self, series: list[int]) -> None:
        """The first visit chooses a time and a team, until the rest can follow it."""
        times = self._common_times(series)
        if times is None:
            return
        before = self._routes.whole.copy()
        seats_before = self._tables.seats.copy()
        first, *others = series
        failures = np.zeros(len(self._instance.caregivers), np.int64)
        earliest, latest = times
        for attempt in range(MOST_ATTEMPTS):
            self._allow_times(first, (earliest, latest))
            asked = failures < TRIES_A_CAREGIVER
            if attempt >= MOST_ATTEMPTS // 2 and asked.any():
                asked &= self._routes.care <= np.median(self._routes.care[asked])
            self._scratch.allowed[:] = asked
            earliest = times[0]
            if not self.insert([first]):
                continue
            team = self._team_of(first)
            start = int(self._routes.start[first]) % DAY
            if self._follow(first, others):
                self._keep(series)
                return
            if absent := self._without_a_shift(team, others):
                failures[absent] = TRIES_A_CAREGIVER
            else:
                failures[team] += 1
                may_try_later = failures[team].max() < TRIES_A_CAREGIVER
                if may_try_later and start + LATER_MINUTES <= latest:
                    earliest = start + LATER_MINUTES
            self._routes.whole[:] = before
            self._tables.seats[:] = seats_before
        self._scratch.allowed[:] = True

    def _without_a_shift(self, team: list[int], others: list[int]) -> list[int]:
        """Those of the team who could not make one of these visits at any time."""
        options = self._instance.seat_options.by_seat
        workers = self._tables.shifts["caregiver"]
        seats = (seat for visit in others for seat in enumerate(self._instance.visits[visit].seats))
        return [team[at] for at, seat in seats if team[at] not in workers[options[seat]]]

    def _follow(self, first: int, others: list[int]) -> bool:
        """Place the others at the first one's time, by its team or by a few more regulars."""
        start = int(self._routes.start[first])
        self._routes.first[first] = self._routes.last[first] = start
        for visit in (first, *others):
            self._allow_times(visit, (start % DAY, start % DAY))
        team = self._team_of(first)
        self._scratch.allowed[:] = True
        most_regulars = self._instance.visits[first].regulars * len(team)
        if most_regulars == len(team):
            for visit in others:
                self._allow_team(visit, team)
            return self.insert(others)
        regulars = set(team)
        for visit in others:
            self._allow_only(regulars)
            if not self.insert([visit]):
                self._scratch.allowed[:] = True
                if not self.insert([visit]):
                    return False
            regulars.update(self._team_of(visit))
        return len(regulars) <= most_regulars

    def _keep(self, series: list[int]) -> None:
        self._scratch.allowed[:] = True
        for visit in series:
            self._allow_team(visit, self._team_of(visit))
        rows = self._tables.visits
        rows["fixed"][series] = rows["possible"][series] = True
        rows["priority"][series] = FIXED_PRIORITY

    def _common_times(self, series: list[int]) -> Starts | None:
        """The longest stretch of the day in which each of the visits could start."""
        common = np.ones(DAY, bool)
        for visit in series:
            allowed = np.zeros(DAY, bool)
            for first, last in self._instance.visits[visit].windows:
                allowed[first % DAY : last % DAY + 1] = True
            common &= allowed
        edges: Array = np.flatnonzero(np.diff(common, prepend=False, append=False))
        stretches = edges.reshape(-1, 2).tolist()
        if not stretches:
            return None
        first, past = max(stretches, key=lambda own: own[1] - own[0])
        return first, past - 1

    def _allow_times(self, visit: int, times: Starts) -> None:
        """Narrow each of the visit's windows to these times of day. It may be left empty."""
        row = self._tables.visits[visit]
        firsts, lasts = np.array(self._instance.visits[visit].windows).T
        midnights = firsts - firsts % DAY
        windows = self._tables.windows[row["first_window"] : row["past_window"]]
        windows["first"] = np.maximum(firsts, midnights + times[0])
        windows["last"] = np.minimum(lasts, midnights + times[1])

    def _allow_only(self, caregivers: Collection[int]) -> None:
        self._scratch.allowed[:] = False
        self._scratch.allowed[list(caregivers)] = True

    def _allow_team(self, visit: int, team: Sequence[int]) -> None:
        """Leave each seat only the options of one caregiver, which stand together."""
        for seat, caregiver in zip(self._instance.visits[visit].seats, team, strict=True):
            row = self._tables.seats[seat]
            options = self._tables.options[row["first_option"] : row["past_option"]]
            shifts = self._instance.caregivers[caregiver].shifts
            own = row["first_option"] + np.searchsorted(options, [shifts.start, shifts.stop])
            row["first_option"], row["past_option"] = own

    def _team_of(self, visit: int) -> list[int]:
        shifts = self._routes.shift[self._instance.visits[visit].seats]
        return [self._instance.shifts[shift].caregiver for shift in shifts]

    def _has_shifts(self, visit: int) -> bool:
        return all(self._instance.seat_options.counts[self._instance.visits[visit].seats])

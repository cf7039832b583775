"""The subproblems of LBBD: why a caregiver's week fails, said as strongly as can be proved.

Overlaps, weekly hours and visits a day have cuts of their own. Any other limit is known only to
`week_cost`, and is met by forbidding the patterns that break it.
"""

from itertools import combinations, product
from math import prod

import numpy as np
from ortools.sat.python import cp_model

from domain.wall_time import DAY
from solvers.arrays import HUGE, Array
from solvers.kernels.feasibility import WEEKLY_HOURS
from solvers.kernels.tables import APART, EXACT, RELAXED, TRAVEL
from solvers.model.caregiver_tables import allowed_weekly_minutes, fixed_hours
from solvers.model.instance import Instance, picks_of
from solvers.model.pattern_table import caregiver_patterns
from solvers.model.start_times import falls_on
from solvers.search.pattern_model import PatternModel
from solvers.search.visit_quotas import visit_quotas

MOST_LIFTING_CHECKS = 3_000
MOST_RIVALS = 40
"""With more jobs than this on offer to a caregiver, a clash is stated only for the jobs in it."""
LATEST_END = 2 * DAY


class Cuts:
    """Adds the caregivers' side to a master. `live` marks the patterns that it has."""

    def __init__(self, instance: Instance, choices: PatternModel, live: Array) -> None:
        self._instance = instance
        self._model = instance.model
        self._patterns = instance.model.patterns
        self._live = live
        self._cp_sat = choices.cp_sat
        self._take = choices.take
        self._cliques_stated: set[bytes] = set()
        self._pairs_stated: set[tuple[int, ...]] = set()
        self._hours_stated: set[int] = set()

    def separate(self, chosen: Array) -> None:
        """Add cuts against every week of this schedule that cannot be worked."""
        picks = picks_of(chosen)
        caregivers = self._patterns["caregiver"][picks]
        for caregiver in np.unique(caregivers).tolist():
            week = picks[caregivers == caregiver].tolist()
            if self._instance.week_cost(week) < 0:
                self._cut_off(caregiver, week)

    def keep_apart(self, caregiver: int, jobs: list[int] | None = None) -> None:
        """Allow the caregiver one pattern of these jobs at a time, least travel included.

        For two jobs this is their exact conflict, at every day and start.
        """
        own = self._live_patterns(caregiver, jobs)
        rows = self._patterns[own]
        present, job_index = np.unique(rows["job"], return_inverse=True)
        if len(present) < 2:
            return
        # Each drive is split into a part after the one visit and a part before the other.
        between = self._model.travel[caregiver, APART][np.ix_(present, present)].astype(np.int64)
        np.fill_diagonal(between, HUGE)
        onward = between.min(axis=1)
        inward = (between - onward[:, None]).min(axis=0)
        opens = rows["start"] - inward[job_index]
        closes = rows["end"] + onward[job_index]

        by_day = (falls_on(rows, day) for day in range(7))
        distinct_days = {that_day.tobytes(): that_day for that_day in by_day}
        for that_day in distinct_days.values():
            moments = np.unique(opens[that_day])
            for moment, next_moment in zip(moments, [*moments[1:], HUGE], strict=False):
                busy = that_day & (opens <= moment) & (moment < closes)
                is_maximal = closes[busy].min() <= next_moment
                if is_maximal and np.ptp(job_index[busy]) > 0:
                    self._at_most_one(own[busy])

    def count_visits(self, caregiver: int) -> None:
        """Give the master the number of visits that each of the caregiver's days has room for."""
        for quota in visit_quotas(self._model, caregiver):
            live = quota.patterns[self._live[quota.patterns]].tolist()
            taken = cp_model.LinearExpr.sum([self._take[pattern] for pattern in live])
            self._cp_sat.add(taken <= quota.room)

    def state_hours(self, caregiver: int) -> None:
        """Give the master the caregiver's weekly hours, where those add up the days' lengths."""
        allowed = allowed_weekly_minutes(self._model, caregiver)
        if caregiver in self._hours_stated or allowed == HUGE:
            return
        self._hours_stated.add(caregiver)
        own = self._live_patterns(caregiver)
        rows = self._patterns[own]
        lengths = [
            self._day_length(own[falls_on(rows, day)], fixed)
            for day, fixed in enumerate(fixed_hours(self._model, caregiver))
        ]
        self._cp_sat.add(sum(lengths) <= allowed)

    def _day_length(self, patterns: Array, fixed: Array) -> cp_model.LinearExpr:
        """From the first start to the last end, over the fixed hours and the patterns taken."""
        first = self._cp_sat.new_int_var(0, int(min(fixed["fixed_first"], LATEST_END)), "")
        last = self._cp_sat.new_int_var(int(max(fixed["fixed_last"], 0)), LATEST_END, "")
        self._cp_sat.add(first <= last)
        weighted_sum = cp_model.LinearExpr.weighted_sum
        jobs = self._patterns["job"][patterns]
        for job in np.unique(jobs):
            options = patterns[jobs == job]
            taken = [self._take[pattern] for pattern in options]
            sooner_by = LATEST_END - self._patterns["start"][options]
            self._cp_sat.add(first <= LATEST_END - weighted_sum(taken, sooner_by.tolist()))
            self._cp_sat.add(last >= weighted_sum(taken, self._patterns["end"][options].tolist()))
        return last - first

    def _cut_off(self, caregiver: int, week: list[int]) -> None:
        clashes = [pair for pair in combinations(week, 2) if self._clash(caregiver, pair)]
        if clashes:
            self._state_conflicts(caregiver, self._patterns["job"][np.ravel(clashes)].tolist())
            return
        relaxed_cost = self._instance.week_cost(week, RELAXED)
        if relaxed_cost >= 0:
            self._demand_bridge(caregiver, week)
            return
        if relaxed_cost == -WEEKLY_HOURS:
            self.state_hours(caregiver)
        self._forbid(caregiver, self._shrunk(week, week, RELAXED))

    def _clash(self, caregiver: int, pair: tuple[int, int]) -> bool:
        earlier, later = sorted(self._patterns[list(pair)], key=lambda row: row["start"])
        ready = earlier["end"] + self._model.travel[caregiver, APART, earlier["job"], later["job"]]
        return bool(earlier["days"] & later["days"] and ready > later["start"])

    def _state_conflicts(self, caregiver: int, jobs: list[int]) -> None:
        """Give the master the exact conflicts of these jobs, with each other and their rivals."""
        rivals = np.unique(self._patterns["job"][self._live_patterns(caregiver)]).tolist()
        for one, other in product(jobs, rivals if len(rivals) <= MOST_RIVALS else jobs):
            pair = sorted([one, other])
            if one != other and (caregiver, *pair) not in self._pairs_stated:
                self._pairs_stated.add((caregiver, *pair))
                self.keep_apart(caregiver, pair)

    def _shrunk(self, week: list[int], removable: list[int], layer: int) -> list[int]:
        """A failing part of `week` from which none of `removable` can be left out."""
        for pattern in removable:
            rest = [other for other in week if other != pattern]
            if rest and self._instance.week_cost(rest, layer) < 0:
                week = rest
        return week

    def _forbid(self, caregiver: int, failing: list[int]) -> None:
        """Rule out these patterns together, and each other choice for their jobs that fails too."""
        groups = [[pattern] for pattern in failing]
        for at, pattern in enumerate(failing):
            others = groups[:at] + groups[at + 1 :]
            candidates = self._live_patterns(caregiver, [self._patterns["job"][pattern]]).tolist()
            if prod(map(len, others)) * len(candidates) <= MOST_LIFTING_CHECKS:
                groups[at] = [one for one in candidates if self._always_fails(one, others)]
        taken = sum(self._take[pattern] for group in groups for pattern in group)
        self._cp_sat.add(taken <= len(failing) - 1)

    def _always_fails(self, pattern: int, groups: list[list[int]]) -> bool:
        """Whether the pattern fails beside every choice of one from each group."""
        weeks = ([pattern, *rest] for rest in product(*groups))
        return all(self._instance.week_cost(week, RELAXED) < 0 for week in weeks)

    def _demand_bridge(self, caregiver: int, week: list[int]) -> None:
        """This week fails only on a drive that one more visit might shorten: ask for one."""
        can_bridge = self._model.jobs["bridges"][self._patterns["job"]] > 0
        own = self._live_patterns(caregiver)
        bridges = own[can_bridge[own] & ~np.isin(own, week)]
        if self._instance.week_cost(week) == -TRAVEL:
            failing = self._at_the_fault(np.array(week)).tolist()
            bridges = self._at_the_fault(bridges)
        else:
            removable = [pattern for pattern in week if not can_bridge[pattern]]
            failing = self._shrunk(week, removable, EXACT)
        one_is_dropped = [~self._take[pattern] for pattern in failing]
        self._cp_sat.add_bool_or([*one_is_dropped, *(self._take[bridge] for bridge in bridges)])

    def _at_the_fault(self, patterns: Array) -> Array:
        """Those of the patterns with a visit that touches the gap in which a drive last failed."""
        since = self._model.notes["fault_from"]
        until = self._model.notes["fault_to"]
        rows = self._patterns[patterns]
        touches = np.zeros(len(patterns), bool)
        for day in range(8):  # the last night runs into the first day again
            inside = (day * DAY + rows["end"] >= since) & (day * DAY + rows["start"] <= until)
            touches |= inside & falls_on(rows, day % 7)
        return patterns[touches]

    def _at_most_one(self, patterns: Array) -> None:
        if patterns.tobytes() not in self._cliques_stated:
            self._cliques_stated.add(patterns.tobytes())
            self._cp_sat.add_at_most_one([self._take[pattern] for pattern in patterns.tolist()])

    def _live_patterns(self, caregiver: int, jobs: list[int] | None = None) -> Array:
        own = caregiver_patterns(self._model, caregiver)
        own = own[self._live[own]]
        return own if jobs is None else own[np.isin(self._patterns["job"][own], jobs)]

"""The subproblems of LBBD: why a caregiver's week fails, said as strongly as can be proven."""

from itertools import combinations, product
from math import prod

import numpy as np
from ortools.sat.python import cp_model

from solvers.arrays import HUGE, Array
from solvers.kernels import tables
from solvers.kernels.tables import APART, DAY, EXACT, RELAXED
from solvers.model.caregiver_tables import fixed_hours
from solvers.model.instance import Instance
from solvers.search.pattern_model import Choices

MOST_LIFTING_CHECKS = 3_000
MOST_RIVALS = 40


class Cuts:
    def __init__(self, instance: Instance, choices: Choices, live: Array) -> None:
        self._instance, self._m, self._live = instance, instance.model, live
        self._model, self._take = choices.model, choices.take
        self._cliques: set[bytes] = set()
        self._pairs_stated: set[tuple[int, ...]] = set()
        self._hours_stated: set[int] = set()

    def keep_apart(self, c: int, jobs: list[int] | None = None) -> None:
        """Allow the caregiver one pattern of these jobs at a time, least travel included.

        For two jobs this is their exact conflict, at every day and start.
        """
        own = self._patterns(c, jobs)
        rows = self._m.patterns[own]
        present, which = np.unique(rows["job"], return_inverse=True)
        if len(present) < 2:
            return
        between = self._m.travel[c, APART][np.ix_(present, present)].astype(np.int64)
        np.fill_diagonal(between, HUGE)
        onward = between.min(axis=1)
        inward = (between - onward[:, None]).min(axis=0)
        opens, closes = rows["start"] - inward[which], rows["end"] + onward[which]
        by_day = (rows["days"] >> day & 1 == 1 for day in range(7))
        for that_day in {mask.tobytes(): mask for mask in by_day}.values():
            moments = np.unique(opens[that_day])
            for moment, following in zip(moments, [*moments[1:], HUGE], strict=False):
                busy = that_day & (opens <= moment) & (moment < closes)
                if closes[busy].min() <= following and np.ptp(which[busy]):
                    self._at_most_one(own[busy])

    def separate(self, chosen: Array) -> None:
        """Add cuts against every week of this schedule that cannot be worked."""
        picks = chosen[chosen >= 0]
        carers = self._m.patterns["carer"][picks]
        for c in np.unique(carers).tolist():
            week = picks[carers == c].tolist()
            if self._instance.week_cost(week) >= 0:
                continue
            if clashes := [pair for pair in combinations(week, 2) if self._clash(c, *pair)]:
                self._state_conflicts(c, self._m.patterns["job"][np.ravel(clashes)].tolist())
            elif (fault := -self._instance.week_cost(week, RELAXED)) > 0:
                if fault == tables.WEEKLY:
                    self.state_hours(c)
                self._forbid(c, self._shrunk(week, week, RELAXED))
            else:
                self._demand_bridge(c, week)

    def _state_conflicts(self, c: int, jobs: list[int]) -> None:
        """Give the master the exact conflicts of these jobs, with each other and their rivals."""
        rivals = np.unique(self._m.patterns["job"][self._patterns(c, None)]).tolist()
        for one, other in product(jobs, rivals if len(rivals) <= MOST_RIVALS else jobs):
            if one != other and (c, *(pair := sorted([one, other]))) not in self._pairs_stated:
                self._pairs_stated.add((c, *pair))
                self.keep_apart(c, pair)

    def _clash(self, c: int, p: int, q: int) -> bool:
        one, other = sorted(self._m.patterns[[p, q]], key=lambda row: row["start"])
        ready = one["end"] + self._m.travel[c, APART, one["job"], other["job"]]
        return bool(one["days"] & other["days"] and ready > other["start"])

    def _shrunk(self, week: list[int], removable: list[int], layer: int) -> list[int]:
        """A failing part of `week` from which none of `removable` can be left out."""
        for p in removable:
            rest = [q for q in week if q != p]
            if rest and self._instance.week_cost(rest, layer) < 0:
                week = rest
        return week

    def _forbid(self, c: int, core: list[int]) -> None:
        """Rule out `core`, and with it each other pattern of its jobs that fails just the same."""
        groups = [[p] for p in core]
        for at, p in enumerate(core):
            others = groups[:at] + groups[at + 1 :]
            candidates = self._patterns(c, [self._m.patterns["job"][p]]).tolist()
            if prod(map(len, others)) * len(candidates) <= MOST_LIFTING_CHECKS:
                groups[at] = [
                    q
                    for q in candidates
                    if all(
                        self._instance.week_cost([q, *rest], RELAXED) < 0
                        for rest in product(*others)
                    )
                ]
        self._model.add(sum(self._take[p] for group in groups for p in group) <= len(core) - 1)

    def _demand_bridge(self, c: int, week: list[int]) -> None:
        """This week fails only on a drive that one more visit might shorten: ask for one."""
        m = self._m
        bridging = m.jobs["bridges"][m.patterns["job"]] > 0
        own = self._patterns(c, None)
        bridges = own[bridging[own] & ~np.isin(own, week)]
        if self._instance.week_cost(week) == -tables.TRAVEL:
            since, until = m.notes[[tables.FAULT_FROM, tables.FAULT_TO]]
            core = np.array(week)[self._visits_within(np.array(week), since, until)].tolist()
            bridges = bridges[self._visits_within(bridges, since, until)]
        else:
            core = self._shrunk(week, [p for p in week if not bridging[p]], EXACT)
        self._model.add_bool_or([~self._take[p] for p in core] + [self._take[p] for p in bridges])

    def _visits_within(self, patterns: Array, since: int, until: int) -> Array:
        """Which patterns have a visit that touches this stretch of the week."""
        rows, touches = self._m.patterns[patterns], np.zeros(len(patterns), bool)
        for day in range(8):
            inside = (day * DAY + rows["end"] >= since) & (day * DAY + rows["start"] <= until)
            touches |= inside & (rows["days"] >> day % 7 & 1 == 1)
        return touches

    def state_hours(self, c: int) -> None:
        """Give the master the caregiver's weekly hours, where their days end by midnight."""
        if c in self._hours_stated or self._m.carers["nights"][c]:
            return
        self._hours_stated.add(c)
        hours, limit = fixed_hours(self._m, c)
        own, spans = self._patterns(c, None), []
        for day in range(7):
            first = self._model.new_int_var(0, int(min(hours[0, day], 2 * DAY)), "")
            last = self._model.new_int_var(int(max(hours[1, day], 0)), 2 * DAY, "")
            self._model.add(first <= last)
            spans.append(last - first)
            that_day = own[self._m.patterns["days"][own] >> day & 1 == 1]
            for job in np.unique(self._m.patterns["job"][that_day]):
                options = that_day[self._m.patterns["job"][that_day] == job]
                rows, taken = self._m.patterns[options], [self._take[p] for p in options]
                weigh = cp_model.LinearExpr.weighted_sum
                self._model.add(first <= 2 * DAY - weigh(taken, (2 * DAY - rows["start"]).tolist()))
                self._model.add(last >= weigh(taken, rows["end"].tolist()))
        self._model.add(sum(spans) <= limit)

    def _at_most_one(self, patterns: Array) -> None:
        if patterns.tobytes() not in self._cliques:
            self._cliques.add(patterns.tobytes())
            self._model.add_at_most_one([self._take[p] for p in patterns.tolist()])

    def _patterns(self, c: int, jobs: list[int] | None) -> Array:
        own = np.arange(self._m.spans[c, 0, 0], self._m.spans[c, -1, 1])
        own = own[self._live[own]]
        return own if jobs is None else own[np.isin(self._m.patterns["job"][own], jobs)]

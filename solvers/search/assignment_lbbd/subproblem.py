"""Finds times for the master's assignment, or cuts that say why there are none.

As in Grenouilleau et al., section 3.2, each day is tried by itself before the week: a day that
fails gives a cut that holds for every choice of the other days.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from solvers.arrays import HUGE, Array
from solvers.kernels import branching, pricing
from solvers.kernels.moves import go_together
from solvers.kernels.tables import APART
from solvers.model.instance import Instance
from solvers.search.assignment_lbbd.master import Cut
from solvers.search.column_generation import new_pricer
from solvers.search.incumbent import stack_of

LONGEST_DAY = 12
"""A day of more visits than this is left to the week's search."""
SHRINKING_WORK, ANY_WORK = 2_000_000, 1 << 60


class Verdict(NamedTuple):
    """`timed` holds whatever works. With no cuts that is all, unless time ran out."""

    timed: Array
    cuts: list[Cut]


class Timing(NamedTuple):
    """Patterns that work, or a proof that none do, or neither."""

    picks: list[int] | None = None
    impossible: bool = False


class Subproblems:
    def __init__(self, instance: Instance, runs: Array) -> None:
        self._instance, m = instance, instance.model
        self._m, self._runs, self._rows = m, runs, m.patterns[runs]
        # The kernels see only each job's chosen run through this copy.
        self._narrow = m._replace(
            spans=m.spans.copy(), jobs=m.jobs.copy(), ranked=np.arange(len(m.patterns))
        )
        self._pricer = cache(lambda c: new_pricer(m, c))
        self._starts, self._day_fails = cache(self._starts_on), cache(self._fails_on)
        self._week = cache(self._time_week)

    def check(self, taken: list[int]) -> Verdict:
        timed, cuts = self._instance.empty(), list[Cut]()
        for group in self._coupled(taken):
            weeks = defaultdict(list)
            for run in group:
                weeks[int(self._m.patterns["carer"][run])].append(run)
            found = [cut for c, own in weeks.items() for cut in self._cuts(c, tuple(own))]
            if not found:
                timing = self._together(group, [self._week(c, tuple(w)) for c, w in weeks.items()])
                timed[self._m.patterns["job"][timing.picks or []]] = timing.picks or []
                found = [self._coupled_cut(group)] if timing.impossible else []
            cuts += found
        return Verdict(timed, list(dict.fromkeys(cuts)))

    def _coupled(self, taken: list[int]) -> list[list[int]]:
        """The runs in groups that share neither a caregiver nor a patient."""
        groups: list[tuple[set[int], list[int]]] = []
        for run in taken:
            row = self._m.patterns[run]
            keys, runs = (
                {int(row["carer"]), -1 - int(self._m.jobs["first_peer"][row["job"]])},
                [run],
            )
            for other in [group for group in groups if group[0] & keys]:
                groups.remove(other)
                keys, runs = keys | other[0], other[1] + runs
            groups.append((keys, runs))
        return [sorted(runs) for _, runs in groups]

    def _cuts(self, c: int, runs: tuple[int, ...]) -> list[Cut]:
        if cuts := list(self._day_cuts(c, runs)):
            return cuts
        if not self._week(c, runs).impossible:
            return []
        core = _shrunk(runs, lambda rest: self._week(c, rest).impossible)
        return [Cut(core, len(core) - 1)]

    def _day_cuts(self, c: int, runs: tuple[int, ...]) -> Iterator[Cut]:
        rows, every = self._m.patterns[list(runs)], self._rows
        for day in range(7):
            jobs = tuple(rows["job"][rows["days"] >> day & 1 == 1].tolist())
            if self._day_fails(c, day, jobs):
                core = _shrunk(jobs, lambda rest, day=day: self._day_fails(c, day, rest))  # type: ignore[misc]
                own = (every["carer"] == c) & np.isin(every["job"], core)
                lifted = self._runs[own & (every["days"] >> day & 1 == 1)]
                yield Cut(tuple(lifted.tolist()), len(core) - 1)

    def _starts_on(self, c: int, day: int, job: int) -> list[int]:
        rows = self._m.patterns[slice(*self._m.spans[c, job])]
        return list(np.unique(rows["start"][rows["days"] >> day & 1 == 1]).tolist())

    def _fails_on(self, c: int, day: int, jobs: tuple[int, ...]) -> bool:
        """Whether no order of these visits fits the day, by their earliest ends."""
        if not 1 < len(jobs) <= LONGEST_DAY:
            return False
        starts = [self._starts(c, day, job) for job in jobs]
        minutes = self._m.jobs["minutes"][list(jobs)].tolist()
        apart = self._m.travel[c, APART][np.ix_(jobs, jobs)].tolist()
        ends = {(1 << at, at): own[0] + minutes[at] for at, own in enumerate(starts)}
        for _ in jobs[1:]:
            longer: dict[tuple[int, int], int] = {}
            for (done, last), free in ends.items():
                for at, own in enumerate(starts):
                    if not done >> at & 1 and (ready := free + apart[last][at]) <= own[-1]:
                        key, end = (done | 1 << at, at), own[bisect_left(own, ready)] + minutes[at]
                        longer[key] = min(end, longer.get(key, end))
            ends = longer
        return not ends

    def _time_week(self, c: int, runs: tuple[int, ...]) -> Timing:
        """Pricing with a prize for each job. `impossible` holds whatever else is added."""
        rows, prizes = self._m.patterns[list(runs)], np.full(len(self._m.jobs), -1.0)
        prizes[rows["job"]] = 1
        self._narrow.spans[c, rows["job"]] = np.column_stack([runs, rows["past_run"]])
        (pricer, hours), bar = self._pricer(c), len(runs) - 0.5
        found, _, ceiling, unbridged = pricing.price(
            self._narrow, self._instance.new_plan(), pricer, c, prizes, bar, hours, ANY_WORK, 0
        )
        if found:
            return Timing(pricer.found[0, 1 : len(runs) + 1].tolist())
        return Timing(impossible=max(ceiling, unbridged) <= bar + 0.25)

    def _together(self, runs: list[int], weeks: list[Timing]) -> Timing:
        picks = [p for week in weeks for p in week.picks or ()]
        if len(picks) == len(runs) and go_together(
            self._m, self._instance.new_plan(), np.array(picks)
        ):
            return Timing(picks)
        return self._search(runs, ANY_WORK)

    def _search(self, runs: list[int], work: int) -> Timing:
        """Every combination of starts, under every rule and on the exact travel times."""
        m, rows = self._narrow, self._m.patterns[runs]
        m.jobs["first_ranked"][rows["job"]] = runs
        m.jobs["past_ranked"][rows["job"]] = rows["past_run"]
        units = m.jobs["unit"][rows["job"][np.argsort(rows["past_run"] - runs, kind="stable")]]
        units = np.array(list(dict.fromkeys(units.tolist())), np.int64)
        stack = stack_of(m, units, np.ones(len(m.units), np.int64))
        value, _, complete = branching.branch(
            m, self._instance.new_plan(), stack, len(runs), len(units) - 1, -HUGE << 30, work, 0
        )
        if value == len(units):
            return Timing(stack[:-1, branching.BEST].tolist())
        return Timing(impossible=complete)

    def _coupled_cut(self, runs: list[int]) -> Cut:
        """These runs fail together, unless one more visit bridges a drive."""
        m = self._m
        jobs = m.jobs[m.patterns["job"][runs]]
        bridging = set(jobs["unit"][jobs["bridges"] > 0].tolist())

        def of(units: tuple[int, ...]) -> list[int]:
            return list(np.array(runs)[np.isin(jobs["unit"], [*units, *bridging])].tolist())

        plain = tuple(sorted(set(jobs["unit"].tolist()) - bridging))
        core = of(_shrunk(plain, lambda rest: self._search(of(rest), SHRINKING_WORK).impossible))
        nearby = np.isin(self._rows["carer"], m.patterns["carer"][core])
        bridges = self._runs[nearby & (m.jobs["bridges"][self._rows["job"]] > 0)]
        return Cut(tuple(core), len(core) - 1, tuple(np.setdiff1d(bridges, core).tolist()))


def _shrunk(items: tuple[int, ...], fails: Callable[[tuple[int, ...]], bool]) -> tuple[int, ...]:
    """The paper's strengthening: drop each item in turn, and keep it only if the rest then work."""
    for item in items:
        rest = tuple(other for other in items if other != item)
        if rest and fails(rest):
            items = rest
    return items

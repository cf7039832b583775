"""Finds times for the master's assignment, or cuts that say why there are none.

As in Grenouilleau et al., section 3.2, each day is tried by itself before the week: a day that
fails gives a cut that holds for every choice of the other days. The test of a day knows only times
and travel. The caregiver's limits are met in the test of the week.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from solvers.arrays import Array
from solvers.kernels import branching
from solvers.kernels.moves import go_together
from solvers.kernels.tables import APART
from solvers.model.instance import Instance
from solvers.model.pattern_table import caregiver_patterns
from solvers.model.start_times import falls_on
from solvers.search.assignment_lbbd.master import Cut
from solvers.search.branch_and_bound import stack_of
from solvers.search.pricing import LEFT_OUT, CaregiverPricer, Workspace

LONGEST_DAY = 12
"""A day of more visits than this is left to the week's search."""
SHRINKING_WORK = 2_000_000
ANY_WORK = 1 << 60
UNBEATABLE_COST = -(1 << 60)


class Checked(NamedTuple):
    """`timed` is a solution of whatever works. With no cuts that is all, unless time ran out."""

    timed: Array
    cuts: list[Cut]


class _Timing(NamedTuple):
    """Patterns that work, or a proof that none do, or neither."""

    picks: tuple[int, ...] = ()
    impossible: bool = False


class _Group(NamedTuple):
    """Runs that have to be timed together, and the caregivers and patients who tie them."""

    caregivers: set[int]
    patients: set[int]
    runs: list[int]


class Subproblems:
    """Times assignments that are made of `runs`. It remembers each day and week that it tried."""

    def __init__(self, instance: Instance, runs: Array) -> None:
        model = instance.model
        self._instance = instance
        self._model = model
        self._patterns = model.patterns
        self._all_runs = runs
        self._all_rows = model.patterns[runs]
        # The kernels see only each job's chosen run through this copy.
        self._narrowed = model._replace(
            spans=model.spans.copy(), jobs=model.jobs.copy(), ranked=np.arange(len(model.patterns))
        )
        self._pricer = cache(partial(CaregiverPricer, model, patience=0))
        self._starts = cache(self._list_starts)
        self._day_fails = cache(self._try_day)
        self._week = cache(self._try_week)

    def check(self, taken: list[int]) -> Checked:
        timed = self._instance.empty()
        cuts: list[Cut] = []
        for group in self._coupled(taken):
            weeks = self._by_caregiver(group)
            week_cuts = [cut for week in weeks.items() for cut in self._caregiver_cuts(*week)]
            if week_cuts:
                cuts += week_cuts
                continue
            timing = self._time_together(group, weeks)
            picks = list(timing.picks)
            timed[self._patterns["job"][picks]] = picks
            if timing.impossible:
                cuts.append(self._coupled_cut(group))
        return Checked(timed, list(dict.fromkeys(cuts)))

    def _coupled(self, taken: list[int]) -> list[list[int]]:
        """The runs in groups that share neither a caregiver nor a patient."""
        groups: list[_Group] = []
        for run in taken:
            caregiver = int(self._patterns["caregiver"][run])
            patient = int(self._model.jobs["first_peer"][self._patterns["job"][run]])
            merged = _Group({caregiver}, {patient}, [run])
            for group in list(groups):
                if caregiver in group.caregivers or patient in group.patients:
                    groups.remove(group)
                    merged.caregivers.update(group.caregivers)
                    merged.patients.update(group.patients)
                    merged.runs.extend(group.runs)
            groups.append(merged)
        return [sorted(group.runs) for group in groups]

    def _by_caregiver(self, runs: list[int]) -> dict[int, tuple[int, ...]]:
        weeks = defaultdict(list)
        for run in runs:
            weeks[int(self._patterns["caregiver"][run])].append(run)
        return {caregiver: tuple(own) for caregiver, own in weeks.items()}

    def _caregiver_cuts(self, caregiver: int, runs: tuple[int, ...]) -> list[Cut]:
        if cuts := list(self._day_cuts(caregiver, runs)):
            return cuts
        if not self._week(caregiver, runs).impossible:
            return []
        failing = _shrunk(runs, lambda rest: self._week(caregiver, rest).impossible)
        return [Cut(failing, most=len(failing) - 1)]

    def _day_cuts(self, caregiver: int, runs: tuple[int, ...]) -> Iterator[Cut]:
        """For each day that fails: no runs of its jobs that fall on that day go together."""
        rows = self._patterns[list(runs)]
        every = self._all_rows
        for day in range(7):
            jobs = tuple(rows["job"][falls_on(rows, day)].tolist())
            if self._day_fails(caregiver, day, jobs):
                failing = _shrunk(jobs, partial(self._day_fails, caregiver, day))
                same_jobs = (every["caregiver"] == caregiver) & np.isin(every["job"], failing)
                lifted = self._all_runs[same_jobs & falls_on(every, day)]
                yield Cut(tuple(lifted.tolist()), most=len(failing) - 1)

    def _list_starts(self, caregiver: int, day: int, job: int) -> list[int]:
        rows = self._patterns[caregiver_patterns(self._model, caregiver, job)]
        return list(np.unique(rows["start"][falls_on(rows, day)]).tolist())

    def _try_day(self, caregiver: int, day: int, jobs: tuple[int, ...]) -> bool:
        """Whether it is certain that no order of these visits fits the day."""
        if not 1 < len(jobs) <= LONGEST_DAY:
            return False
        return not _some_order_fits(
            starts=[self._starts(caregiver, day, job) for job in jobs],
            minutes=self._model.jobs["minutes"][list(jobs)].tolist(),
            apart=self._model.travel[caregiver, APART][np.ix_(jobs, jobs)].tolist(),
        )

    def _try_week(self, caregiver: int, runs: tuple[int, ...]) -> _Timing:
        """Pricing, with a prize of 1 for each job. `impossible` holds whatever else is added."""
        rows = self._patterns[list(runs)]
        prizes = np.full(len(self._model.jobs), LEFT_OUT)
        prizes[rows["job"]] = 1
        self._narrowed.spans[caregiver, rows["job"]] = np.column_stack([runs, rows["past_run"]])
        workspace = Workspace(self._narrowed, self._instance.new_schedule())
        only_with_all = len(runs) - 0.5
        priced = self._pricer(caregiver).price(workspace, prizes, only_with_all, ANY_WORK)
        if priced.weeks:
            return _Timing(tuple(priced.weeks[0]))
        # A quarter more than the bar allows for rounding, and is still short of all the prizes.
        return _Timing(impossible=max(priced.ceiling, priced.unbridged) <= only_with_all + 0.25)

    def _time_together(self, runs: list[int], weeks: dict[int, tuple[int, ...]]) -> _Timing:
        """The caregivers' own timings where they suit the patients too, and else a search."""
        picks = tuple(pick for week in weeks.items() for pick in self._week(*week).picks)
        all_timed = len(picks) == len(runs)
        if all_timed and go_together(self._model, self._instance.new_schedule(), np.array(picks)):
            return _Timing(picks)
        return self._try_all_starts(runs, ANY_WORK)

    def _try_all_starts(self, runs: list[int], work: int) -> _Timing:
        """Every combination of starts, under every rule and on the exact travel times."""
        model = self._narrowed
        rows = self._patterns[runs]
        model.jobs["first_ranked"][rows["job"]] = runs
        model.jobs["past_ranked"][rows["job"]] = rows["past_run"]
        fewest_starts_first = rows["job"][np.argsort(rows["past_run"] - runs, kind="stable")]
        units = list(dict.fromkeys(model.jobs["unit"][fewest_starts_first].tolist()))
        stack = stack_of(model, np.array(units, np.int64), np.ones(len(model.units), np.int64))
        schedule = self._instance.new_schedule()
        all_but_one = len(units) - 1  # the value to beat, so only a timing of them all counts
        placed, _, complete = branching.branch(
            model, schedule, stack, len(runs), all_but_one, UNBEATABLE_COST, work, 0
        )
        if placed == len(units):
            return _Timing(tuple(stack[:-1, branching.BEST].tolist()))
        return _Timing(impossible=complete)

    def _coupled_cut(self, runs: list[int]) -> Cut:
        """These runs fail together, unless one more visit bridges a drive."""
        jobs = self._model.jobs[self._patterns["job"][runs]]
        bridging_units = set(jobs["unit"][jobs["bridges"] > 0].tolist())
        plain_units = tuple(sorted(set(jobs["unit"].tolist()) - bridging_units))

        def runs_of(units: tuple[int, ...]) -> list[int]:
            kept = np.isin(jobs["unit"], [*units, *bridging_units])
            return list(np.array(runs)[kept].tolist())

        def fails(units: tuple[int, ...]) -> bool:
            return self._try_all_starts(runs_of(units), SHRINKING_WORK).impossible

        failing = runs_of(_shrunk(plain_units, fails))
        same_caregivers = np.isin(self._all_rows["caregiver"], self._patterns["caregiver"][failing])
        can_bridge = self._model.jobs["bridges"][self._all_rows["job"]] > 0
        bridges = np.setdiff1d(self._all_runs[same_caregivers & can_bridge], failing)
        return Cut(tuple(failing), most=len(failing) - 1, unless=tuple(bridges.tolist()))


def _some_order_fits(starts: list[list[int]], minutes: list[int], apart: list[list[int]]) -> bool:
    """Whether visits with these possible starts, lengths and drives can be made one after another.

    It finds the earliest end for each set of visits, as a mask, and each last visit among them.
    """
    ends = {(1 << visit, visit): own[0] + minutes[visit] for visit, own in enumerate(starts)}
    for _ in starts[1:]:
        longer: dict[tuple[int, int], int] = {}
        for (done, last), free in ends.items():
            for visit, own in enumerate(starts):
                if not done >> visit & 1 and (ready := free + apart[last][visit]) <= own[-1]:
                    key = (done | 1 << visit, visit)
                    end = own[bisect_left(own, ready)] + minutes[visit]
                    longer[key] = min(end, longer.get(key, end))
        ends = longer
    return bool(ends)


def _shrunk(items: tuple[int, ...], fails: Callable[[tuple[int, ...]], bool]) -> tuple[int, ...]:
    """The paper's strengthening: drop each item in turn, and keep it only if the rest then work."""
    for item in items:
        rest = tuple(other for other in items if other != item)
        if rest and fails(rest):
            items = rest
    return items

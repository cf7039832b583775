"""A problem as tables that are ready for the kernels, and the way back to placements.

A *solution* is an array that holds each job's pattern, or `UNPLACED`. It is called `chosen`.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from solvers.arrays import HUGE, Array
from solvers.building import NotBuilt, need_time
from solvers.deadline import Deadline
from solvers.kernels.feasibility import week_cost
from solvers.kernels.moves import load
from solvers.kernels.tables import EXACT, RELAXED, UNPLACED, Schedule
from solvers.model.bare_model import bare_model, notes_for_each_core
from solvers.model.caregiver_tables import caregiver_tables
from solvers.model.job_tables import job_tables
from solvers.model.lookahead import charge_for_room
from solvers.model.model_size import size_in_patterns
from solvers.model.pattern_table import (
    caregiver_patterns,
    list_all_patterns,
    pattern_counts,
    rank_patterns,
)
from solvers.model.problem import InsertionProblem, Placed, Placement
from solvers.model.start_times import day_mask, days_in
from solvers.model.team_screening import could_go_together

FEW_SCHEDULES = 1_000


class Instance:
    """A problem's tables, with every feasible pattern. It needs at least one calendar.

    By default the patterns include those that work only beside others, which bridge a drive for
    them. With `layer=EXACT` they are those that work by themselves.

    With a `deadline`, it raises `NotBuilt` where the tables would not be ready by then, or would
    take too much memory. Small ones are built in any case.
    """

    def __init__(
        self,
        problem: InsertionProblem,
        seed: int = 0,
        layer: int = RELAXED,
        deadline: Deadline | None = None,
    ) -> None:
        deadline = deadline and _deadline_to_keep(problem, deadline)
        self.problem = problem
        self.seed = seed % 2**63
        self.notes = notes_for_each_core(problem)
        wanted = job_tables(problem)
        calendars = caregiver_tables(problem, deadline)
        model = bare_model(problem, wanted, calendars, self.notes[0], self.seed)
        listing = list_all_patterns(model, wanted, calendars.blocks, layer, deadline)
        ranked = np.empty(len(listing.patterns), np.int64)
        self.model = model._replace(patterns=listing.patterns, ranked=ranked)
        rank_patterns(self.model)
        if problem.forecast and layer == RELAXED and len(listing.patterns):
            charge_for_room(problem, problem.forecast, self.model, self.seed)
            rank_patterns(self.model)
        self.nearest_miss = listing.nearest_miss
        """By caregiver and job: `FITS`, or the fault that says why there is no pattern."""
        self.base_cost = listing.base_cost
        """By caregiver: the cost of the fixed visits alone."""
        self.weights = self._weights(deadline)
        """Each unit's weight, or 0 where it has no chance at all."""
        self.charges = self._charges()
        """What each pattern takes off the value. None unless the objective is weighted."""
        self.surrogate_cap = HUGE
        """LNS treats no unit as heavier than this, so that it dares to take one out."""

    @property
    def halt(self) -> Array:
        """The flags that make running kernels stop, for `Deadline.halting`."""
        return self.notes["halt"]

    @property
    def is_tiny(self) -> bool:
        """Whether it has so few schedules that trying them all takes no time to speak of."""
        choices = (pattern_counts(self.model) + 1).tolist()
        return bool(math.prod(choices) <= FEW_SCHEDULES)

    @property
    def work(self) -> int:
        """The effort that kernels have spent on this instance."""
        return sum(self.notes["work"].tolist())

    @property
    def fixed_cost(self) -> int:
        """The cost of the empty solution."""
        return int(self.base_cost.sum())

    def jobs_of(self, unit: int) -> range:
        row = self.model.units[unit]
        return range(row["first_job"], row["past_job"])

    def empty(self) -> Array:
        """The solution that places nothing."""
        return np.full(len(self.model.jobs), UNPLACED, np.int64)

    def new_schedule(self) -> Schedule:
        caregiver_count = len(self.model.caregivers)
        return Schedule(
            chosen=self.empty(),
            picks=np.zeros((caregiver_count, len(self.model.jobs) + 1), np.int64),
            size=np.zeros(caregiver_count, np.int64),
            cost=self.base_cost.copy(),
        )

    def schedule_of(self, chosen: Array) -> Schedule:
        """The solution laid out by caregiver, less whatever keeps it from being valid."""
        schedule = self.new_schedule()
        load(self.model, schedule, chosen)
        return schedule

    def accepted(self, chosen: Array) -> Array:
        """For each unit, whether the solution places it."""
        return chosen[self.model.units["first_job"]] != UNPLACED

    def value(self, chosen: Array, weights: Array) -> int:
        """The weights of the accepted units, less any charges."""
        charged = 0 if self.charges is None else self.charges[picks_of(chosen)].sum()
        return int(weights[self.accepted(chosen)].sum() - charged)

    def added_cost(self, chosen: Array) -> int:
        """What the solution costs, in penalties and travel, beyond the fixed visits."""
        return int(self.schedule_of(chosen).cost.sum()) - self.fixed_cost

    def added_travel(self, chosen: Array) -> int:
        """The part of `added_cost` that is travel."""
        notes = self.model.notes
        spare_weight = notes["spare_weight"]
        notes["spare_weight"] = 0
        added = self.added_cost(chosen)
        notes["spare_weight"] = spare_weight
        return added - int(self.model.patterns["penalty"][picks_of(chosen)].sum())

    def week_cost(self, picks: list[int], layer: int = EXACT) -> int:
        """The cost of a week of these patterns, all of one caregiver, or its negated fault."""
        rows = self.model.patterns[picks]
        by_start = np.array(picks, np.int64)[np.argsort(rows["start"], kind="stable")]
        return week_cost(self.model, int(rows["caregiver"][0]), by_start, len(picks), layer)

    def placements(self, chosen: Array) -> Placed:
        """The solution in the problem's own terms."""
        accepted = self.accepted(chosen).nonzero()[0].tolist()
        return {unit: tuple(self._placements_of(unit, chosen)) for unit in accepted}

    def solution(self, placed: Placed) -> Array:
        """The reverse of `placements`. A unit is left out where a placement is no pattern."""
        chosen = self.empty()
        row_of = {key: row for row, key in enumerate(self.problem.caregiver_ids)}
        for unit, placements in placed.items():
            picks = self._patterns_for(unit, placements, row_of)
            chosen[self.model.patterns["job"][picks]] = picks
        return chosen

    def _placements_of(self, unit: int, chosen: Array) -> Iterator[Placement]:
        job = self.model.units["first_job"][unit]
        for index, task in enumerate(self.problem.units[unit].tasks):
            seats = self.model.patterns[chosen[job : job + len(task.seats)]]
            yield Placement(
                team=tuple(self.problem.calendars[row].caregiver.id for row in seats["caregiver"]),
                days=days_in(int(seats["days"][0])),
                start=int(seats["start"][0]),
                task=index,
            )
            job += len(task.seats)

    def _patterns_for(
        self, unit: int, placements: Sequence[Placement], row_of: dict[str, int]
    ) -> list[int]:
        """A pattern for each seat of the unit, or none at all."""
        seats = [(member, placement) for placement in placements for member in placement.team]
        picks = []
        for job, (caregiver_id, placement) in enumerate(seats, self.jobs_of(unit).start):
            if caregiver_id in row_of:
                own = caregiver_patterns(self.model, row_of[caregiver_id], job)
                same_start = self.model.patterns["start"][own] == placement.start
                same_days = self.model.patterns["days"][own] == day_mask(placement.days)
                picks += own[same_start & same_days].tolist()
        return picks if len(picks) == len(seats) else []

    def _weights(self, deadline: Deadline | None) -> Array:
        """A unit has a chance where every job has a pattern, and they may go together."""
        weights = np.zeros(len(self.model.units), np.int64)
        if not len(self.model.patterns):
            return weights
        counts = pattern_counts(self.model).tolist()
        for unit, (weight, first_job, past_job) in enumerate(self.model.units.tolist()):
            jobs = range(first_job, past_job)
            has_patterns = all(counts[first_job:past_job])
            need_time(deadline)
            if has_patterns and (len(jobs) == 1 or could_go_together(self.model, jobs)):
                weights[unit] = weight
        return weights

    def _charges(self) -> Array | None:
        units = self.problem.units
        if not any(any(unit.charges.values()) for unit in units):
            return None
        caregiver_ids = self.problem.caregiver_ids
        by_unit_and_caregiver = np.array(
            [[unit.charges.get(key, 0) for key in caregiver_ids] for unit in units], np.int64
        )
        patterns = self.model.patterns
        unit_of_pattern = self.model.jobs["unit"][patterns["job"]]
        return by_unit_and_caregiver[unit_of_pattern, patterns["caregiver"]]


def _deadline_to_keep(problem: InsertionProblem, deadline: Deadline) -> Deadline | None:
    """None for a small problem. Raises `NotBuilt` for one that is not worth beginning."""
    size = size_in_patterns(problem)
    if not size.fits(len(problem.calendars), deadline.left):
        raise NotBuilt
    return None if size.is_small else deadline


def picks_of(chosen: Array) -> Array:
    """The patterns that a solution takes."""
    return chosen[chosen != UNPLACED]

"""Turns a problem into arrays, with every feasible pattern, and arrays back into placements."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

import numpy as np

from solvers.arrays import HUGE, Array
from solvers.kernels import tables
from solvers.kernels.feasibility import week_cost
from solvers.kernels.moves import load
from solvers.kernels.patterns import FORBIDDEN, list_patterns
from solvers.kernels.tables import EXACT, RELAXED, Model, Schedule
from solvers.kernels.travel_layers import fill_exact
from solvers.model.caregiver_tables import calendar_tables
from solvers.model.lookahead import charge_for_room
from solvers.model.problem import InsertionProblem, Placement
from solvers.model.team_screening import could_go_together
from solvers.travel import distances

PATTERNS_AT_ONCE = 20_000


class Instance:
    """A problem, ready for the kernels. A solution is an array of each job's pattern, or -1.

    With `layer=EXACT` the patterns are those that work by themselves, and `nearest[carer, job]`
    says why there are none; by default they include those that only work beside others.
    """

    def __init__(self, problem: InsertionProblem, seed: int = 0, layer: int = RELAXED) -> None:
        self.problem, self.seed = problem, seed % 2**63
        units, jobs, slots = _job_tables(problem)
        rows = calendar_tables(problem, len(jobs))
        carers, blocks = rows["carers"], rows.pop("blocks")
        nodes = len(jobs) + (carers["past_node"] - carers["first_node"]).max()
        room = int((jobs["past_slot"] - jobs["first_slot"]).sum()) + 1
        # A row for each core, far enough apart not to share a cache line.
        notes = np.zeros((2, 32), np.int64)[:, :8]
        cyclic = problem.days is None
        notes[:, tables.RANDOM] = self.seed
        notes[:, tables.CYCLIC :] = cyclic, problem.now, problem.travel_weight
        self.second_notes, self.halt = notes[1], notes[:, tables.HALT]
        self.model = Model(
            units=units,
            jobs=jobs,
            patterns=np.empty(room + min(room * len(carers), PATTERNS_AT_ONCE), tables.PATTERN),
            spans=np.zeros((len(carers), len(jobs), 2), np.int64),
            ranked=np.zeros(1, np.int64),
            travel=np.zeros((len(carers), 3, nodes, nodes), np.int16),
            notes=notes[0],
            **rows,
        )
        fill_exact(self.model, distances(problem.roads).map)
        self.nearest = np.zeros((len(carers), len(jobs)), np.int64)
        self.base_cost = np.zeros(len(carers), np.int64)
        patterns = self._list_patterns(slots, blocks, layer)
        if problem.forecast and layer == RELAXED:
            charge_for_room(problem, problem.forecast, self.model, patterns, self.seed)
        self._index(patterns)
        self.heaviest_felt = HUGE
        """LNS treats no unit as heavier than this, so that it dares to take one out."""
        self.weights = units["weight"] * self._placeable()
        """Each unit's weight, or 0 where it has no chance at all."""
        self.charges = self._charges()
        """What each pattern takes off the value, under the weighted objective."""

    @property
    def work(self) -> int:
        """The effort that kernels have spent on this instance."""
        return int(self.model.notes[tables.WORK] + self.second_notes[tables.WORK])

    def empty(self) -> Array:
        return np.full(len(self.model.jobs), -1, np.int64)

    def solution(self, placed: Mapping[int, Sequence[Placement]]) -> Array:
        """The patterns of these placements. A unit is left out where one of them is no pattern."""
        m, chosen = self.model, self.empty()
        rows = {calendar.caregiver.id: c for c, calendar in enumerate(self.problem.calendars)}
        for unit, placements in placed.items():
            seats, picks = [(name, p) for p in placements for name in p.team], []
            for job, (name, (_, days, start)) in enumerate(seats, m.units["first_job"][unit]):
                own = np.arange(*m.spans[rows[name], job]) if name in rows else m.ranked[:0]
                same = (m.patterns["start"][own] == start) & (
                    m.patterns["days"][own] == sum(1 << d for d in days)
                )
                picks += own[same].tolist()
            if len(picks) == len(seats):
                chosen[m.patterns["job"][picks]] = picks
        return chosen

    def new_plan(self) -> Schedule:
        carers, jobs = len(self.model.carers), len(self.model.jobs)
        rota = np.zeros((carers, jobs + 1), np.int64)
        return Schedule(self.empty(), rota, np.zeros(carers, np.int64), self.base_cost.copy())

    def plan_of(self, chosen: Array) -> Schedule:
        """The solution laid out by caregiver, less whatever keeps it from being valid."""
        plan = self.new_plan()
        load(self.model, plan, chosen)
        return plan

    def accepted(self, chosen: Array) -> Array:
        return chosen[self.model.units["first_job"]] >= 0

    def value(self, chosen: Array, weights: Array) -> int:
        charged = 0 if self.charges is None else self.charges[chosen[chosen >= 0]].sum()
        return int(weights[self.accepted(chosen)].sum() - charged)

    def week_cost(self, picks: list[int], layer: int = EXACT) -> int:
        """The cost of a week of these patterns, all of one caregiver, or its negated fault."""
        rows = self.model.patterns[picks]
        ordered = np.array(picks, np.int64)[np.argsort(rows["start"], kind="stable")]
        return week_cost(self.model, int(rows["carer"][0]), ordered, len(picks), layer)

    def placements(self, chosen: Array) -> dict[int, tuple[Placement, ...]]:
        return {
            int(u): tuple(self._unit_placements(int(u), chosen))
            for u in np.flatnonzero(self.accepted(chosen))
        }

    def _unit_placements(self, unit: int, chosen: Array) -> Iterator[Placement]:
        job = self.model.units["first_job"][unit]
        for task in self.problem.requests[unit].tasks:
            rows = self.model.patterns[chosen[job : job + len(task.seats)]]
            team = tuple(self.problem.calendars[c].caregiver.id for c in rows["carer"])
            days = tuple(day for day in range(7) if rows["days"][0] >> day & 1)
            yield Placement(team, days, int(rows["start"][0]))
            job += len(task.seats)

    def _list_patterns(self, slots: Array, blocks: Array, layer: int) -> Array:
        m, names = self.model, [calendar.caregiver.id for calendar in self.problem.calendars]
        seats = [
            (r, seat) for r in self.problem.requests for task in r.tasks for seat in task.seats
        ]
        terms = np.ones((len(names), len(seats), 2), np.int64)
        for job, (request, seat) in enumerate(seats):
            terms[:, job, 0] = [seat.get(name, FORBIDDEN) for name in names]
            if request.room < HUGE:
                terms[:, job, 1] = [name not in request.known for name in names]
        found, total, carer, scratch = [], 0, 0, np.zeros(len(seats), bool)
        while carer < len(names):
            carer, count = list_patterns(
                m, carer, slots, blocks, terms, layer, self.nearest, self.base_cost, scratch
            )
            found.append(m.patterns[:count].copy())
            found[-1]["past_run"] += total
            total += count
        return found[0] if len(found) == 1 else np.concatenate(found, dtype=tables.PATTERN)

    def _index(self, patterns: Array) -> None:
        m, count = self.model, len(self.model.jobs)
        keys = patterns["carer"].astype(np.int64) * count + patterns["job"]
        edges = np.searchsorted(keys, np.arange(len(m.carers) * count + 1))
        m.spans[..., 0].flat, m.spans[..., 1].flat = edges[:-1], edges[1:]
        ranked = np.lexsort((patterns["alone"], patterns["job"]))
        edges = np.searchsorted(patterns["job"][ranked], np.arange(count + 1))
        m.jobs["first_ranked"], m.jobs["past_ranked"] = edges[:-1], edges[1:]
        saving = m.jobs["detour"][patterns["job"]] * np.bitwise_count(patterns["days"])
        floors = patterns["penalty"] + saving * self.problem.travel_weight
        if len(placeable := np.flatnonzero(edges[:-1] < edges[1:])):
            for name, values in (("floor", floors), ("least_penalty", patterns["penalty"])):
                m.jobs[name][placeable] = np.minimum.reduceat(values[ranked], edges[placeable])
        self.model = m._replace(patterns=patterns, ranked=ranked)

    def _charges(self) -> Array | None:
        requests, m = self.problem.requests, self.model
        if not any(any(request.charges.values()) for request in requests):
            return None
        names = [calendar.caregiver.id for calendar in self.problem.calendars]
        table = np.array([[r.charges.get(name, 0) for name in names] for r in requests], np.int64)
        return table[m.jobs["unit"][m.patterns["job"]], m.patterns["carer"]]

    def _placeable(self) -> Array:
        jobs, units = self.model.jobs, self.model.units
        has_pattern = jobs["first_ranked"] < jobs["past_ranked"]
        placeable = np.logical_and.reduceat(has_pattern, units["first_job"])
        for unit in np.flatnonzero(placeable & (units["past_job"] - units["first_job"] > 1)):
            placeable[unit] = could_go_together(self.model, range(*units[unit].item()[1:]))
        return placeable


def _job_tables(problem: InsertionProblem) -> tuple[Array, Array, Array]:
    units: list[tuple[int, int, int]] = []
    jobs: list[tuple[int, ...]] = []
    slots, slot_count, visits, index = [], 0, 0, distances(problem.roads).index
    for _, group in groupby(problem.requests, key=lambda request: request.patient):
        requests = list(group)
        tasks = [task for request in requests for task in request.tasks]
        peers = (len(jobs), len(jobs) + sum(len(task.seats) for task in tasks))
        needs = [task.need for task in tasks]
        for request in requests:
            first_job = len(jobs)
            for task in request.tasks:
                home = 0 if task.home_day is None else 1 << task.home_day
                links = (visits, needs.index(task.need), request.gap, task.rest_days, request.room)
                ranges = (*peers, slot_count, slot_count + len(task.slots), 0, 0)
                row = (
                    0,
                    0,
                    0,
                    len(units),
                    index[request.place],
                    task.minutes,
                    *links,
                    home,
                    task.last_day,
                    *ranges,
                    0,
                )
                jobs += [row] * len(task.seats)
                slots.append(task.slots)
                slot_count, visits = slot_count + len(task.slots), visits + 1
            units.append((request.weight, first_job, len(jobs)))
    all_slots = np.frombuffer(bytearray().join(own.tobytes() for own in slots), tables.SLOT)
    return np.array(units, tables.UNIT), np.array(jobs, tables.JOB), all_slots

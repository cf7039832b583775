"""Lays a problem's units out as tables, with one job for each seat of each task."""

from itertools import groupby
from typing import NamedTuple

import numpy as np

from solvers.arrays import HUGE, Array
from solvers.kernels import tables
from solvers.kernels.tables import FORBIDDEN, NO_NEED, JobRow, UnitRow
from solvers.model.packing import table_of
from solvers.model.problem import InsertionProblem, Task, Unit
from solvers.travel import distances


class JobTables(NamedTuple):
    """The tables that describe what is to be placed."""

    units: Array
    jobs: Array
    slots: Array
    seat_terms: Array
    """Indexed by caregiver and job."""
    most_patterns: int
    """The most that one caregiver can have."""


def job_tables(problem: InsertionProblem) -> JobTables:
    builder = _JobBuilder(distances(problem.roads).index)
    for _, units in groupby(problem.units, key=lambda unit: unit.patient_id):
        builder.add_patient(list(units))
    return JobTables(
        units=table_of(builder.units, tables.UNIT),
        jobs=table_of(builder.jobs, tables.JOB),
        slots=np.frombuffer(builder.slots, tables.SLOT),
        seat_terms=_seat_terms(problem, len(builder.jobs)),
        most_patterns=sum(job.past_slot - job.first_slot for job in builder.jobs),
    )


class _JobBuilder:
    def __init__(self, place_number: dict[str, int]) -> None:
        self._place_number = place_number
        self._task_count = 0
        self.units: list[UnitRow] = []
        self.jobs: list[JobRow] = []
        self.slots = bytearray()  # joining bytes is much quicker than joining structured arrays

    def add_patient(self, units: list[Unit]) -> None:
        tasks = [task for unit in units for task in unit.tasks]
        need_ids = [task.need_id for task in tasks]
        seat_count = sum(len(task.seats) for task in tasks)
        peers = range(len(self.jobs), len(self.jobs) + seat_count)
        for unit in units:
            first_job = len(self.jobs)
            for task in unit.tasks:
                self._add_task(unit, task, need_ids, peers)
            row = UnitRow(weight=unit.weight, first_job=first_job, past_job=len(self.jobs))
            self.units.append(row)

    def _add_task(self, unit: Unit, task: Task, need_ids: list[str], peers: range) -> None:
        first_slot = len(self.slots) // tables.SLOT.itemsize
        link = task.after if task.after and task.after.need in need_ids else None
        job = JobRow(
            unit=len(self.units),
            place=self._place_number[unit.place],
            minutes=task.minutes,
            visit=self._task_count,
            need=need_ids.index(task.need_id),
            min_gap=unit.min_gap,
            rest_days=task.rest_days,
            max_strangers=unit.max_strangers,
            home_day=0 if task.home_day is None else 1 << task.home_day,
            last_day=task.last_day,
            leader=need_ids.index(link.need) if link else NO_NEED,
            min_after=link.min_minutes if link else 0,
            max_after=HUGE if link is None or link.max_minutes is None else link.max_minutes,
            night_ends=task.night_ends,
            urgent=task.urgent,
            first_peer=peers.start,
            past_peer=peers.stop,
            first_slot=first_slot,
            past_slot=first_slot + len(task.slots),
        )
        self.jobs.extend(job for _ in task.seats)
        self.slots += task.slots.tobytes()
        self._task_count += 1


def _seat_terms(problem: InsertionProblem, job_count: int) -> Array:
    caregiver_ids = problem.caregiver_ids
    terms = np.zeros((len(caregiver_ids), job_count), tables.SEAT_TERMS)
    penalty = terms["penalty"]
    stranger = terms["stranger"]
    stranger.fill(True)  # for a patient without a cap, it makes no difference
    seats = ((unit, seat) for unit in problem.units for seat in unit.seats)
    for job, (unit, seat) in enumerate(seats):
        penalty[:, job] = [seat.get(caregiver_id, FORBIDDEN) for caregiver_id in caregiver_ids]
        if unit.max_strangers < HUGE:
            stranger[:, job] = [caregiver_id not in unit.known for caregiver_id in caregiver_ids]
    return terms

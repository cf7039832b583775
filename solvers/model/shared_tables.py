"""Lays the tasks of a shared problem out as the tables of `solvers.kernels.shared`."""

import math
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np

from solvers.arrays import Array
from solvers.kernels import tables
from solvers.kernels.shared import tables as shared
from solvers.kernels.shared.tables import CrewNotes, Shared, SharedUnitRow, TaskRow
from solvers.kernels.tables import FORBIDDEN
from solvers.model.caregiver_tables import CaregiverTables
from solvers.model.job_tables import JobTables
from solvers.model.packing import table_of
from solvers.model.problem import InsertionProblem, Sharing, Task

DATES_A_SHIFT = 2
"""A shift's gaps are listed for the day on which it opens, and for the next."""


def sharing_of(task: Task) -> Sharing:
    assert task.sharing, "every task of a shared problem says how it may be shared"
    return task.sharing


def with_fewer_starts(task: Task, most: int) -> Task:
    """The task with at most so many of its slots, evenly spread."""
    kept = slice(None, None, math.ceil(len(task.slots) / most) or 1)
    sharing = sharing_of(task)
    sharing = replace(sharing, open_days=sharing.open_days[kept], visits=sharing.visits[kept])
    return replace(task, slots=task.slots[kept], sharing=sharing)


def shared_tables(
    problem: InsertionProblem, wanted: JobTables, calendars: CaregiverTables
) -> Shared:
    tasks = [task for unit in problem.units for task in unit.tasks]
    sharings = [sharing_of(task) for task in tasks]
    rows = _task_rows(problem, wanted)
    task_ranges = pairwise(accumulate((len(unit.tasks) for unit in problem.units), initial=0))
    caregiver_ids = problem.caregiver_ids
    staff = len(caregiver_ids)
    day_count = problem.day_count
    largest_crew = max(row.past_share - row.first_share for row in rows)
    most_stops = len(calendars.stops) + len(wanted.jobs) * day_count
    no_penalties = [0] * day_count
    notes = CrewNotes(face_cost=problem.face_cost, uneven_cost=problem.uneven_cost)
    return Shared(
        units=table_of([SharedUnitRow(*own) for own in task_ranges], shared.SHARED_UNIT),
        tasks=table_of(rows, shared.TASK),
        slots=wanted.slots,
        open_days=np.concatenate([own.open_days for own in sharings]),
        visits=np.concatenate([own.visits for own in sharings]),
        day_penalty=np.array([own.day_penalties or no_penalties for own in sharings], np.int64),
        blocks=calendars.blocks,
        terms=wanted.seat_terms,
        may_go=_may_go(problem, wanted, rows, sharings),
        is_regular=members(caregiver_ids, [own.regulars for own in sharings]),
        is_familiar=members(caregiver_ids, [unit.familiar for unit in problem.units]),
        free=np.zeros((len(wanted.slots), staff), np.int64),
        room=np.zeros(len(wanted.slots), np.int64),
        gaps=np.empty(DATES_A_SHIFT * (len(calendars.shifts) + most_stops), shared.GAP),
        first_gap=np.zeros(staff + 1, np.int64),
        route=np.empty(len(calendars.stops) + len(wanted.jobs), tables.STOP),
        faces=np.zeros(staff, np.int64),
        has_share=np.zeros(staff, bool),
        luck=np.zeros(staff, np.int64),
        candidates=np.zeros(staff, np.int64),
        ranks=np.zeros(staff, np.int64),
        day_price=np.zeros(day_count, np.int64),
        crew=np.zeros(largest_crew + 2, shared.MEMBER),
        best_crew=np.zeros(largest_crew, shared.MEMBER),
        notes=table_of([notes], shared.CREW_NOTES)[0],
    )


def _task_rows(problem: InsertionProblem, wanted: JobTables) -> list[TaskRow]:
    slot_ranges = wanted.jobs[["first_slot", "past_slot"]].tolist()
    rows = []
    job = 0
    share = 0
    for number, unit in enumerate(problem.units):
        for task in unit.tasks:
            sharing = sharing_of(task)
            seats = len(task.seats)
            regulars = sharing.most_regulars + len(sharing.regulars)
            most_shares = seats * min(regulars, problem.day_count)
            first_slot, past_slot = slot_ranges[job]
            row = TaskRow(
                unit=number,
                first_job=job,
                past_job=job + seats,
                first_slot=first_slot,
                past_slot=past_slot,
                first_share=share,
                past_share=share + most_shares,
                most_regulars=sharing.most_regulars,
                rest_days=task.rest_days,
            )
            rows.append(row)
            job = row.past_job
            share = row.past_share
    return rows


def _may_go(
    problem: InsertionProblem, wanted: JobTables, rows: list[TaskRow], sharings: list[Sharing]
) -> Array:
    every_day = (1 << problem.day_count) - 1
    terms = wanted.seat_terms
    within_the_cap = terms["stranger"] <= wanted.jobs["max_strangers"]
    may_go = np.where((terms["penalty"] != FORBIDDEN) & within_the_cap, every_day, 0)
    for row, sharing in zip(rows, sharings, strict=True):
        for job, days_of in enumerate(sharing.held_by, row.first_job):
            may_go[:, job] = [days_of.get(key, 0) for key in problem.caregiver_ids]
    return np.ascontiguousarray(may_go)


def members(caregiver_ids: list[str], groups: list[frozenset[str]]) -> Array:
    """By caregiver and group, whether they are in it."""
    found = np.zeros((len(caregiver_ids), len(groups)), bool)
    for column, group in enumerate(groups):
        if group:
            found[:, column] = [key in group for key in caregiver_ids]
    return found

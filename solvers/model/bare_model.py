"""A problem's jobs, calendars and travel times as one model, before it has any patterns."""

from collections import defaultdict

import numpy as np

from solvers.arrays import Array
from solvers.kernels import tables
from solvers.kernels.layout import link_caregivers
from solvers.kernels.tables import Model, Notes
from solvers.kernels.travel_layers import fill_exact
from solvers.model.caregiver_tables import CaregiverTables
from solvers.model.job_tables import JobTables
from solvers.model.packing import table_of
from solvers.model.problem import InsertionProblem
from solvers.travel import distances

CORES = 2
NOTES_APART = 3
"""Rows between two cores' notes, which keeps them out of each other's cache lines."""
SPARE_MINUTE = 5
"""A minute of care beyond a caregiver's contract costs as much as this many minutes of travel."""


def notes_for_each_core(problem: InsertionProblem) -> Array:
    has_contracts = any(calendar.caregiver.contracted_minutes for calendar in problem.calendars)
    notes = Notes(
        cyclic=problem.repeats,
        days=problem.day_count,
        now=problem.now,
        travel_weight=problem.travel_weight,
        spare_weight=SPARE_MINUTE if has_contracts else 0,
    )
    return table_of([notes] * (CORES * NOTES_APART), tables.NOTES)[::NOTES_APART]


def bare_model(
    problem: InsertionProblem,
    wanted: JobTables,
    calendars: CaregiverTables,
    notes: Array,
    seed: int,
) -> Model:
    """Of the travel layers, only EXACT is filled."""
    caregivers = calendars.caregivers
    node_count = len(wanted.jobs) + calendars.most_nodes
    model = Model(
        units=wanted.units,
        jobs=wanted.jobs,
        patterns=np.empty(0, tables.PATTERN),
        spans=np.zeros((len(caregivers), len(wanted.jobs), 2), np.int64),
        ranked=np.empty(0, np.int64),
        caregivers=caregivers,
        fixed_weeks=calendars.fixed_weeks,
        workdays=calendars.workdays,
        shifts=calendars.shifts,
        stops=calendars.stops,
        nodes=calendars.nodes,
        travel=np.zeros((len(caregivers), tables.LAYERS, node_count, node_count), np.int16),
        notes=notes,
        random=np.array([seed], np.int64),
    )
    link_caregivers(model, calendars.blocks)
    rows_by_mode = defaultdict(list)
    for row, calendar in enumerate(problem.calendars):
        rows_by_mode[calendar.caregiver.transport].append(row)
    for mode, rows in rows_by_mode.items():
        own = distances(problem.roads.by(mode))
        numbers = distances(problem.roads).numbers_in(own)
        fill_exact(model, np.array(rows, np.int64), own.map, numbers)
    return model

"""A problem's jobs, calendars and travel times as one model, before it has any patterns."""

from collections import defaultdict

import numpy as np

from solvers.arrays import Array
from solvers.kernels import tables
from solvers.kernels.floating.loading import fill_pooled, pool_nodes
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
    node_count = len(wanted.jobs) + calendars.most_nodes
    travel = np.zeros((len(calendars.caregivers), tables.LAYERS, node_count, node_count), np.int16)
    model = _linked_model(wanted, calendars, travel, notes, seed)
    for mode, rows in _rows_by_mode(problem).items():
        own = distances(problem.roads.by(mode))
        numbers = distances(problem.roads).numbers_in(own)
        fill_exact(model, np.array(rows, np.int64), own.map, numbers)
    return model


def pooled_model(problem: InsertionProblem, wanted: JobTables, calendars: CaregiverTables) -> Model:
    """A model with one table of drives for each mode of transport, which proves nothing."""
    rows_by_mode = _rows_by_mode(problem)
    places = np.concatenate([wanted.jobs["place"], calendars.nodes["place"]])
    travel = np.zeros((len(rows_by_mode), 1, len(places), len(places)), np.int16)
    model = _linked_model(wanted, calendars, travel, notes_for_each_core(problem)[0], seed=0)
    pool_nodes(model, calendars.blocks)
    for travel_row, rows in enumerate(rows_by_mode.values()):
        model.caregivers["travel_row"][rows] = travel_row
    for travel_row, mode in enumerate(rows_by_mode):
        own = distances(problem.roads.by(mode))
        numbers = distances(problem.roads).numbers_in(own)
        fill_pooled(model, travel_row, own.map, numbers[places])
    return model


def _linked_model(
    wanted: JobTables, calendars: CaregiverTables, travel: Array, notes: Array, seed: int
) -> Model:
    model = Model(
        units=wanted.units,
        jobs=wanted.jobs,
        patterns=np.empty(0, tables.PATTERN),
        spans=np.zeros((len(calendars.caregivers), len(wanted.jobs), 2), np.int64),
        ranked=np.empty(0, np.int64),
        caregivers=calendars.caregivers,
        fixed_weeks=calendars.fixed_weeks,
        workdays=calendars.workdays,
        shifts=calendars.shifts,
        stops=calendars.stops,
        nodes=calendars.nodes,
        travel=travel,
        notes=notes,
        random=np.array([seed], np.int64),
    )
    link_caregivers(model, calendars.blocks)
    return model


def _rows_by_mode(problem: InsertionProblem) -> dict[str | None, list[int]]:
    rows_by_mode = defaultdict(list)
    for row, calendar in enumerate(problem.calendars):
        rows_by_mode[calendar.caregiver.transport].append(row)
    return rows_by_mode

"""The arrays that kernels read and write.

A *job* is one seat of one need, a *unit* is the jobs that are accepted together or not at all,
and a *pattern* is one way to do a job: a caregiver, days and a start. Fields named `first_x` and
`past_x` are a half-open range of rows in table `x`. Times are minutes from the start of day 0.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Array

DAY = 1440
NO_ROAD = 10_000
"""Stands for an unknown travel time inside the arrays only. It is never part of a cost."""

# Layers of `Model.travel`. Travel need not obey the triangle inequality, so a week that is
# impossible can become possible when one more visit *bridges* a long drive. RELAXED takes every
# such shortcut for granted: what it rules out stays ruled out whatever is added, which makes it
# safe for pruning. APART also cuts through fixed visits: it is the least time between two jobs
# on one day, next to each other or not.
EXACT, RELAXED, APART = range(3)

# Why a week fails, ordered by how near it came to working. `week_cost` returns these negated.
OFF_SHIFT, ABSENT, NO_GAP, TRAVEL, DAILY, MEAL, REST, IN_A_ROW, WEEKLY, FITS = range(1, 11)

# Entries of `Model.notes`.
RANDOM, HALT, WORK, FAULT_FROM, FAULT_TO, CYCLIC, NOW, TRAVEL_WEIGHT = range(8)


def _table(names: str, **wide: type) -> np.dtype[np.void]:
    return np.dtype([*wide.items(), *((name, np.int32) for name in names.split())], align=True)


UNIT = _table("first_job past_job", weight=np.int64)
JOB = _table(
    "unit place minutes visit need gap rest_days room home_day last_day first_peer past_peer "
    "first_slot past_slot first_ranked past_ranked bridges",
    least_penalty=np.int64,
    floor=np.int64,  # no pattern adds less than this to any week's cost
    detour=np.int64,  # the most driving that one more visit can save, negated
)
SLOT = _table("days start", penalty=np.int64)
PATTERN = _table("job carer days start end stranger past_run", penalty=np.int64, alone=np.int64)
CARER = _table(
    "weekly daily door_to_door meal_after meal_minutes rest in_a_row "
    "first_view past_view first_block past_block first_node past_node on_shift nights"
)
VIEW = _table("since first_day past_day")
WORKDAY = _table(
    "day closes_week meal_opens meal_closes first_lane past_lane "
    "fixed_work fixed_week fixed_rest fixed_no_meal begins ends"
)
LANE = _table("opens closes first_stop past_stop")
STOP = _table("start end node")
NODE = _table("place stay")  # the least time spent there on the way between two jobs
BLOCK = _table("start end node since", penalty=np.int64)


class Model(NamedTuple):
    """One problem. A caregiver has views (fixed weeks), made of workdays, made of lanes (shifts).

    `travel[carer, layer]` is indexed by node: the jobs, then the caregiver's start and end, then
    the places of their fixed visits. Patterns are sorted by caregiver, job, days and start;
    `spans[carer, job]` is their range, and `ranked` lists each job's from the cheapest up.
    """

    units: Array
    jobs: Array
    patterns: Array
    spans: Array
    ranked: Array
    carers: Array
    views: Array
    workdays: Array
    lanes: Array
    stops: Array
    nodes: Array
    travel: Array
    notes: Array


class Schedule(NamedTuple):
    """Each job's pattern or -1, and each caregiver's patterns by start, their count and cost."""

    chosen: Array
    rota: Array
    size: Array
    cost: Array

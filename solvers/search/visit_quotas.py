"""`max_visits_a_day` as sums that a master problem can hold.

`week_cost` enforces the limit, but a master that learns of it only from failed weeks has to rule
out one combination of visits at a time.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from domain.wall_time import DAY
from solvers.arrays import HUGE, Array
from solvers.kernels.tables import Model
from solvers.model.pattern_table import caregiver_patterns
from solvers.model.start_times import falls_on


class VisitQuota(NamedTuple):
    """At most `room` of these patterns can be taken, since each adds a visit to one workday."""

    patterns: Array
    room: int


def visit_quotas(model: Model, caregiver: int) -> Iterator[VisitQuota]:
    """A quota for each workday of each of the caregiver's fixed weeks, where they have a limit."""
    row = model.caregivers[caregiver]
    most = int(row["max_visits_a_day"])
    if most == HUGE:
        return
    own = caregiver_patterns(model, caregiver)
    rows = model.patterns[own]
    for week in model.fixed_weeks[row["first_week"] : row["past_week"]]:
        still_due = model.jobs["last_day"][rows["job"]] >= week["since"]
        for workday in model.workdays[week["first_day"] : week["past_day"]]:
            counted = own[still_due & _start_in(model, workday, rows)]
            # Fixed visits over the limit are tolerated, and leave no room.
            room = max(most - int(workday["fixed_visits"]), 0)
            if len(counted) > room:
                yield VisitQuota(counted, room)


def _start_in(model: Model, workday: Array, rows: Array) -> Array:
    """For each pattern, whether a visit starts in one of the workday's shifts.

    That is how `week_cost` counts, so a visit after midnight belongs to the night before.
    """
    inside = np.zeros(len(rows), bool)
    for date in (int(workday["day"]), int(workday["day"]) + 1):
        day = 0 if date == 7 and model.notes["cyclic"] else date
        if not 0 <= day < 7:
            continue
        starts = date * DAY + rows["start"]
        for shift in model.shifts[workday["first_shift"] : workday["past_shift"]]:
            inside |= falls_on(rows, day) & (shift["opens"] <= starts) & (starts < shift["closes"])
    return inside

"""Shifts that join: one opens as the other closes, and a visit may run across the joint."""

from functools import lru_cache

from domain.caregivers import Caregiver
from domain.wall_time import DAY
from solvers.model.problem import Calendar, InsertionProblem


@lru_cache(maxsize=4096)
def joint_times(caregiver: Caregiver) -> frozenset[int]:
    """The times of day at which two of the caregiver's shifts may join."""
    shifts = [*caregiver.shifts, *(caregiver.dated_shifts or ())]
    for change in caregiver.pending_changes or ():
        shifts += change.caregiver.shifts
    return frozenset({shift.start for shift in shifts} & {shift.end % DAY for shift in shifts})


def may_cross_a_joint(problem: InsertionProblem, calendar: Calendar) -> bool:
    """Whether any visit, fixed or new, could. Otherwise the joints make no difference."""
    for joint in joint_times(calendar.caregiver):
        for week in calendar.weeks:
            if any(0 < (joint - own.start) % DAY < own.end - own.start for own in week.visits):
                return True
        for task in (task for unit in problem.units for task in unit.tasks):
            until_joint = (joint - task.slots["start"]) % DAY
            if ((until_joint > 0) & (until_joint < task.minutes)).any():
                return True
    return False

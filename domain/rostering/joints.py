"""Finds the shifts that join, so that a visit may begin in one and end in the next."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from domain.rostering.problem import RosterProblem
from domain.rostering.shifts import Shift


class ShiftJoints:
    """Shifts are known by their rows in `shifts`. A pair that no roster can have is left out.

    Unless `candidates_join`, so is a pair with a shift that is not regular.
    """

    def __init__(
        self, problem: RosterProblem, shifts: Sequence[Shift], candidates_join: bool
    ) -> None:
        joining = [(row, own) for row, own in enumerate(shifts) if own.regular or candidates_join]
        opening = defaultdict(list)
        for row, shift in joining:
            opening[shift.caregiver, shift.opens].append(row)
        rests = {own.id for own in problem.caregivers if own.min_rest_minutes}
        self.after: list[list[int]] = [[] for _ in shifts]
        """By shift, those that open as it closes."""
        self.before: list[list[int]] = [[] for _ in shifts]
        for row, shift in joining:
            for later in opening[shift.caregiver, shift.closes]:
                if _may_work_both(problem, shift, shifts[later], shift.caregiver in rests):
                    self.after[row].append(later)
                    self.before[later].append(row)

    def with_next(self, shifts: Iterable[int]) -> set[int]:
        """These shifts, and those into which one of their visits could last."""
        return {own for shift in shifts for own in (shift, *self.after[shift])}


def _may_work_both(problem: RosterProblem, earlier: Shift, later: Shift, rests: bool) -> bool:
    if problem.keeps("no_back_to_back"):
        return False
    if earlier.day == later.day:
        return not problem.keeps("one_shift_a_day")
    whole_shifts = problem.work_time == "whole_shift"
    return not (whole_shifts and rests and problem.keeps_limit("min_rest_minutes"))

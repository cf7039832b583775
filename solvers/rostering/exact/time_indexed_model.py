"""Ghavampour's model: a caregiver and a slot for each seat. It needs whole shifts and no travel."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from solvers.deadline import Deadline
from solvers.rostering.exact.base_model import BaseModel, SearchScope
from solvers.rostering.exact.labour_rules import keep_labour_rules
from solvers.rostering.exact.linear import LinearModel, Sum, total
from solvers.rostering.exact.objective import set_exact_objective
from solvers.rostering.exact.visit_rules import keep_visit_rules
from solvers.rostering.instance import RosterInstance
from solvers.rostering.numbered import Solution

MOST_SLOTS = 200_000


class TimeTaken(NamedTuple):
    """A visit or a break, which takes the time of so many `caregivers`, or of none."""

    since: int
    until: int
    caregivers: Sum


def suits_slots(instance: RosterInstance) -> bool:
    if not instance.whole_shifts or instance.drive.any():
        return False
    size = 0
    for seat, options in enumerate(instance.options):
        wanted = instance.visit_at(seat)
        slots = sum((last - first) // wanted.grid + 1 for first, last in wanted.windows)
        size += slots * len({instance.shifts[shift].caregiver for shift in options})
        if size > MOST_SLOTS:
            return False
    return True


def meal_starts(instance: RosterInstance, shift: int, visit_ends: Sequence[int]) -> list[int]:
    """The starts worth trying for a break: as its window opens, and as a visit ends.

    `visit_ends` must be in order.
    """
    first, closes = instance.shifts[shift].meal_window
    last = closes - instance.worker_of(shift).meal_minutes
    if last < first:
        return []
    return [first, *visit_ends[bisect_right(visit_ends, first) : bisect_right(visit_ends, last)]]


def taken_at_once(taken: Iterable[TimeTaken], model: LinearModel) -> Iterator[tuple[int, Sum]]:
    """Each moment at which something begins, with how many caregivers are then taken."""
    running: list[TimeTaken] = []
    in_order = sorted(taken, key=lambda time: time.since)
    for moment, beginning in groupby(in_order, key=lambda time: time.since):
        running = [time for time in (*running, *beginning) if time.until > moment]
        model.spend(len(running))
        yield moment, total(time.caregivers for time in running)


class TimeIndexedModel:
    """Each of `overlaps` must be at most 1. They are left to the caller, who may relax them."""

    def __init__(self, instance: RosterInstance, scope: SearchScope, deadline: Deadline) -> None:
        self.instance = instance
        self.base = BaseModel(instance, scope, deadline, by_slot=True)
        self.model = self.base.model
        self.work = self.base.whole_shift_work()
        self._taken = defaultdict[int, list[TimeTaken]](list)
        for seat in range(len(instance.visit_of)):
            self._add_seat(seat)
        for shift, visits in self.work.holds.items():
            if instance.shifts[shift].regular:
                self.work.busy[shift] = self.model.any_of(visits)
        for caregiver in range(len(instance.caregivers)):
            self._add_meals(caregiver)
        self.overlaps = [
            running
            for own in self._taken.values()
            for _, running in taken_at_once(own, self.model)
            if self.model.most(running) > 1
        ]
        keep_labour_rules(self.base, self.work)
        meets = keep_visit_rules(self.base, self.work)
        set_exact_objective(self.base, self.work, meets)

    def solution(self, values: Sequence[int]) -> Solution:
        return self.base.solution(self.work, values)

    def _add_seat(self, seat: int) -> None:
        """A flag for each slot and each caregiver who could take the seat then."""
        base = self.base
        visit = self.instance.visit_of[seat]
        minutes = self.instance.visits[visit].minutes
        earlier = base.scope.start_from
        by_caregiver = defaultdict(list)
        for (slot, _), chosen in base.windows[visit].items():
            in_this_slot = []
            for caregiver, shifts in self._shifts_holding(seat, slot, slot + minutes).items():
                hint = None
                if earlier:
                    hint = earlier.starts[visit] == slot and earlier.shifts[seat] in shifts
                goes = self.model.flag(hint)
                self.model.at_most(goes, self._on_duty_until(shifts, slot + minutes))
                in_this_slot.append(goes)
                by_caregiver[caregiver].append(goes)
                self._taken[caregiver].append(TimeTaken(slot, slot + minutes, goes))
                for shift in shifts:
                    self.work.holds[shift].append(goes)
                for shift in self.instance.joints.with_next(shifts).difference(shifts):
                    hours = self.instance.shifts[shift]
                    if hours.regular and hours.opens < slot + minutes:
                        self.work.entered[shift].append(goes)
            self.model.at_most(total(in_this_slot), chosen)
        self.work.goes[seat] = {caregiver: total(own) for caregiver, own in by_caregiver.items()}

    def _shifts_holding(self, seat: int, start: int, end: int) -> dict[int, list[int]]:
        """By caregiver, the seat's options that could hold a visit from `start` to `end`."""
        holding = defaultdict(list)
        self.model.spend(len(self.base.options[seat]))
        for shift in self.base.options[seat]:
            hours = self.instance.shifts[shift]
            if (
                hours.is_running_at(start)
                and end <= hours.reach
                and not self.base.on[shift].is_always(0)
            ):
                holding[hours.caregiver].append(shift)
        return holding

    def _on_duty_until(self, shifts: list[int], end: int) -> Sum:
        """At most 1 where one of these shifts, or it and one that joins it, last until `end`."""
        on = self.base.on
        hours = self.instance.shifts
        ways = []
        for shift in shifts:
            if end <= hours[shift].closes:
                ways.append(on[shift])
                continue
            following = self.instance.joints.after[shift]
            both = self.model.flag()
            self.model.at_most(both, on[shift])
            self.model.at_most(
                both, total(on[own] for own in following if end <= hours[own].closes)
            )
            ways.append(both)
        return total(ways)

    def _add_meals(self, caregiver: int) -> None:
        """Each long shift on the roster has one break, which takes time as a visit does."""
        terms = self.instance.caregivers[caregiver]
        visit_ends = sorted({time.until for time in self._taken[caregiver]})
        for shift in terms.shifts:
            on = self.base.on[shift]
            if on.is_always(0) or self.instance.shifts[shift].minutes <= terms.meal_after_minutes:
                continue
            breaks = [
                TimeTaken(start, start + terms.meal_minutes, self.model.flag())
                for start in meal_starts(self.instance, shift, visit_ends)
            ]
            self.model.equal(total(time.caregivers for time in breaks), on)
            self._taken[caregiver] += breaks

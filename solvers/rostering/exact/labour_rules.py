"""The rules on caregivers' shifts and hours, one function each.

To enforce another of a caregiver's limits, write its function and add it to `LIMIT_RULES`. Every
exact model then keeps it.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import combinations

from domain.wall_time import DAY
from solvers.rostering.exact.base_model import BaseModel, WorkVariables
from solvers.rostering.exact.linear import ZERO, Sum, total
from solvers.rostering.limits import no_limit


class CaregiverDays:
    """One caregiver's part of a model: what a rule needs in order to limit their work."""

    def __init__(self, base: BaseModel, work: WorkVariables, caregiver: int, timed: bool) -> None:
        self.instance = base.instance
        self.model = base.model
        self.work = work
        self.caregiver = base.instance.caregivers[caregiver]
        self.on = base.on
        """By shift, whether it is on the roster."""
        self.worked = base.on if base.instance.whole_shifts else work.busy
        """By shift, whether it counts as worked."""
        self.timed = timed or base.instance.whole_shifts
        """Whether `work` has real times. If not, its minutes are only lower bounds."""
        self.one_shift_a_day = base.instance.problem.keeps("one_shift_a_day")
        self.days: dict[int, list[int]] = {}
        """The caregiver's shifts that can be on the roster, by the day on which they begin."""
        for shift in self.caregiver.shifts:
            if not base.on[shift].is_always(0):
                self.days.setdefault(base.instance.shifts[shift].day, []).append(shift)
        self._minutes: dict[int, Sum] = {}

    def minutes_on(self, day: int) -> Sum:
        """At least the day's working time, with each gap between two shifts that is paid."""
        if day not in self._minutes:
            self._minutes[day] = self._working_time(self.days[day])
        return self._minutes[day]

    def _working_time(self, shifts: list[int]) -> Sum:
        in_shifts = total(self.work.minutes[shift] for shift in shifts)
        if len(shifts) == 1 or self.one_shift_a_day or not self.timed:
            return in_shifts
        if self.caregiver.splits_unpaid:
            return in_shifts + total(self._gaps_at_joints(shifts))
        hours = self.instance.shifts
        extent = max(hours[shift].reach for shift in shifts) - hours[shifts[0]].opens
        minutes = self.model.number(0, max(extent, 2 * DAY))
        self.model.at_most(in_shifts, minutes)
        for earlier, later in combinations(shifts, 2):
            if self.instance.shifts[earlier].closes <= self.instance.shifts[later].opens:
                span = self.work.ends[later] - self.work.begins[earlier]
                self.model.at_most(span, minutes, self.worked[earlier], self.worked[later])
        return minutes

    def _gaps_at_joints(self, shifts: list[int]) -> Iterator[Sum]:
        """Shifts that join are no split shift, so the time between their work counts."""
        hours = self.instance.shifts
        for earlier, later in combinations(shifts, 2):
            if hours[earlier].closes == hours[later].opens:
                between = self.work.begins[later] - self.work.ends[earlier]
                gap = self.model.number(0, self.model.most(between))
                self.model.at_most(between, gap, self.worked[earlier], self.worked[later])
                yield gap


def keep_labour_rules(base: BaseModel, work: WorkVariables, timed: bool = True) -> None:
    """Unless `timed`, `work` has only lower bounds on its minutes, and no real times."""
    for caregiver in range(len(base.instance.caregivers)):
        own = CaregiverDays(base, work, caregiver, timed)
        _one_shift_at_a_time(own)
        _hour_band(own)
        for field, rule in LIMIT_RULES.items():
            if (limit := own.caregiver.limits[field]) != no_limit(field):
                rule(own, limit)
    _enough_on_duty(base)


def _one_shift_at_a_time(own: CaregiverDays) -> None:
    hours = own.instance.shifts
    least_gap = 1 if own.instance.problem.keeps("no_back_to_back") else 0
    for day, shifts in own.days.items():
        if own.one_shift_a_day:
            own.model.at_most(total(own.on[shift] for shift in shifts), 1)
        near = (*own.days.get(day - 1, ()), *shifts)
        for moment in {hours[shift].opens for shift in shifts}:
            running = (
                own.on[shift]
                for shift in near
                if hours[shift].opens <= moment < hours[shift].closes + least_gap
            )
            own.model.at_most(total(running), 1)


def _hour_band(own: CaregiverDays) -> None:
    paid = total(
        own.on[shift] * own.instance.shifts[shift].minutes
        for shifts in own.days.values()
        for shift in shifts
    )
    own.model.at_most(own.caregiver.min_total_minutes, paid)
    own.model.at_most(paid, own.caregiver.max_total_minutes)


def _days_in_a_row(own: CaregiverDays, most: int) -> None:
    if most >= len(own.days):
        return
    works_on = {}
    for day, shifts in own.days.items():
        worked = [own.worked[shift] for shift in shifts]
        works_on[day] = total(worked) if own.one_shift_a_day else own.model.any_of(worked)
    for first in own.days:
        one_day_too_many = range(first, first + most + 1)
        own.model.at_most(total(works_on.get(day, ZERO) for day in one_day_too_many), most)


def _daily_hours(own: CaregiverDays, most: int) -> None:
    for day in own.days:
        own.model.at_most(own.minutes_on(day), most)


def _weekly_hours(own: CaregiverDays, most: int) -> None:
    weeks = defaultdict(list)
    for day, shifts in own.days.items():
        weeks[own.instance.shifts[shifts[0]].week].append(own.minutes_on(day))
    for days in weeks.values():
        own.model.at_most(total(days), most)


def _rest_between_days(own: CaregiverDays, least: int) -> None:
    if not own.timed:
        return
    hours = own.instance.shifts
    for day, shifts in own.days.items():
        for shift in shifts:
            work_ends = hours[shift].closes if own.instance.whole_shifts else hours[shift].reach
            for later_day in range(day + 1, (work_ends + least) // DAY + 1):
                too_soon = [
                    later
                    for later in own.days.get(later_day, ())
                    if hours[later].opens - work_ends < least
                ]
                if too_soon:
                    _rest_after(own, shift, too_soon, least)


def _rest_after(own: CaregiverDays, shift: int, too_soon: list[int], least: int) -> None:
    hours = own.instance.shifts
    if own.instance.whole_shifts and own.one_shift_a_day:
        # One constraint then rules out every pair at once, which makes the relaxation tighter.
        same_day = own.days[hours[shift].day]
        as_late = [other for other in same_day if hours[other].closes >= hours[shift].closes]
        own.model.at_most(total(own.on[other] for other in (*as_late, *too_soon)), 1)
        return
    for later in too_soon:
        rest = own.work.begins[later] - own.work.ends[shift]
        own.model.at_most(least, rest, own.worked[shift], own.worked[later])


def _visits_a_day(own: CaregiverDays, most: int) -> None:
    for shifts in own.days.values():
        counts = [own.model.number(0, most) for _ in shifts]
        for shift, count in zip(shifts, counts, strict=True):
            own.model.at_most(total(own.work.holds[shift]), count, own.on[shift])
        own.model.at_most(total(counts), most)


LIMIT_RULES: dict[str, Callable[[CaregiverDays, int], None]] = {
    "max_days_in_row": _days_in_a_row,
    "max_daily_minutes": _daily_hours,
    "max_weekly_minutes": _weekly_hours,
    "min_rest_minutes": _rest_between_days,
    "max_visits_a_day": _visits_a_day,
}
"""By a caregiver's field, its rule. That is called, with the value, only where the limit binds."""

ENFORCED_LIMITS = frozenset({*LIMIT_RULES, "meal_break"})
"""A meal break takes time between visits, so each model places it with those."""


def _enough_on_duty(base: BaseModel) -> None:
    """The number on duty can be at its lowest only at the very start, or as a shift ends."""
    instance = base.instance
    if not instance.on_duty:
        return
    end = instance.problem.days * DAY
    for moment in {0, *(hours.closes for hours in instance.shifts if hours.closes < end)}:
        base.model.spend(len(instance.shifts))
        shifts = zip(instance.shifts, base.on, strict=True)
        there = total(on for hours, on in shifts if hours.is_running_at(moment))
        base.model.at_most(instance.on_duty, there)

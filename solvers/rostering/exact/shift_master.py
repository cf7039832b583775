"""The master problem: which shifts, with visits counted only in totals. It bounds every roster."""

from collections import defaultdict
from collections.abc import Iterator

from domain.wall_time import DAY
from solvers.building import NotBuilt
from solvers.deadline import Deadline
from solvers.rostering.exact.base_model import BaseModel, SearchScope, WorkVariables
from solvers.rostering.exact.inequalities import (
    least_minutes_taken,
    minutes_for_visits,
    seats_by_kind,
)
from solvers.rostering.exact.labour_rules import keep_labour_rules
from solvers.rostering.exact.linear import ZERO, Sum, total
from solvers.rostering.exact.objective import minutes_from_preferred, set_objective
from solvers.rostering.exact.time_indexed_model import (
    TimeTaken,
    meal_starts,
    suits_slots,
    taken_at_once,
)
from solvers.rostering.exact.visit_rules import keep_links
from solvers.rostering.incumbent import Incumbent
from solvers.rostering.instance import RosterInstance

MOST_GROUPS = 400
RELATIVE_GAP = 1e-4
"""How near to its optimum the master need come, where it covers everyone."""


def choose_shifts(best: Incumbent, share: float) -> frozenset[int] | None:
    """Raise the bound in this share of the time left, and give the shifts that go with it."""
    for everyone in best.coverings_to_try:
        gap = RELATIVE_GAP if everyone else 0
        deadline = best.deadline.share(share)
        try:
            master = ShiftMaster(best.instance, everyone, deadline)
            values, bound = master.model.by_highs(deadline, gap=gap)
        except NotBuilt:
            break
        best.raise_bound(bound, everyone)
        if values is not None:
            return master.base.shifts_on_roster(values)
        if best.complete or best.deadline.passed:
            break
    return None


class ShiftMaster:
    """A relaxation that does not say who makes which visit.

    Shifts are at least as long as the visits that only they can hold. On a grid of slots, moreover,
    no more visits and breaks run at once than there are caregivers on duty.
    """

    def __init__(self, instance: RosterInstance, everyone: bool, deadline: Deadline) -> None:
        by_slot = suits_slots(instance)
        self.instance = instance
        self.base = BaseModel(instance, SearchScope(everyone=everyone), deadline, by_slot)
        self.model = self.base.model
        work = self.base.whole_shift_work()
        if not instance.whole_shifts:
            self._let_work_be_shorter(work)
        self._enough_minutes(work)
        self._enough_able(work)
        off_preferred = ZERO
        if by_slot:
            self._enough_hands()
            keep_links(self.base)
            off_preferred = minutes_from_preferred(self.base)
        keep_labour_rules(self.base, work, timed=False)
        set_objective(self.base, work, self._least_pairs(), off_preferred)

    def _let_work_be_shorter(self, work: WorkVariables) -> None:
        for shift, hours in enumerate(self.instance.shifts):
            longest = min(
                hours.longest_work, self.instance.worker_of(shift).limits["max_daily_minutes"]
            )
            work.busy[shift] = self.model.flag()
            work.minutes[shift] = self.model.number(0, longest)
            self.model.at_most(work.busy[shift], self.base.on[shift])
            self.model.at_most(work.minutes[shift], work.busy[shift] * longest)

    def _enough_minutes(self, work: WorkVariables) -> None:
        """A group of shifts has time for the seats that no other shift can hold."""
        instance = self.instance
        taken = least_minutes_taken(self.base)
        options = [frozenset(own) for own in instance.options]
        groups = list(dict.fromkeys(self._groups_of_shifts(options)))
        for group in groups[:MOST_GROUPS]:
            self.model.spend(len(options))
            confined = (instance.visit_of[seat] for seat, own in enumerate(options) if own <= group)
            needed = total(self.base.served[visit] * taken[visit] for visit in confined)
            self.model.at_most(needed, minutes_for_visits(instance, work, group))

    def _groups_of_shifts(self, options: list[frozenset[int]]) -> Iterator[frozenset[int]]:
        """The widest first: all shifts, those for one kind of seat, and those of it on one day."""
        yield frozenset().union(*options)
        for seats in seats_by_kind(self.instance).values():
            self.model.spend(len(seats))
            by_day = defaultdict[int, set[int]](set)
            for shift in {shift for seat in seats for shift in options[seat]}:
                by_day[self.instance.shifts[shift].day].add(shift)
            yield frozenset(set().union(*by_day.values()))
            yield from map(frozenset, by_day.values())
        if not self.instance.whole_shifts:
            yield from options

    def _enough_able(self, work: WorkVariables) -> None:
        """Each visit needs a shift for each of its seats, of caregivers who may make it."""
        instance = self.instance
        worked = self.base.on if instance.whole_shifts else work.busy
        stated = set[tuple[frozenset[int], int]]()
        for wanted, served in zip(instance.visits, self.base.served, strict=True):
            options = [frozenset(instance.options[seat]) for seat in wanted.seats]
            self.model.spend(len(options[0]))
            seats_confined = {(group, sum(own <= group for own in options)) for group in options}
            for group, seats in seats_confined - stated:
                self.model.at_most(served * seats, total(worked[shift] for shift in group))
                if served.is_always(1):
                    stated.add((group, seats))

    def _enough_hands(self) -> None:
        """At no moment are more caregivers taken than there are on duty."""
        shifts_by_day = defaultdict(list)
        for hours, on in zip(self.instance.shifts, self.base.on, strict=True):
            shifts_by_day[hours.day].append((hours, on))

        def on_duty(since: int, until: int) -> Sum:
            near = (*shifts_by_day[since // DAY - 1], *shifts_by_day[since // DAY])
            return total(on for hours, on in near if hours.opens <= since and until <= hours.closes)

        visits = list(self._visits_by_slot())
        changes = sorted({edge for own in self.instance.shifts for edge in (own.opens, own.closes)})
        may_stay_on = defaultdict(list)
        for hours, on in zip(self.instance.shifts, self.base.on, strict=True):
            if hours.reach > hours.closes:
                may_stay_on[hours.closes].append(on)
        for change in changes:  # a visit across a change of shift needs someone who stays
            self.model.spend(len(visits))
            across = total(time.caregivers for time in visits if time.since < change < time.until)
            self.model.at_most(across, on_duty(change - 1, change + 1) + total(may_stay_on[change]))
        breaks = self._breaks(sorted({time.until for time in visits}))
        count_at_changes = [TimeTaken(change, change + 1, ZERO) for change in changes]
        for moment, taken in taken_at_once([*visits, *breaks, *count_at_changes], self.model):
            self.model.at_most(taken, on_duty(moment, moment + 1))

    def _visits_by_slot(self) -> Iterator[TimeTaken]:
        for visit, wanted in enumerate(self.instance.visits):
            served = self.base.served[visit]
            chosen = self.base.windows[visit]
            made = chosen
            if not served.is_always(1):  # a visit that is left out has a slot, but takes nobody
                made = {window: self.model.flag() for window in chosen}
                self.model.equal(total(made.values()), served)
                for window, flag in made.items():
                    self.model.at_most(flag, chosen[window])
            for (slot, _), flag in made.items():
                yield TimeTaken(slot, slot + wanted.minutes, flag * len(wanted.seats))

    def _breaks(self, visit_ends: list[int]) -> list[TimeTaken]:
        """For the shifts whose breaks are alike, how many breaks begin at each time."""
        instance = self.instance
        alike = defaultdict(list)
        for shift, hours in enumerate(instance.shifts):
            caregiver = instance.worker_of(shift)
            if hours.minutes > caregiver.meal_after_minutes:
                alike[hours.meal_window, caregiver.meal_minutes].append(shift)
        breaks = []
        for (_, minutes), shifts in alike.items():
            own = [
                TimeTaken(start, start + minutes, self.model.number(0, len(shifts)))
                for start in meal_starts(instance, shifts[0], visit_ends)
            ]
            on_roster = total(self.base.on[shift] for shift in shifts)
            self.model.equal(total(time.caregivers for time in own), on_roster)
            breaks += own
        return breaks

    def _least_pairs(self) -> Sum:
        """Each patient meets at least the largest team that is certain to come."""
        largest_team = defaultdict[int, int](int)
        for wanted, served in zip(self.instance.visits, self.base.served, strict=True):
            if served.is_always(1):
                largest_team[wanted.patient] = max(largest_team[wanted.patient], len(wanted.seats))
        return Sum(sum(largest_team.values()))

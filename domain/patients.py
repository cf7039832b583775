"""A patient: their plan, the plans that follow it, and their holds."""

from collections.abc import Callable, Iterable
from dataclasses import field, replace
from datetime import date, datetime
from itertools import filterfalse
from typing import Annotated, Self

from pydantic import BeforeValidator, Field

from domain.authorisations import Authorisation
from domain.calls import calls_to_split, with_calls
from domain.fields import (
    Date,
    Flag,
    Id,
    Ids,
    Instant,
    Minutes,
    Name,
    Whole,
    record,
)
from domain.needs import Need
from domain.sizes import (
    MOST_AUTHORISATIONS,
    MOST_CAREGIVERS,
    MOST_NEEDS,
    MOST_PENDING,
    MOST_STAYS,
)
from domain.wall_time import shifted

MatchingCost = Annotated[Whole, Field(ge=-1_000_000, le=1_000_000)]


def _as_list(value: object) -> object:
    """A single value may be given without a list."""
    return [value] if isinstance(value, str) else value


OneOf = Annotated[tuple[Id, ...], BeforeValidator(_as_list), Field(min_length=1, max_length=100)]


@record
class Hold:
    """A pause in care, such as a stay in hospital. The place is kept through `kept_until`."""

    since: Instant
    kept_until: Date
    resumes: Instant | None = None
    earlier: Annotated[tuple[tuple[Instant, Instant], ...], Field(max_length=MOST_STAYS)] = ()
    """Stays that end before this one begins. It is only read: `later_holds` is written."""
    postponed_from: (
        Annotated[tuple[Instant, ...], BeforeValidator(_as_list), Field(max_length=MOST_STAYS)]
        | None
    ) = None
    """Each time at which it was to begin, in order, before a further `hold` gave a later one."""


@record
class Patient:
    """Someone who gets care or waits for it.

    Homeround itself sets `stand_ins`, `waiting_since`, `displaced`, its holds and its
    `pending_changes`.
    """

    id: Id
    name: Name | None = None
    phone: Name | None = None
    address: Name | None = None
    place: Id
    needs: Annotated[tuple[Need, ...], Field(min_length=1, max_length=MOST_NEEDS)]
    priority: Annotated[Whole, Field(ge=1, le=1_000_000)] = 1
    excluded_caregivers: Ids = ()
    preferred_caregivers: Ids = ()
    required_traits: Annotated[tuple[OneOf, ...], Field(max_length=100)] | None = None
    """A caregiver has at least one trait out of each entry."""
    excluded_traits: Ids | None = None
    matching_costs: Annotated[dict[Id, MatchingCost], Field(max_length=MOST_CAREGIVERS)] | None = (
        field(default=None, hash=False)
    )
    max_caregivers: Annotated[Whole, Field(ge=1, le=100)] | None = None
    min_gap_minutes: Minutes = 0
    pinned: Flag = False
    authorisations: (
        Annotated[tuple[Authorisation, ...], Field(max_length=MOST_AUTHORISATIONS)] | None
    ) = None
    stand_ins: Ids = ()
    first_day: Date | None = None
    last_day: Date | None = None
    waiting_since: Instant | None = None
    displaced: Flag = False
    hold: Hold | None = None
    later_holds: Annotated[tuple[Hold, ...], Field(max_length=MOST_STAYS)] | None = None
    pending_changes: Annotated[tuple["PendingPlan", ...], Field(max_length=MOST_PENDING)] | None = (
        None
    )
    """In order of date. `needs` and their assignments hold until the first of them."""

    def on(self, day: date) -> "Patient":
        """This patient with the plan that holds on a day, and the changes that follow it."""
        changes = self.pending_changes
        if not changes or day < changes[0].from_day:
            return self
        begun = [change for change in changes if change.from_day <= day]
        plan = begun[-1].patient.with_stay_of(self)
        return replace(plan, pending_changes=changes[len(begun) :] or None)

    @property
    def change_days(self) -> list[date]:
        return [change.from_day for change in self.pending_changes or ()]

    @property
    def plans(self) -> tuple["Patient", ...]:
        """This patient under the present plan, and under each later one that their care reaches."""
        if not self.pending_changes:
            return (self,)
        reached = (day for day in self.change_days if day <= (self.last_day or day))
        return (self, *map(self.on, reached))

    @property
    def care_begins(self) -> date | None:
        """The first day on which any of this plan's care is owed. None if it never had a place."""
        return min((need.owed.first_day for need in self.needs if need.owed), default=None)

    @property
    def plan_ends(self) -> date | None:
        """The last day before the next plan takes over."""
        return shifted(self.pending_changes[0].from_day, -1) if self.pending_changes else None

    def with_stay_of(self, other: "Patient") -> Self:
        """This plan, with the other's dates and all else that does not change with the plan."""
        return replace(
            self,
            authorisations=other.authorisations,
            stand_ins=other.stand_ins,
            first_day=other.first_day,
            last_day=other.last_day,
            waiting_since=other.waiting_since,
            displaced=other.displaced,
            hold=other.hold,
            later_holds=other.later_holds,
        )

    def plan_alone(self) -> "Patient":
        """What a pending change stores: no dates, no holds and no later changes."""
        blank = Patient(id=self.id, place=self.place, needs=self.needs)
        return replace(self.with_stay_of(blank), pending_changes=None)

    def with_plan_on(self, day: date, plan: "Patient") -> "Patient":
        """The inverse of `on`: this patient, with `plan` as what `on(day)` gives."""
        begun = [change for change in self.pending_changes or () if change.from_day <= day]
        if not begun:
            return plan
        changed = replace(begun[-1], patient=plan.plan_alone())
        changes = (*begun[:-1], changed, *(plan.pending_changes or ()))
        return replace(self.with_stay_of(plan), pending_changes=changes)

    def with_each_need(self, change: Callable[["Patient", Need], Need]) -> "Patient":
        """This patient with `change(plan, need)` in place of every need, in later plans too."""
        patient = self.with_needs(change(self, need) for need in self.needs)
        for day in self.change_days:
            plan = patient.on(day)
            changed = plan.with_needs([change(plan, need) for need in plan.needs])
            patient = patient.with_plan_on(day, changed)
        return patient

    @property
    def holds(self) -> tuple[Hold, ...]:
        """Every pause in care that is running or yet to come, in order of their beginning."""
        if self.hold is None:
            return ()
        earlier = (
            Hold(since=since, kept_until=resumes.date(), resumes=resumes)
            for since, resumes in self.hold.earlier
        )
        first = replace(self.hold, earlier=()) if self.hold.earlier else self.hold
        return (*earlier, first, *(self.later_holds or ()))

    def with_holds(self, holds: Iterable[Hold]) -> Self:
        in_order = sorted(holds, key=lambda hold: hold.since)
        first = in_order[0] if in_order else None
        return replace(self, hold=first, later_holds=tuple(in_order[1:]) or None)

    def is_away(self, now: datetime) -> bool:
        """On hold, with no date for coming home."""
        return any(hold.since <= now and hold.resumes is None for hold in self.holds)

    @property
    def unplaced(self) -> bool:
        """At least one need has no place, in the present plan or a later one."""
        return any(need.unplaced for plan in self.plans for need in plan.needs)

    @property
    def has_assignments(self) -> bool:
        """They have or have had a place in this plan, though it may have lost its caregiver."""
        return any(need.assignments for need in self.needs)

    @property
    def assigned_caregivers(self) -> set[str]:
        return {
            caregiver_id
            for plan in self.plans
            for need in plan.needs
            for assignment in need.assignments
            for caregiver_id in assignment.caregivers
            if caregiver_id
        }

    def need(self, need_id: str) -> Need | None:
        for need in self.needs:
            if need.id == need_id:
                return need
        return None

    def with_needs(self, needs: Iterable[Need]) -> Self:
        return replace(self, needs=tuple(needs))

    def with_need(self, changed: Need) -> Self:
        """This patient with `changed` in place of the need that has its id."""
        return self.with_needs(changed if need.id == changed.id else need for need in self.needs)

    def between(self, first: date | None, last: date | None) -> "Patient":
        """This patient with every assignment cut to these dates."""
        return self.with_each_need(lambda _, need: need.between(first, last))

    def in_calls(self) -> "Patient":
        """This patient with one need for each call, where an order has several a day."""
        patient = self
        if any(calls_to_split(need) > 1 for need in self.needs):
            patient = self.with_needs(with_calls(self.needs))
        if changes := self.pending_changes:
            changes = tuple(replace(own, patient=own.patient.in_calls()) for own in changes)
            patient = replace(patient, pending_changes=changes)
        return patient

    def without_prn_visits(self, is_struck_off: Callable[[str], bool]) -> "Patient":
        """This patient with only the other visits counting against their orders' allowances."""

        def reviewed(_: Patient, need: Need) -> Need:
            kept = tuple(filterfalse(is_struck_off, need.prn_visits or ()))
            return replace(need, prn_visits=kept or None)

        has_any = any(need.prn_visits for plan in self.plans for need in plan.needs)
        return self.with_each_need(reviewed) if has_any else self

    def unassigned(self) -> Self:
        return self.with_needs(need.assigned(()) for need in self.needs)


@record
class PendingPlan:
    """A patient's plan from a day that is yet to come, with its assignments from that day on."""

    id: Id
    """That of the event which made the change."""
    from_day: Date
    patient: Patient

"""Which extra shifts would clear an agency's waiting list and its uncovered visits.

Small plans choose the shifts, a few patients or one day at a time. What the shifts achieve is then
found by deciding the very events that a coordinator would send.
"""

import secrets
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import count, groupby
from typing import Annotated, Any

from pydantic import Field

from daemon.decide import decide
from daemon.policy import Policy
from daemon.rostering.solve_document import solve_and_check
from daemon.rostering.week_as_problem import Excerpt
from domain.agency import Caregiver, Hours, Need
from domain.documents.json import BadInput, load
from domain.documents.responses.rosters import DayReserve, ProposedShift, StaffingProposal
from domain.documents.responses.visits import describe_visit
from domain.documents.responses.waiting_list import describe_waiting
from domain.documents.validation import Fault, hours_faults
from domain.events import AddedShift, AddShifts, Event, Hire
from domain.fields import Number, Whole, fields_of, record
from domain.rostering.problem import RosterProblem
from domain.state import State
from domain.visits import Visit
from domain.wall_time import DAY, date_of, day_of, wall_minute, week_start
from solvers.deadline import Deadline
from solvers.rostering.solve import Unsuitable

PATIENTS_AT_ONCE, VISITS_AT_ONCE, MOST_SHIFTS = 3, 20, 1_000
RESERVE_DAYS, LEAST_SECONDS = 7, 3.0


@record
class StaffingRequest:
    """`shifts` are the hours that may be offered; by default they are fitted to the need."""

    shifts: Annotated[tuple[Hours, ...], Field(max_length=10)] | None = None
    agency_workers: Annotated[Whole, Field(ge=0, le=50)] = 5
    time_limit: Annotated[Number, Field(gt=0, le=100)] = 20


def read_staffing_request(document: Any) -> StaffingRequest:
    request, faults = load(StaffingRequest, document), list[Fault]()
    for at, hours in enumerate(request.shifts or ()):
        faults += hours_faults(hours, f"shifts[{at}]")
    if faults:
        raise BadInput(faults)
    return request


def propose(
    state: State, request: StaffingRequest, now: datetime, policy: Policy
) -> StaffingProposal:
    """The state is left as it was."""
    planner = _Planner(state, request, max(now, state.progress.now), policy)
    waiting, uncovered = [p.id for p in state.waiting_list()], planner.uncovered()
    with state.draft():
        finished = planner.gather()
    with state.draft():
        planner.send(planner.events(planner.shifts))
        shifts = _merged([shift for shift in planner.shifts if planner.is_used(shift)])
    events = planner.events(shifts)
    with state.draft():
        planner.send(events)
        left = {visit.id for visit in planner.uncovered()}
        return StaffingProposal(
            finished=finished,
            shifts=tuple(
                ProposedShift(**fields_of(s), minutes=s.length, agency=s.caregiver in planner.temps)
                for s in shifts
            ),
            agency_workers=tuple(e.caregiver for e in events if isinstance(e, Hire)),
            admitted=tuple(name for name in waiting if not state.patients[name].waiting),
            covered=tuple(
                describe_visit(state.visits[v.id], state.zone)
                for v in uncovered
                if v.id not in left
            ),
            waiting=tuple(describe_waiting(state, patient) for patient in state.waiting_list()),
            uncovered=tuple(describe_visit(visit, state.zone) for visit in planner.uncovered()),
            reserve=tuple(planner.reserve()),
            events=tuple(events),
        )


class _Planner:
    def __init__(
        self, state: State, request: StaffingRequest, now: datetime, policy: Policy
    ) -> None:
        self._state, self._request, self._now, self._policy = state, request, now, policy
        self._minute, self._deadline = wall_minute(now, state.zone), Deadline(request.time_limit)
        self.shifts, self.temps = list[AddedShift](), dict[str, Caregiver]()

    def uncovered(self) -> list[Visit]:
        ahead = (visit for visit in self._state.uncovered.values() if visit.start > self._minute)
        return sorted(ahead, key=lambda visit: (visit.start, visit.id))

    def gather(self) -> bool:
        """Weekly shifts first, since they may also cover visits. False where time ran out."""
        intake = self._deadline.share(0.6 if self.uncovered() else 1)
        return all([self._for_waiting(intake), self._for_uncovered(self._deadline)])

    def _for_waiting(self, deadline: Deadline) -> bool:
        state, tried, settled = self._state, set[str](), True
        week = week_start(day_of(state.progress.horizon), state.settings.week_starts)
        while (left := [p for p in state.waiting_list() if p.id not in tried]) and deadline.left:
            patients = left[:PATIENTS_AT_ONCE]
            tried.update(patient.id for patient in patients)
            skills = [_skills(patient.needs, patient.max_caregivers) for patient in patients]
            excerpt = self._excerpt(week, True, skills)
            settled &= self._try(excerpt, excerpt.for_waiting(patients), deadline)
        return settled and not left

    def _for_uncovered(self, deadline: Deadline) -> bool:
        state, tried, settled = self._state, set[str](), True
        while (left := [v for v in self.uncovered() if v.id not in tried]) and deadline.left:
            visits = [visit for visit in left if visit.day == left[0].day][:VISITS_AT_ONCE]
            tried.update(visit.id for visit in visits)
            needs = (state.patients[visit.patient].need(visit.need) for visit in visits)
            skills = [_skills([need] if need else [], None) for need in needs]
            week = week_start(visits[0].day, state.settings.week_starts)
            excerpt = self._excerpt(week, False, skills)
            settled &= self._try(excerpt, excerpt.for_uncovered(visits), deadline)
        return settled and not left

    def _excerpt(self, week: int, standing: bool, skills: list[list[frozenset[str]]]) -> Excerpt:
        """Two new agency workers for each set of skills, as far as the request allows."""
        staff, temps = self._state.caregivers, dict(self.temps)
        bases = Counter(caregiver.start for caregiver in staff.values()).most_common(1)
        names, begins = self._free_names(), date_of(self._minute // DAY + 1) if standing else None
        kinds = [kind for kind, _ in Counter(k for own in skills for k in own).most_common()]
        for kind in (kinds * 2)[: self._request.agency_workers - len(temps) if bases else 0]:
            name = next(names)
            temps[name] = Caregiver(
                id=name, start=bases[0][0], skills=tuple(sorted(kind)), shifts=(), first_day=begins
            )
        return Excerpt(self._state, week, standing, temps, self._request.shifts)

    def _try(self, excerpt: Excerpt, plan: RosterProblem, deadline: Deadline) -> bool:
        """Keep the plan's extra shifts, if the daemon can do more with them.

        False where the search ended with visits left over that might have been covered.
        """
        own = Deadline(min(deadline.left, max(deadline.left / 4, LEAST_SECONDS)))
        try:
            roster, value, bound = solve_and_check(plan, "cp-sat", own, self._policy.seed)
        except Unsuitable:
            return False
        added = [shift for shift in (roster.shifts if roster else ()) if not shift.regular]
        new = sorted({shift.caregiver for shift in added} - self._state.caregivers.keys())
        called = dict(zip(new, self._free_names(), strict=False))
        shifts = [
            AddedShift(
                caregiver=called.get(shift.caregiver, shift.caregiver),
                start=shift.opens % DAY,
                end=shift.closes % DAY or DAY,
                day=None if excerpt.standing else date_of(shift.day),
                days=(shift.day % 7,) if excerpt.standing else None,
            )
            for shift in added[: MOST_SHIFTS - len(self.shifts)]
        ]
        before, temps = self._undone(), dict(self.temps)
        self.temps |= {name: replace(excerpt.temps[was], id=name) for was, name in called.items()}
        with self._state.draft() as draft:
            self.send(self.events(shifts := list(dict.fromkeys(shifts))))
            if self._undone() < before:
                draft.keep()
        self.shifts += shifts if draft.kept else []
        self.temps = self.temps if draft.kept else temps
        return bound >= value or bool(roster and len(roster.calls) == len(plan.visits))

    def _free_names(self) -> Iterator[str]:
        return (name for n in count(1) if (name := f"agency-{n}") not in self._state.caregivers)

    def _undone(self) -> tuple[int, int]:
        return len(self._state.waiting_list()), len(self.uncovered())

    def events(self, shifts: Sequence[AddedShift]) -> list[Hire | AddShifts]:
        """Agency workers are hired with no shifts, so that all the room comes at once."""
        batch = f"staffing-{secrets.token_hex(6)}"
        new = sorted({shift.caregiver for shift in shifts} - self._state.caregivers.keys())
        hires = [Hire(id=f"{batch}-{name}", caregiver=self.temps[name]) for name in new]
        return [*hires, AddShifts(id=batch, shifts=tuple(shifts))] if shifts else []

    def send(self, events: Sequence[Event]) -> None:
        for event in events:
            self._state.apply(decide(self._state, event, self._now, self._policy).writes)

    def is_used(self, shift: AddedShift) -> bool:
        name, horizon = shift.caregiver, day_of(self._state.progress.horizon)
        days = [day_of(shift.day)] if shift.day else range(self._minute // DAY, horizon + 1)
        openings = (day * DAY + shift.start for day in days if day % 7 in (shift.days or [day % 7]))
        if any(self._is_busy(name, opens, opens + shift.length) for opens in openings):
            return True
        # Care that begins late has no dated visits yet to show where it lies.
        begins = (booking.assignment.first_day for booking in self._state.caseload(name))
        return bool(shift.days) and any(day_of(day) > horizon - 7 for day in begins if day)

    def _is_busy(self, name: str, opens: int, closes: int) -> bool:
        return any(name in visit.team for visit in self._state.diary(name, opens, closes))

    def reserve(self) -> Iterator[DayReserve]:
        """For each coming day, who has a shift with no visit and no absence in it."""
        for day in range(self._minute // DAY, self._minute // DAY + RESERVE_DAYS):
            free = [
                name
                for name, caregiver in self._state.caregivers.items()
                for opens, closes in caregiver.shifts_on(day)
                if closes > self._minute and caregiver.employed_on(date_of(day))
                if name not in self.temps
                if not self._is_busy(name, opens, closes)
                if all(
                    a.end <= opens or closes <= a.start for a in self._state.absences.get(name, ())
                )
            ]
            yield DayReserve(day=date_of(day), caregivers=tuple(sorted(set(free))))


def _skills(needs: Sequence[Need], most_caregivers: int | None) -> list[frozenset[str]]:
    """Each seat's; or where a cap leaves no room for that many people, all of them in one."""
    seats = [need.seat_skills(seat) for need in needs for seat in range(need.caregivers_needed)]
    return (
        [frozenset().union(*seats)] if len(set(seats)) > (most_caregivers or len(seats)) else seats
    )


def _merged(shifts: list[AddedShift]) -> list[AddedShift]:
    """A caregiver's weekly shifts with the same hours become one entry."""

    def alike(shift: AddedShift) -> tuple[int, str, int, int]:
        return day_of(shift.day) if shift.day else 0, shift.caregiver, shift.start, shift.end

    groups = (list(own) for _, own in groupby(sorted(shifts, key=alike), key=alike))
    return [
        replace(own[0], days=tuple(sorted(day for s in own for day in s.days or ())) or None)
        for own in groups
    ]

"""Proposes the extra shifts that would clear an agency's waiting list and its uncovered visits."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from itertools import groupby
from typing import Annotated, Any

from pydantic import Field

from daemon.policy import Policy
from daemon.queries.views import waiting_entries
from daemon.queries.waiting_reasons import Reasons, current_reasons, stored_reasons
from daemon.rostering.shift_search import ShiftSearch
from domain.caregivers import Caregiver
from domain.cycles import Cycle, Recurrence
from domain.documents.json import load
from domain.documents.responses.rosters import DayReserve, ProposedShift, StaffingProposal
from domain.documents.responses.visits import describe_visit
from domain.events import AddedShift, AddShifts, Hire
from domain.fields import Number, Whole, fields_of, record
from domain.patients import Patient
from domain.periods import Hours
from domain.rostering.shifts import is_clear
from domain.state import State
from domain.wall_time import DAY, Day, Minute, Span, date_of, day_of
from solvers.deadline import Deadline

RESERVE_DAYS = 7


@record
class StaffingRequest:
    """What a proposal may use.

    `shifts` are the only hours to offer; without them, hours are fitted to the need.
    `agency_workers` is the most to call in, and `time_limit` is in seconds.
    """

    shifts: Annotated[tuple[Hours, ...], Field(max_length=10)] | None = None
    agency_workers: Annotated[Whole, Field(ge=0, le=50)] = 5
    time_limit: Annotated[Number, Field(gt=0, le=100)] = 20


def read_staffing_request(document: Any) -> StaffingRequest:
    return load(StaffingRequest, document)


def propose(
    state: State, request: StaffingRequest, now: datetime, policy: Policy
) -> StaffingProposal:
    """Find extra shifts, and say what they would achieve. The state is left as it was."""
    now = max(now, state.progress.now)
    search = ShiftSearch(state, now, policy, request.shifts, request.agency_workers)
    with state.draft():
        finished = search.run(Deadline(request.time_limit))
        undone_by_steps = search.undone()
    # The shifts were found a few at a time. Given all at once, the daemon may not need them all.
    with state.draft():
        search.apply(search.events_for(search.shifts))
        used = [shift for shift in search.shifts if _is_used(state, shift, search.minute)]
    proposal = _try_out(state, search, [used], finished)
    if (len(proposal.waiting), len(proposal.uncovered)) <= undone_by_steps:
        return proposal
    # The daemon's effort on one event is limited, so it can do better with a few shifts at a time.
    return _try_out(state, search, search.steps, finished)


def _try_out(
    state: State, search: ShiftSearch, steps: list[list[AddedShift]], finished: bool
) -> StaffingProposal:
    """Decide the events for each group of shifts in a draft, and describe what changes."""
    waiting_before = [patient.id for patient in state.waiting_list()]
    uncovered_before = [visit.id for visit in search.uncovered()]
    events: list[Hire | AddShifts] = []
    with state.draft():
        for step in steps:
            own_events = search.events_for(_merged(step, state.rota))
            search.apply(own_events)
            events += own_events
        shifts = _merged([shift for step in steps for shift in step], state.rota)
        uncovered = {visit.id: visit for visit in search.uncovered()}
        covered = [state.visits[key] for key in uncovered_before if key not in uncovered]
        own_staff = [
            own for own in state.caregivers.values() if own.id not in search.agency_workers
        ]
        return StaffingProposal(
            finished=finished,
            shifts=tuple(_describe_shift(shift, search) for shift in shifts),
            agency_workers=tuple(event.caregiver for event in events if isinstance(event, Hire)),
            admitted=tuple(
                key for key in waiting_before if not state.is_waiting(state.patients[key])
            ),
            covered=tuple(describe_visit(visit, state.zone) for visit in covered),
            waiting=waiting_entries(
                state, state.waiting_list(), partial(_reasons, state, search.now)
            ),
            uncovered=tuple(describe_visit(visit, state.zone) for visit in uncovered.values()),
            reserve=tuple(_reserve(state, own_staff, search.minute)),
            events=tuple(events),
        )


def _reasons(state: State, now: datetime, patients: Sequence[Patient]) -> Reasons:
    """A failure to explain who is left is not worth losing the proposal for."""
    try:
        return current_reasons(state, patients, now)
    except Exception:
        return stored_reasons(state, patients)


def _describe_shift(shift: AddedShift, search: ShiftSearch) -> ProposedShift:
    from_agency = shift.caregiver in search.agency_workers
    return ProposedShift(**fields_of(shift), minutes=shift.length, agency=from_agency)


def _is_used(state: State, shift: AddedShift, now: Minute) -> bool:
    """Whether the daemon has put a visit into this shift, or is likely to."""
    horizon = day_of(state.progress.horizon)
    if shift.day:
        days = [day_of(shift.day)]
    else:
        ahead = range(now // DAY, horizon + 1)
        days = [day for day in ahead if state.rota.includes(_recurrence(shift), day)]
    for day in days:
        opens = day * DAY + shift.start
        if _has_visit(state, shift.caregiver, (opens, opens + shift.length)):
            return True
    if shift.day:
        return False
    # Care that begins late has no dated visits yet to show where it lies.
    first_days = (booking.assignment.first_day for booking in state.caseload(shift.caregiver))
    last_turn = horizon - state.rota.length
    return any(day_of(first_day) > last_turn for first_day in first_days if first_day)


def _has_visit(state: State, caregiver_id: str, shift: Span) -> bool:
    return any(caregiver_id in visit.team for visit in state.diary(caregiver_id, *shift))


def _reserve(state: State, staff: list[Caregiver], now: Minute) -> Iterator[DayReserve]:
    """For each coming day, who is free for emergencies."""
    today = now // DAY
    for day in range(today, today + RESERVE_DAYS):
        free = [own.id for own in staff if _has_free_shift(state, own, day, now)]
        yield DayReserve(day=date_of(day), caregivers=tuple(sorted(free)))


def _has_free_shift(state: State, caregiver: Caregiver, day: Day, now: Minute) -> bool:
    """Whether they have a shift on this day that is not over, with no visit and no absence."""
    if not caregiver.employed_on(date_of(day)):
        return False
    away = [(absence.start, absence.end) for absence in state.absences.get(caregiver.id, ())]
    to_come = [
        (opens, closes) for opens, closes in caregiver.shifts_on(day, state.rota) if closes > now
    ]
    return any(
        is_clear(shift, away) and not _has_visit(state, caregiver.id, shift) for shift in to_come
    )


def _merged(shifts: list[AddedShift], cycle: Cycle) -> list[AddedShift]:
    """Few entries for a caregiver's weekly shifts that have the same hours. Dated ones follow."""

    def all_but_weekdays(shift: AddedShift) -> tuple[Day, str, int, int]:
        return day_of(shift.day) if shift.day else 0, shift.caregiver, shift.start, shift.end

    merged = []
    for _, group in groupby(sorted(shifts, key=all_but_weekdays), key=all_but_weekdays):
        alike = list(group)
        if alike[0].day:
            merged.append(alike[0])
            continue
        days = [day for shift in alike for day in cycle.days_of(_recurrence(shift))]
        for weekdays, weeks in cycle.recurrences(days):
            merged.append(replace(alike[0], days=weekdays, weeks=weeks))
    return merged


def _recurrence(shift: AddedShift) -> Recurrence:
    return Recurrence(shift.days or (), shift.weeks)

"""Proposes the extra shifts that would clear an agency's waiting list and its uncovered visits."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import partial
from typing import Annotated, Any

from pydantic import Field

from daemon.policy import Policy
from daemon.queries.views import waiting_entries
from daemon.queries.waiting_reasons import (
    EXPLAINING_SECONDS,
    Reasons,
    current_reasons,
    stored_reasons,
)
from daemon.rostering.merged_shifts import merged, recurrence_of
from daemon.rostering.shift_search import DecidedShifts, ShiftSearch
from domain.caregivers import Caregiver
from domain.documents.json import load
from domain.documents.responses.rosters import DayReserve, ProposedShift, StaffingProposal
from domain.documents.responses.visits import describe_visit
from domain.events import AddedShift, Hire
from domain.fields import Number, Whole, fields_of, record
from domain.patients import Patient
from domain.periods import Hours
from domain.rostering.shifts import is_clear
from domain.state import State
from domain.wall_time import DAY, Day, Minute, Span, date_of, day_of
from solvers.deadline import Deadline

RESERVE_DAYS = 7
SEARCH_SHARE = 0.85
"""The rest of the time limit is for trying the shifts all at once, and for describing them."""
LEAST_EXPLAINING_SECONDS = 0.2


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
    deadline = Deadline(request.time_limit)
    search = ShiftSearch(state, now, policy, request.shifts, request.agency_workers, deadline)
    with state.draft():
        finished = search.run(deadline.share(SEARCH_SHARE))
        undone_by_steps = search.undone()
    at_once = _all_at_once(state, search, undone_by_steps, deadline)
    return _describe(state, search, [at_once] if at_once else search.steps, finished, deadline)


def _all_at_once(
    state: State, search: ShiftSearch, undone_by_steps: tuple[int, int], deadline: Deadline
) -> DecidedShifts | None:
    """The shifts were found a few at a time. Given all at once, the daemon may not need them all.

    None where it does better with a few at a time, as it may since its effort on one event is
    limited, or where there is no time to find out.
    """
    if deadline.passed:
        return None
    with state.draft():
        decided = search.add(search.shifts)
        undone = search.undone()
        used = [shift for shift in search.shifts if _is_used(state, shift, search.minute)]
    if len(used) < len(search.shifts) and not deadline.passed:
        with state.draft():
            decided = search.add(used)
            undone = search.undone()
    return decided if undone <= undone_by_steps else None


def _describe(
    state: State,
    search: ShiftSearch,
    steps: Sequence[DecidedShifts],
    finished: bool,
    deadline: Deadline,
) -> StaffingProposal:
    """Apply again, in a draft, what was decided for each group of shifts, and say what changes."""
    waiting_before = [patient.id for patient in state.waiting_list()]
    uncovered_before = [visit.id for visit in search.uncovered()]
    events = [event for step in steps for event in step.events]
    with state.draft():
        for writes in (own for step in steps for own in step.writes):
            state.apply(writes)
        shifts = merged([shift for step in steps for shift in step.shifts], state.rota)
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
                state, state.waiting_list(), partial(_reasons, state, search.now, deadline)
            ),
            uncovered=tuple(describe_visit(visit, state.zone) for visit in uncovered.values()),
            reserve=tuple(_reserve(state, own_staff, search.minute)),
            events=tuple(events),
        )


def _reasons(
    state: State, now: datetime, deadline: Deadline, patients: Sequence[Patient]
) -> Reasons:
    """A failure to explain who is left is not worth losing the proposal for."""
    seconds = min(max(deadline.left, LEAST_EXPLAINING_SECONDS), EXPLAINING_SECONDS)
    try:
        return current_reasons(state, patients, now, seconds)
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
        days = [day for day in ahead if state.rota.includes(recurrence_of(shift), day)]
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

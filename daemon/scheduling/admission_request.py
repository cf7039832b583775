"""Gathers from the state what the admission solver needs."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date

from daemon.scheduling.context import DecisionContext
from daemon.scheduling.openings import LOOK_AHEAD_DAYS
from domain.cycles import Cycle
from domain.needs import Need, Stint, is_staffed
from domain.patients import Patient
from domain.state import State
from domain.wall_time import DAY, WEEK, Minute, day_of
from solvers.admission.request import (
    AdmissionOptions,
    AdmissionRequest,
    FormerAssignments,
    StaffToTry,
    StandingAgency,
)
from solvers.model.problem import BlockedTime

ABSENCE_IN_VIEW = 4 * WEEK
"""Absence that lies further ahead is no reason to avoid a place."""


def admission_request(
    context: DecisionContext,
    applicants: Sequence[Patient],
    first_day: date,
    former: FormerAssignments | None = None,
    asked: Collection[str] | None = None,
) -> AdmissionRequest:
    """The request to place `applicants` from `first_day`.

    The solver stays close to `former` assignments, and to any that the applicants have lost.
    `asked` lists the only caregivers to try, where the others are known to have no room.
    """
    state = context.state
    since = max(day_of(first_day) * DAY, context.minute)
    applicant_ids = {patient.id for patient in applicants}
    may_be_blocked = {*state.absences, *state.with_exceptions()}
    if asked is not None:
        may_be_blocked.intersection_update(asked)
    blocked_times = {
        caregiver_id: [
            *_times_absent(state, caregiver_id, since),
            *_times_covering(state, caregiver_id, since, applicant_ids),
        ]
        for caregiver_id in may_be_blocked
    }
    agency = StandingAgency(
        settings=state.settings,
        caregivers=state.caregivers,
        patients=state.patients,
        patients_of=state.patients_of,
        roads=state.roads,
        blocked_times=blocked_times,
        away=_away_throughout(state, first_day),
    )
    lost = {
        (patient.id, need.id): _last_held(need)
        for patient in applicants
        for need in patient.needs
        if need.unplaced and need.assignments
    }
    return AdmissionRequest(
        agency=agency,
        applicants=applicants,
        first_day=first_day,
        former={**lost, **(former or {})},
        to_try=StaffToTry(only=asked),
        options=AdmissionOptions(sturdy=True, forecast=context.forecast),
    )


def _last_held(need: Need) -> Stint:
    """The last stint that had all its caregivers, or failing that the vacancy."""
    staffed = [stint for stint in need.stints if is_staffed(stint)]
    return staffed[-1] if staffed else need.last_stint


def _away_throughout(state: State, first_day: date) -> set[str]:
    """Those who are absent on the first day and for all the days in view after it."""
    first_day_ends = (day_of(first_day) + 1) * DAY
    view_ends = (day_of(first_day) + LOOK_AHEAD_DAYS) * DAY
    return {
        caregiver_id
        for caregiver_id, absences in state.absences.items()
        for absence in absences
        if absence.start < first_day_ends and absence.end >= view_ends
    }


def _times_absent(state: State, caregiver_id: str, since: Minute) -> Iterator[BlockedTime]:
    """The caregiver's coming absences, as times of the cycle."""
    for absence in state.absences.get(caregiver_id, ()):
        start = max(absence.start, since)
        if start < min(absence.end, since + ABSENCE_IN_VIEW):
            in_cycle = _minute_of_cycle(start, state.rota)
            length = min(absence.end - start, ABSENCE_IN_VIEW)
            yield BlockedTime(in_cycle, in_cycle + length)


def _times_covering(
    state: State, caregiver_id: str, since: Minute, applicant_ids: Collection[str]
) -> Iterator[BlockedTime]:
    """The caregiver's coming visits that the standing week does not show, as times of the cycle."""
    for visit in state.exceptions(caregiver_id, since):
        if caregiver_id not in visit.team or visit.patient in applicant_ids:
            continue
        if caregiver_id not in visit.usual_team or visit.has_own_hours:
            start = _minute_of_cycle(visit.start, state.rota)
            yield BlockedTime(start, start + visit.minutes, visit.place)


def _minute_of_cycle(minute: Minute, cycle: Cycle) -> int:
    return (minute - cycle.days.start * DAY) % (cycle.weeks * WEEK)

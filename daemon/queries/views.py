"""What people look at: an overview of the day, lists of visits and people, one person's record."""

from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from datetime import date, datetime

from daemon.queries.details import Stretch, absences_during, in_detail, in_order
from daemon.queries.waiting_reasons import Explain
from daemon.scheduling.authorised_hours import WARNING_DAYS
from domain.caregivers import Caregiver
from domain.documents.responses.intakes import describe_intake
from domain.documents.responses.lists import ListedVisit, VisitList
from domain.documents.responses.many_visits import visit_fields
from domain.documents.responses.overview import (
    CaregiverAbsence,
    HoursWarning,
    Overview,
    OverviewCounts,
    Viewer,
)
from domain.documents.responses.people import (
    CaregiverRecord,
    CaregiverSummary,
    CaseloadAssignment,
    Directory,
    LaterAddress,
    PatientRecord,
    PatientStatus,
    PatientSummary,
)
from domain.documents.responses.waiting_list import WaitingEntry, describe_waiting
from domain.fields import fields_of
from domain.patients import Patient
from domain.reasons import Reason
from domain.state import State
from domain.violations import Violation
from domain.visits import Visit
from domain.wall_time import DAY, day_of, shifted, wall_minute

MOST_LISTED = 100
"""How many an overview shows in each of its lists."""


_END_OF_TIME = (day_of(date.max) + 1) * DAY


def conflicts_of(state: State) -> list[Violation]:
    """Every rule that the agency's schedule breaks, in a stable order."""
    return [conflict for key in sorted(state.conflicts) for conflict in state.conflicts[key]]


def visit_list(state: State, visits: Iterable[Visit], expected: Container[str] = ()) -> VisitList:
    """These visits, each with the conflicts that affect it most. `expected` are ids to mark so."""
    conflicts = defaultdict(list)
    for conflict in conflicts_of(state):
        if conflict.visits:
            most_affected = conflict.visits[0]
            conflicts[most_affected].append(Reason(code=conflict.code, text=conflict.text))
    listed = (
        ListedVisit(
            **visit_fields(visit, state.zone),
            conflicts=tuple(conflicts[visit.id]) if visit.id in conflicts else None,
            expected=True if visit.id in expected else None,
        )
        for visit in visits
    )
    return VisitList(visits=tuple(listed))


def waiting_entries(
    state: State, patients: Sequence[Patient], explain: Explain
) -> tuple[WaitingEntry, ...]:
    reasons = explain(patients)
    return tuple(describe_waiting(state, patient, reasons[patient.id]) for patient in patients)


def overview(
    state: State, now: datetime, version: int, viewer: Viewer, explain: Explain
) -> Overview:
    """What needs a coordinator."""
    now = max(now, state.progress.now)
    minute = wall_minute(now, state.zone)
    today = day_of(state.today(now))
    uncovered = in_order(visit for visit in state.uncovered.values() if visit.end > minute)
    waiting = state.waiting_list()
    conflicts = conflicts_of(state)
    visits_today = _staffed_on(state, today)
    visits_today |= {visit.id: visit for visit in uncovered if visit.day == today}
    through_tomorrow = Stretch(minute, (today + 2) * DAY)
    return Overview(
        version=version,
        you=viewer,
        settings=state.settings,
        now=now.astimezone(state.zone).replace(microsecond=0),
        horizon=state.progress.horizon,
        counts=OverviewCounts(
            visits_today=len(visits_today),
            covered_today=sum(visit.status == "covered" for visit in visits_today.values()),
            uncovered=len(uncovered),
            conflicts=len(conflicts),
            waiting=len(waiting),
        ),
        uncovered=in_detail(state, uncovered[:MOST_LISTED]),
        conflicts=tuple(conflicts[:MOST_LISTED]),
        waiting=waiting_entries(state, waiting[:MOST_LISTED], explain),
        absent=tuple(
            CaregiverAbsence(caregiver=caregiver_id, **fields_of(absence))
            for caregiver_id in state.absences
            for absence in absences_during(state, caregiver_id, through_tomorrow)
        ),
        hours_running_out=tuple(_hours_warnings(state, state.today(now))[:MOST_LISTED]) or None,
        intake=describe_intake(state),
    )


def _hours_warnings(state: State, today: date) -> list[HoursWarning]:
    """The soonest first."""
    soon = shifted(today, max(WARNING_DAYS))
    warnings = (
        HoursWarning(patient=patient.id, runs_out=own.counted.runs_out, last_day=own.last_day)
        for patient in state.patients.values()
        for own in patient.authorisations or ()
        if own.counted and own.counted.runs_out
        if own.counted.runs_out <= soon and today <= own.last_day
    )
    return sorted(warnings, key=lambda warning: (warning.runs_out, warning.patient))


def directory(state: State) -> Directory:
    """Every caregiver and patient, in brief."""
    discharged = (
        departure.patient
        for patient_id, departure in state.departures.items()
        if departure.patient and patient_id not in state.patients
    )
    caregivers = (
        CaregiverSummary(
            id=caregiver.id,
            name=caregiver.name or None,
            phone=caregiver.phone or None,
            skills=caregiver.skills or None,
            traits=caregiver.traits or None,
            transport=caregiver.transport,
        )
        for caregiver in state.caregivers.values()
    )
    patients = (
        PatientSummary(
            id=patient.id,
            name=patient.name or None,
            phone=patient.phone or None,
            place=patient.place,
            address=patient.address or None,
            later_addresses=_later_addresses(patient) or None,
            status=_status(state, patient),
        )
        for patient in (*state.patients.values(), *discharged)
    )
    return Directory(caregivers=tuple(caregivers), patients=tuple(patients))


def patient_record(
    state: State, patient: Patient, now: datetime, explain: Explain
) -> PatientRecord:
    midnight = day_of(state.today(now)) * DAY
    status = _status(state, patient)
    if status == "waiting":
        reasons = explain([patient])[patient.id]
    else:
        reasons = state.refusals.get(patient.id, ())
    return PatientRecord(
        patient=patient,
        status=status,
        reasons=reasons,
        visits=in_detail(state, state.visits_of(patient.id, midnight)),
    )


def caregiver_record(state: State, caregiver: Caregiver, now: datetime) -> CaregiverRecord:
    today = state.today(now)
    from_now_on = Stretch(wall_minute(now, state.zone), _END_OF_TIME)
    assignments = (
        CaseloadAssignment(
            patient=patient.id,
            need=need.id,
            minutes=need.minutes,
            caregivers=assignment.caregivers,
            days=assignment.days,
            weeks=assignment.weeks,
            start=assignment.start,
            first_day=assignment.first_day,
            last_day=assignment.last_day,
        )
        for patient, need, assignment in state.caseload(caregiver.id)
        if (assignment.last_day or date.max) >= today
    )
    return CaregiverRecord(
        caregiver=caregiver,
        absences=absences_during(state, caregiver.id, from_now_on),
        assignments=tuple(assignments),
    )


def _later_addresses(patient: Patient) -> tuple[LaterAddress, ...]:
    """One for each pending plan in which the patient lives elsewhere than before it."""
    return tuple(
        LaterAddress(from_day=day, place=plan.place, address=plan.address or None)
        for day in patient.change_days
        if _home(plan := patient.on(day)) != _home(patient.on(shifted(day, -1)))
    )


def _home(plan: Patient) -> tuple[str, str | None]:
    return plan.place, plan.address


def _status(state: State, patient: Patient) -> PatientStatus:
    if patient.id not in state.patients:
        return "discharged"
    if patient.is_away(state.progress.now):
        return "on hold"
    return "waiting" if state.is_waiting(patient) else "in care"


def _staffed_on(state: State, day: int) -> dict[str, Visit]:
    """The day's visits that are in some caregiver's diary, by their id."""
    return {
        visit.id: visit
        for caregiver_id in state.caregivers
        for visit in state.diary(caregiver_id, day * DAY, (day + 1) * DAY)
    }

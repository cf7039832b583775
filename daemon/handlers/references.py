"""Takes in the places and needs that an event brings, and checks that whatever it names exists."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date

from daemon.errors import EventRejected, rejection
from daemon.scheduling.authorised_hours import with_counts_kept
from daemon.scheduling.context import DecisionContext
from domain.caregivers import Caregiver
from domain.documents.faults import Fault
from domain.documents.rota_faults import caregiver_weeks, patient_weeks
from domain.documents.validation import caregiver_references, patient_references, transport_faults
from domain.needs import Need
from domain.patients import Patient
from domain.reasons import Reason
from domain.sizes import MOST_CAREGIVERS, MOST_PATIENTS
from domain.standing_week import busiest_week_left
from domain.state import ONLY
from domain.timetables import may_miss_first_visit
from domain.travel import MOST_PLACES, Travel


def register_patient_places(
    context: DecisionContext, patient: Patient, travel: Travel | None
) -> None:
    """Rejects a patient who is one too many, or who names an unknown place, caregiver or week."""
    state = context.state
    if patient.id not in state.patients and len(state.patients) >= MOST_PATIENTS:
        raise rejection("too_many", f"patient: an agency can have {MOST_PATIENTS} patients at most")
    _add_unknown_places(context, travel)
    for fault in patient_references(patient, state.roads.places, state.caregivers, "patient"):
        code = "unknown_place" if fault.field.endswith(".place") else "unknown_caregiver"
        raise rejection(code, str(fault))
    refuse_faults("cycle", patient_weeks(patient, state.rota, "patient"))


def refuse_faults(code: str, faults: Iterable[Fault]) -> None:
    """Rejects the event if there are any, with a reason for each."""
    if reasons := [Reason(code=code, text=str(fault)) for fault in faults]:
        raise EventRejected(*reasons)


def as_asked_for(context: DecisionContext, patient: Patient) -> Patient:
    """The patient of an event, without what Homeround noted in an earlier record of theirs.

    Only the hours that it has counted against an authorisation carry on.
    """

    def afresh(need: Need) -> Need:
        busiest = busiest_week_left(need, context.today, context.state.settings.week_starts)
        is_outdated = need.per_week and busiest and need.per_week < busiest
        per_week = None if is_outdated else need.per_week
        return replace(need, owed=None, prn_visits=None, per_week=per_week)

    departure = context.state.departures.get(patient.id)
    old = context.state.patients.get(patient.id) or (departure.patient if departure else None)
    return with_counts_kept(context, patient.with_needs(map(afresh, patient.needs)), old)


def first_day_in_full(context: DecisionContext, patient: Patient, wanted: date) -> date:
    """Tomorrow in place of today, for an order whose first visit could be at a time now past."""
    first_weekday = context.state.settings.week_starts
    may_miss = (may_miss_first_visit(need, context.minute, first_weekday) for need in patient.needs)
    last_days = [patient.last_day, *(need.last_day for need in patient.needs)]
    can_wait = wanted == context.today and wanted not in last_days
    return context.tomorrow if can_wait and any(may_miss) else wanted


def register_caregiver_places(
    context: DecisionContext, caregiver: Caregiver, travel: Travel | None
) -> None:
    """Rejects a caregiver who is one too many, or who names an unknown place, mode or week."""
    state = context.state
    if caregiver.id not in state.caregivers and len(state.caregivers) >= MOST_CAREGIVERS:
        raise rejection("too_many", f"caregiver: an agency can have {MOST_CAREGIVERS} at most")
    _add_unknown_places(context, travel)
    refuse_faults("unknown_place", caregiver_references(caregiver, state.roads.places, "caregiver"))
    refuse_faults("unknown_transport", transport_faults(caregiver, state.roads, "caregiver"))
    refuse_faults("cycle", caregiver_weeks(caregiver, state.rota, "caregiver"))


def change_travel(context: DecisionContext, travel: Travel) -> None:
    """Add these times to the agency's, in place of any that it has for the same drives."""
    roads = context.state.roads.updated(travel)
    if roads.travel.coordinates and not roads.travel.speed_kmh:
        text = "travel.speed_kmh: is required with the agency's first coordinates"
        raise rejection("no_speed", text)
    if len(roads.places) > MOST_PLACES:
        raise rejection("too_many", f"travel: an agency can have {MOST_PLACES} places at most")
    context.state.put("travel", ONLY, roads.travel)


def _add_unknown_places(context: DecisionContext, travel: Travel | None) -> None:
    """Times that are known already stay as they are: others' visits rest on them."""
    if travel is None:
        return
    unknown = context.state.roads.unknown_part(travel)
    if unknown != Travel():
        change_travel(context, unknown)

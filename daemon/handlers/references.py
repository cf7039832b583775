"""Checks that what an event names exists, after taking in the places that it brings."""

from daemon.errors import refuse_faults, rejection
from daemon.scheduling.context import DecisionContext
from domain.agency import MOST_CAREGIVERS, MOST_PATIENTS, Caregiver, Patient
from domain.documents.validation import caregiver_references, patient_references
from domain.state import ONLY
from domain.travel import MOST_PLACES, Travel


def learn_patient(turn: DecisionContext, patient: Patient, travel: Travel | None) -> None:
    state = turn.state
    if patient.id not in state.patients and len(state.patients) >= MOST_PATIENTS:
        raise rejection("too_many", f"patient: an agency can have {MOST_PATIENTS} patients at most")
    _learn_places(turn, travel)
    for fault in patient_references(patient, state.roads.places, state.caregivers, "patient"):
        code = "unknown_place" if fault.field.endswith(".place") else "unknown_caregiver"
        raise rejection(code, str(fault))


def learn_caregiver(turn: DecisionContext, caregiver: Caregiver, travel: Travel | None) -> None:
    state = turn.state
    if caregiver.id not in state.caregivers and len(state.caregivers) >= MOST_CAREGIVERS:
        raise rejection("too_many", f"caregiver: an agency can have {MOST_CAREGIVERS} at most")
    _learn_places(turn, travel)
    refuse_faults("unknown_place", caregiver_references(caregiver, state.roads.places, "caregiver"))


def change_travel(turn: DecisionContext, travel: Travel) -> None:
    roads = turn.state.roads.updated(travel)
    if roads.travel.coordinates and not roads.travel.speed_kmh:
        raise rejection(
            "no_speed", "travel.speed_kmh: is required with the agency's first coordinates"
        )
    if len(roads.places) > MOST_PLACES:
        raise rejection("too_many", f"travel: an agency can have {MOST_PLACES} places at most")
    turn.state.put("travel", ONLY, roads.travel)


def _learn_places(turn: DecisionContext, travel: Travel | None) -> None:
    """Times that are known already stay as they are: others' visits rest on them."""
    if travel and (new := turn.state.roads.unknown_part(travel)) != Travel():
        change_travel(turn, new)

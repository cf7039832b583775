"""What several views show of a visit, of an absence or of a place."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from domain.documents.responses.many_visits import NULL, visit_fields
from domain.documents.responses.rounds import AbsenceResponse, Coordinates, VisitDetails
from domain.patients import Patient
from domain.state import State
from domain.visits import Visit
from domain.wall_time import instant_of


class Stretch(NamedTuple):
    """The wall-clock minutes that a view shows. `until` is exclusive."""

    since: int
    until: int

    def holds(self, visit: Visit) -> bool:
        return self.since <= visit.start < self.until


def patient_of(state: State, patient_id: str) -> Patient | None:
    """The patient with this id. Someone who was discharged lately is still known."""
    if patient := state.patients.get(patient_id):
        return patient
    departure = state.departures.get(patient_id)
    return departure.patient if departure else None


def in_order(visits: Iterable[Visit]) -> list[Visit]:
    return sorted(visits, key=lambda visit: (visit.start, visit.id))


def in_detail(state: State, visits: Iterable[Visit]) -> tuple[VisitDetails, ...]:
    return tuple(VisitDetails(**detail_fields(state, visit)) for visit in visits)


def detail_fields(state: State, visit: Visit) -> dict[str, Any]:
    """The fields of the visit's `VisitDetails`."""
    patient = patient_of(state, visit.patient)
    if patient and patient.pending_changes:
        patient = patient.on(visit.date)
    fields = visit_fields(visit, state.zone)
    fields["seats"] = len(visit.team)
    fields["patient_name"] = patient.name if patient and patient.name is not None else NULL
    fields["address"] = patient.address if patient and patient.address is not None else NULL
    fields["coordinates"] = coordinates_of(state, visit.place)
    return fields


def coordinates_of(state: State, place: str) -> Coordinates | None:
    points = state.roads.travel.coordinates
    return points.get(place) if points else None


def absences_during(
    state: State, caregiver_id: str, stretch: Stretch
) -> tuple[AbsenceResponse, ...]:
    absences = sorted(state.absences.get(caregiver_id, ()), key=lambda absence: absence.start)
    return tuple(
        AbsenceResponse(
            start=instant_of(absence.start, state.zone),
            end=instant_of(absence.end, state.zone),
            kind=absence.kind,
        )
        for absence in absences
        if absence.start < stretch.until and absence.end > stretch.since
    )

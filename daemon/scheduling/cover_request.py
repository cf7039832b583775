"""Copies out of the state what the cover solver needs for one week."""

from collections.abc import Collection, Sequence

from daemon.scheduling.context import DecisionContext
from domain.visits import Visit
from solvers.cover.request import CoverRequest, CoverSnapshot, diary_span, staff_of_week


def cover_request(
    context: DecisionContext,
    visits: Sequence[Visit],
    first_day: int,
    only: Collection[str] | None = None,
) -> CoverRequest:
    """The request to cover `visits` in the week from `first_day`, as the state now stands.

    `only` lists the only caregivers to try, where the others are known to have no room.
    """
    state = context.state
    staff = staff_of_week(state.caregivers.values(), first_day, only)
    span = diary_span(staff, first_day)
    patients = {visit.patient: state.patients[visit.patient] for visit in visits}
    departures = {key: state.departures[key] for key in patients if key in state.departures}
    snapshot = CoverSnapshot(
        leaves={key: own.leaves for key, own in departures.items() if own.leaves is not None},
        slot_minutes=state.settings.slot_minutes,
        zone=state.zone,
        cycle=state.rota,
        holidays=state.settings.holiday_days,
        horizon=state.progress.horizon,
        roads=state.roads,
        caregivers=dict(state.caregivers),
        absences=dict(state.absences),
        diaries={member.id: state.diary(member.id, span.start, span.stop) for member in staff},
        patients=patients,
        patient_visits={patient_id: state.visits_of(patient_id) for patient_id in patients},
    )
    return CoverRequest(
        agency=snapshot, visits=visits, staff=staff, first_day=first_day, now=context.minute
    )

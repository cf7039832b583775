"""What a public holiday means for one dated visit."""

from dataclasses import replace

from domain.needs import Need
from domain.reasons import Reason
from domain.state import State
from domain.visits import Visit
from domain.wall_time import date_of

HOLIDAY = "holiday"


def need_of(state: State, visit: Visit) -> Need | None:
    """Its need, under the plan that holds on its day."""
    patient = state.patients.get(visit.patient)
    return patient.on(visit.date).need(visit.need) if patient else None


def must_leave_its_day(state: State, visit: Visit) -> bool:
    """It stands on a holiday, on which it may not take place."""
    if visit.cancelled or not state.settings.holidays:
        return False
    need = need_of(state, visit)
    return need is not None and visit.is_barred_by_holiday(need, state.settings.holiday_days)


def holiday_reasons(state: State, visit: Visit) -> tuple[Reason, ...]:
    """The reason that comes first, for a visit that has to leave its day. Otherwise none."""
    if not must_leave_its_day(state, visit):
        return ()
    need = need_of(state, visit)
    assert need
    holiday = date_of(need.care_day(visit.start))
    text = f"{holiday} is a public holiday, so the visit needs another day of its week"
    return (Reason(code=HOLIDAY, text=text, patient=visit.patient, need=need.id, visit=visit.id),)


def held_on_its_holiday(state: State, visit: Visit) -> Visit:
    """To choose who goes on a holiday is to choose the day, so the visit's time is arranged too."""
    if not (state.settings.holidays and visit.arranged and visit.has_arranged_team):
        return visit
    need = need_of(state, visit)
    if need is None or need.care_day(visit.start) not in state.settings.holiday_days:
        return visit
    return replace(visit, arranged=replace(visit.arranged, start=visit.start))

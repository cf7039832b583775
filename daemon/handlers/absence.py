"""A caregiver calls in sick or takes leave, and may come back early."""

from dataclasses import replace

from daemon.errors import rejection
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.cover import cover_new
from daemon.scheduling.guards import Guard
from daemon.scheduling.hand_back import hand_back
from daemon.scheduling.mending import mend
from daemon.scheduling.unwinding import restore_times, unwind_chains
from daemon.scheduling.waiting_list import offer_room
from domain.events import BackEarly, SickCall
from domain.reasons import Reason
from domain.rules.check_dated import Days
from domain.violations import when
from domain.visits import Absence
from domain.wall_time import DAY, day_of


def call_in_absent(context: DecisionContext, event: SickCall) -> None:
    """Take the caregiver off their visits, and find cover. The standing week is untouched."""
    state = context.state
    caregiver_id = context.caregiver(event.caregiver).id
    absence = _absence_of(context, event)
    eve = absence.start // DAY - 1  # a visit that begins then may run past midnight
    guard = Guard(context, [caregiver_id], around=Days(eve, absence.end // DAY))
    state.put("absences", caregiver_id, (*state.absences.get(caregiver_id, ()), absence))
    mend(guard, suspects={visit.id for visit in state.diary(caregiver_id)})
    cover_new(context)
    _report_visits_begun(context, caregiver_id, absence)
    horizon = state.progress.horizon
    if absence.end > (day_of(horizon) + 1) * DAY and state.patients_of.get(caregiver_id):
        text = f"visits after {horizon} get cover once their week comes into view"
        context.reasons.append(Reason(code="beyond_horizon", text=text, caregivers=(caregiver_id,)))


def _absence_of(context: DecisionContext, event: SickCall) -> Absence:
    end = context.minute_at(event.until)
    if event.until.second or event.until.microsecond:
        end += 1
    return Absence(start=context.minute_at(event.start), end=end, kind=event.type)


def _report_visits_begun(context: DecisionContext, caregiver_id: str, absence: Absence) -> None:
    """A visit of the last day or so that began during the absence may have been missed."""
    since = max(absence.start, context.minute - DAY) - DAY
    for visit in context.state.diary(caregiver_id, since, context.minute + 1):
        if caregiver_id in visit.team and absence.overlaps(visit):
            text = f"{visit.patient}, {when(visit.start)}: began before this call: check on it"
            context.reasons.append(
                Reason(code="begun_while_absent", text=text, patient=visit.patient, visit=visit.id)
            )


def back_early(context: DecisionContext, event: BackEarly) -> None:
    """End the absence that is running, and give the caregiver their visits back."""
    caregiver_id = context.caregiver(event.caregiver).id
    back = context.minute_at(event.start or context.happened_at)
    absences = context.state.absences.get(caregiver_id, ())
    absent_until = back
    kept = []
    for absence in sorted(absences, key=lambda absence: absence.start):
        running = absence.start <= back
        # A sick call that runs on from the one that ends here ends with it.
        runs_on = absence.kind == "sick_call" and absence.start <= absent_until
        if absence.end <= back or not (running or runs_on):
            kept.append(absence)
            continue
        absent_until = max(absent_until, absence.end)
        if absence.start < back:
            kept.append(replace(absence, end=back))
    if absent_until == back:
        raise rejection("not_absent", f'caregiver: "{caregiver_id}" is not absent at that time')
    context.state.put("absences", caregiver_id, tuple(kept) or None)
    hand_back(context, caregiver_id)
    unwind_chains(context)
    restore_times(context)
    offer_room(context)

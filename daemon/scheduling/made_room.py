"""Gives patients their old time back when the one whom they moved for never starts."""

from collections.abc import Iterable
from dataclasses import replace

from daemon.scheduling.booking import enter, guard_for
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.guards import new_standing_violations
from daemon.scheduling.mending import mend
from domain.agency import Retiming
from domain.needs import beginning_on, ending_on, stint_between
from domain.patients import Patient
from domain.reasons import Reason
from domain.standing_week import Move, moves
from domain.wall_time import shifted


def has_started(context: DecisionContext, patient_id: str) -> bool:
    """Whether a visit has been made since the day on which others moved for this patient."""
    first_days = (move.first_day for move in context.state.made_room.get(patient_id, ()))
    since = min(filter(None, first_days), default=context.today)
    begun = context.state.visits_of(patient_id, until=context.minute + 1)
    return any(visit.date >= since and not visit.cancelled for visit in begun)


def forget_room_made(context: DecisionContext) -> None:
    """Once a patient has started, the others' new times are simply their times."""
    for patient_id in list(context.state.made_room):
        if has_started(context, patient_id):
            context.state.put("made_room", patient_id, None)


def undo_room_made(context: DecisionContext, patient_id: str) -> None:
    """For a patient who has left. The moves go back together if they can, else one by one."""
    made = context.state.made_room.get(patient_id, ())
    started = has_started(context, patient_id)
    context.state.put("made_room", patient_id, None)
    if made and not started and not _moved_back(context, made):
        for move in made:
            _moved_back(context, [move])


def _moved_back(context: DecisionContext, made: Iterable[Move]) -> bool:
    state = context.state
    changed: dict[str, Patient] = {}
    for move in made:
        patient = changed.get(move.patient) or state.patients.get(move.patient)
        if patient and (back := _at_old_time(context, patient, move)):
            changed[patient.id] = back
    before = [state.patients[patient_id] for patient_id in changed]
    if new_standing_violations(state, before, changed.values(), context.today):
        return False
    guard = guard_for(context, list(changed.values()))
    touched = []
    for old, new in zip(before, changed.values(), strict=True):
        touched += enter(context, new)
        context.reasons += [
            Reason(code="retimed", text=move.text, patient=move.patient, need=move.need)
            for move in moves(old, new)
        ]
    mend(guard, touched)
    return True


def _at_old_time(context: DecisionContext, patient: Patient, move: Move) -> Patient | None:
    """None where the need has changed since. A new time that has begun ends only with notice."""
    need = patient.need(move.need)
    if need is None or patient.unplaced or patient.pending_changes or patient.pinned:
        return None
    *earlier, final = need.stints
    first_day = final[0].first_day
    same_time = all(share.start == move.start for share in final)
    if not same_time or first_day != move.first_day or first_day is None:
        return None
    back = tuple(replace(share, start=move.was) for share in final)
    if first_day <= context.today:
        notice_days = (context.state.settings.retiming or Retiming()).notice_days
        with_notice = stint_between(back, shifted(context.today, notice_days), None)
        return patient.with_need(need.reassigned(with_notice)) if with_notice else None
    if earlier:
        running_on = ending_on(earlier[-1], final[0].last_day)
        if beginning_on(running_on, first_day) == back:
            return patient.with_need(need.with_stints([*earlier[:-1], running_on]))
    return patient.with_need(need.with_stints([*earlier, back]))

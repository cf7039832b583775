"""Changes to a patient's care: a new plan or address, and a stay in hospital."""

from dataclasses import replace
from datetime import date

from daemon.errors import EventRejected, rejection
from daemon.handlers.references import learn_patient
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.guards import standing_faults
from daemon.scheduling.placement import (
    amend,
    enter,
    intake_for,
    queued,
    refusal_of,
    solve_intake,
    use_room,
)
from domain.agency import Hold, Need, Patient
from domain.events import HoldCare, PlanChange, ResumeCare
from domain.orders import weekly_visits
from domain.reasons import Reason
from domain.standing_week import bookings, care_ends
from domain.wall_time import shifted
from solvers.admission.explain import explain_refusals


def change_plan(turn: DecisionContext, event: PlanChange) -> None:
    """Keep every assignment if the new plan allows, else as much of them as can be kept."""
    old = turn.patient(event.patient.id)
    learn_patient(turn, event.patient, event.travel)
    new = _merged(turn, old, event.patient)
    if not any(need.assignments for need in old.needs):
        enter(turn, new)
        use_room(turn)
        turn.reasons += refusal_of(turn, new.id)
        return
    kept = replace(new, needs=tuple(_carried_over(turn, old, new, need) for need in new.needs))
    faults = standing_faults(turn.state, [old], [kept], turn.today)
    if faults or not all(need.assignments for need in kept.needs):
        kept = _placed_again(turn, old, kept)
    amend(turn, replace(kept, first_day=None), keep_promises=False)
    use_room(turn)


def _merged(turn: DecisionContext, old: Patient, new: Patient) -> Patient:
    """The new plan, with what Homeround itself knows of the patient."""
    needs, begins = [], _begins(old)
    postponed = begins and new.first_day and new.first_day > max(begins, turn.today)
    if postponed and begins and begins <= turn.today:
        raise rejection("dates_differ", "patient.first_day: the care has begun; a `hold` pauses it")
    for need in new.needs:
        was = old.need(need.id)
        same_order = (
            was
            and need.order
            and was.order
            and weekly_visits(was.order) == weekly_visits(need.order)
        )
        if was and same_order and need.order_start in (None, was.order_start) and not postponed:
            need = replace(need, order_start=was.order_start, per_week=was.per_week)
        needs.append(need)
        ends = care_ends(new, needs[-1], turn.today, turn.state.settings.week_starts)
        if ends and ends < turn.today:
            raise rejection("care_ended", f"patient: the care for {need.id} ended on {ends}")
    return replace(
        new,
        needs=tuple(needs),
        stand_ins=old.stand_ins,
        first_day=new.first_day or old.first_day,
        last_day=new.last_day or old.last_day,
        waiting_since=old.waiting_since,
        displaced=old.displaced,
        hold=old.hold,
    )


def _begins(patient: Patient) -> date | None:
    return min((b.assignment.first_day or date.min for b in bookings([patient])), default=None)


def _carried_over(turn: DecisionContext, old: Patient, new: Patient, need: Need) -> Need:
    """The need with the assignments that it had, running to its new end."""
    was = old.need(need.id)
    if was is None or not was.assignments:
        return need
    *earlier, final = was.assignments
    postponed = new.first_day if new.first_day and new.first_day > turn.today else None
    first_day = max(was.assignments[0].first_day or date.min, postponed or turn.today)
    ends = care_ends(new, need, first_day, turn.state.settings.week_starts)
    need = replace(need, order_start=need.order_start or (first_day if need.order else None))
    return need.assigned([*earlier, replace(final, last_day=None)]).between(postponed, ends)


def _placed_again(turn: DecisionContext, old: Patient, kept: Patient) -> Patient:
    """Place the needs that no longer fit; if the others are in their way, all of them."""
    first_day = max(filter(None, [_begins(old), kept.first_day, turn.today]))
    former = {(old.id, need.id): need.assignments[0] for need in old.needs if need.assignments}
    sound = replace(kept, needs=())
    for need in (need for need in kept.needs if need.assignments):
        if not standing_faults(
            turn.state, [old], [more := replace(sound, needs=(*sound.needs, need))], turn.today
        ):
            sound = more
    partly = replace(
        kept, needs=tuple(n if n in sound.needs else n.assigned(()) for n in kept.needs)
    )
    for applicant in dict.fromkeys([partly, kept.unassigned()]):
        intake = intake_for(turn, [applicant], first_day, former)
        for placed in solve_intake(turn, intake):
            return placed
    stands = Reason(
        code="old_plan_stands",
        text="the new plan does not fit, so the old one stands",
        patient=old.id,
    )
    raise EventRejected(stands, *explain_refusals(intake)[old.id])


def hold(turn: DecisionContext, event: HoldCare) -> None:
    """A second hold replaces the first, which is how a place is kept for longer."""
    patient = turn.patient(event.patient)
    running = patient.hold if patient.hold and not patient.hold.resumes else None
    since = event.start or (running.since if running else turn.at)
    kept_until = event.kept_until or shifted(turn.date_at(since), turn.state.settings.hold_days)
    stays = patient.hold.stays if patient.hold else []
    earlier = tuple((a, b) for a, b in stays if b and a < since and b > turn.now)[-100:]
    amend(turn, replace(patient, hold=Hold(since=since, kept_until=kept_until, earlier=earlier)))
    use_room(turn)


def resume(turn: DecisionContext, event: ResumeCare) -> None:
    patient = turn.patient(event.patient)
    if patient.hold is None:
        raise rejection("not_on_hold", f'patient: "{patient.id}" is not on hold')
    resumes = max(event.start or turn.at, patient.hold.since)
    patient = replace(patient, hold=replace(patient.hold, resumes=resumes))
    if patient.unplaced:
        patient = replace(
            queued(turn, patient),
            first_day=max(turn.date_at(resumes), patient.first_day or date.min),
        )
    amend(turn, patient)
    use_room(turn)
    turn.reasons += refusal_of(turn, patient.id)

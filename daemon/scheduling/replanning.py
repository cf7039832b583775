"""Finds assignments for a changed plan, keeping as much of the old ones as can be kept."""

from datetime import date

from daemon.errors import EventRejected
from daemon.scheduling.admission_request import admission_request
from daemon.scheduling.admitting import solve_admission
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.guards import new_standing_violations
from daemon.scheduling.vacancies import with_vacancy
from domain.needs import Need, Stint, regulars_in
from domain.patients import Patient
from domain.reasons import Reason
from solvers.admission.explain import explain_refusals
from solvers.admission.request import FormerAssignments


def fits(context: DecisionContext, old: Patient, new: Patient, since: date) -> bool:
    """Whether `new` breaks nothing in the standing week, from a day on, that `old` did not."""
    return not new_standing_violations(context.state, [old], [new], since)


def replanned(
    context: DecisionContext,
    old: Patient,
    new: Patient,
    since: date,
    put_off_to: date | None = None,
) -> Patient:
    """`new`, which has no assignments, with ones that hold from `since` or from `put_off_to`.

    Rejects the event where there are none, unless the patient has no place as it is.
    """
    begins = put_off_to or since
    carried = new.with_needs(_carried_over(context, old, new, need, begins) for need in new.needs)
    if begins > context.today:
        carried = carried.with_needs(need.between(begins, None) for need in carried.needs)
    in_force = [need for need in carried.needs if _lasts_until(context, carried, need, begins)]
    if all(need.assignments for need in in_force) and fits(context, old, carried, since):
        return carried

    first_day = max(begins, old.care_begins or begins)
    partly = _with_fitting_assignments(context, old, carried, since)
    former = {
        (old.id, was.id): to_stay_close_to(context, was, new.need(was.id) or was, begins)
        for was in old.needs
        if was.assignments
    }
    if any(need.unplaced for need in old.needs):
        vacant = _with_vacancies(context, partly, first_day, former)
        if vacant:
            return vacant
    loosened = [partly, carried.unassigned()]
    in_their_weeks = [_in_their_weeks(context, old, plan, first_day, former) for plan in loosened]
    for applicant in dict.fromkeys([*in_their_weeks, *loosened]):
        request = admission_request(context, [applicant], first_day, former)
        if placed := solve_admission(context, request).patients:
            return placed[0]
    text = "the new plan does not fit, so the old one stands"
    old_plan_stands = Reason(code="old_plan_stands", text=text, patient=old.id)
    reasons = explain_refusals(request, context.time_to_explain())[old.id]
    raise EventRejected(old_plan_stands, *reasons)


def to_stay_close_to(context: DecisionContext, was: Need, need: Need, day: date) -> Stint:
    """The stint that holds on this day or next after it; failing that, the last.

    Where the plan asks for fewer regulars, only the shares of those with the most visits count.
    """
    coming = (stint for stint in was.stints if stint[0].lasts_until(day))
    stint = next(coming, was.last_stint)
    if not _asks_for_fewer_regulars(context, was, need, day):
        return stint
    kept: Stint = ()
    for share in sorted(stint, key=lambda own: -len(context.state.rota.days_of(own))):
        if not kept or len(regulars_in([*kept, share])) <= _most_regulars(context, need):
            kept = (*kept, share)
    return kept


def _asks_for_fewer_regulars(context: DecisionContext, was: Need, need: Need, day: date) -> bool:
    """Whether the plan lowers `max_regulars` below the number that the need has from this day."""
    settings = context.state.settings
    if settings.regulars_for(need) >= settings.regulars_for(was):
        return False
    coming = was.between(day, None).stints or [was.last_stint]
    return any(len(regulars_in(stint)) > _most_regulars(context, need) for stint in coming)


def _most_regulars(context: DecisionContext, need: Need) -> int:
    return need.caregivers_needed * context.state.settings.regulars_for(need)


def _with_vacancies(
    context: DecisionContext, plan: Patient, since: date, former: FormerAssignments
) -> Patient | None:
    """A patient who has no place has none to lose, so the new plan's visits simply fall due."""
    for need in plan.needs:
        if not need.assignments and _lasts_until(context, plan, need, since):
            vacant = with_vacancy(context, plan, need, since, former.get((plan.id, need.id), ()))
            if vacant is None:
                return None
            plan = vacant
    return plan


def _in_their_weeks(
    context: DecisionContext, old: Patient, plan: Patient, since: date, former: FormerAssignments
) -> Patient:
    """Each need that skips weeks as it did gets a vacancy, which holds a solver to those weeks."""
    for need in plan.needs:
        was = old.need(need.id)
        skips_as_it_did = (
            was and (need.every_weeks or 1) > 1 and need.every_weeks == was.every_weeks
        )
        like = former.get((plan.id, need.id))
        if skips_as_it_did and like and not need.assignments:
            plan = with_vacancy(context, plan, need, since, like) or plan
    return plan


def _lasts_until(context: DecisionContext, plan: Patient, need: Need, day: date) -> bool:
    return (context.care_ends(plan, need, day) or day) >= day


def _carried_over(
    context: DecisionContext, old: Patient, new: Patient, need: Need, begins: date
) -> Need:
    """The need with the assignments that it had, running to its new end."""
    was = old.need(need.id)
    if was is None or not was.assignments or _asks_for_fewer_regulars(context, was, need, begins):
        return need
    first_day = max(was.assignments[0].first_day or date.min, begins)
    open_ended = need.order_begun(first_day).assigned(was.assignments).open_ended()
    return open_ended.between(None, context.care_ends(new, need, first_day))


def _with_fitting_assignments(
    context: DecisionContext, old: Patient, changed: Patient, since: date
) -> Patient:
    """The patient with only the assignments that still work, the earlier needs' first."""
    fitting: list[Need] = []
    for need in changed.needs:
        if need.assignments and fits(context, old, changed.with_needs([*fitting, need]), since):
            fitting.append(need)
    return changed.with_needs(
        need if need in fitting else need.assigned(()) for need in changed.needs
    )

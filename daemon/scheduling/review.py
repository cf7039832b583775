"""A decision's review: no care is lost, no arrangement ends unnamed, no success is empty."""

from collections.abc import Collection, Iterator

from daemon.errors import BrokenRule
from daemon.scheduling.context import DecisionContext
from domain.reasons import Reason
from domain.rules.owed_care import cancelled_for_cause, weeks_complete
from domain.state import Difference, as_documented
from domain.violations import Violation, when
from domain.visits import Visit
from domain.wall_time import day_of, week_start


def verify_owed_care(context: DecisionContext, differences: list[Difference]) -> None:
    """Raises `BrokenRule` if these changes lose or double a visit, or cancel one without cause."""
    state = context.state
    changed = [each for each in differences if each.kind == "visit"]
    old_visits = {each.key: each.old for each in changed}
    violations = list(_changed_after_it_began(context, changed))
    violations += cancelled_for_cause(state, (each.new for each in changed), context.minute)

    newcomers = {each.key for each in differences if each.kind == "patient" and not each.old}
    for patient_id in _whose_count_may_differ(context, differences):
        as_found = (old_visits.get(visit.id, visit) for visit in state.visits_of(patient_id))
        before = [] if patient_id in newcomers else list(filter(None, as_found))
        violations += owed_care_violations(context, patient_id, before)
    if violations:
        raise BrokenRule(violations)


def owed_care_violations(
    context: DecisionContext, patient_id: str, before: Collection[Visit]
) -> Iterator[Violation]:
    """What is wrong with one patient's care, from this week to the horizon."""
    state = context.state
    this_week = week_start(day_of(context.today), state.settings.week_starts)
    weeks = range(this_week, day_of(state.progress.horizon) + 1, 7)
    ahead = state.visits_of(patient_id, context.minute)
    yield from cancelled_for_cause(state, ahead, context.minute)
    yield from weeks_complete(state, state.patients[patient_id], before, weeks, context.minute)


def _changed_after_it_began(
    context: DecisionContext, changed: list[Difference]
) -> Iterator[Violation]:
    """Only a visit that nobody made may still change, by being given a new time."""
    for _, _, old, new in changed:
        if old and old.start <= context.minute:
            given_new_time = old.status == "uncovered" and new.id in context.arranged_now
            if not given_new_time:
                yield Violation(code="begun", text=f"{old.id} changed after it began")


def _whose_count_may_differ(context: DecisionContext, differences: list[Difference]) -> list[str]:
    """Cover changes who goes and when, but not what is due."""
    patients = context.state.patients
    found = set()
    for kind, key, old, new in differences:
        if kind == "progress" and old and old.horizon != new.horizon:
            return sorted(patients)
        if kind in ("patient", "departure"):
            found.add(key)
        elif kind == "visit":
            same = old and (old.cancelled, old.usual_start) == (new.cancelled, new.usual_start)
            if not same:
                found.add(new.patient)
    return sorted(patient_id for patient_id in found if patient_id in patients)


def arrangements_ended(context: DecisionContext, differences: list[Difference]) -> list[Reason]:
    """A reason for each visit that is no longer as a coordinator arranged it."""
    reasons = []
    for kind, key, old, new in differences:
        was_arranged = kind == "visit" and old and old.arranged and key not in context.arranged_now
        if was_arranged and (lost := _what_is_lost(old, new)):
            reason = Reason(
                code="arrangement_ended",
                text=f"{old.patient}, {when(old.start)}: {lost}",
                caregivers=old.arranged.team,
                patient=old.patient,
                need=old.need,
                visit=key,
            )
            reasons.append(reason)
    return reasons


def _what_is_lost(old: Visit, new: Visit) -> str | None:
    """A hold, a discharge or a cancellation only suspends an arrangement."""
    if not new.owed:
        still_wanted = old.cancelled != "coordinator" and new.cancelled != "earlier_stay"
        return "it was arranged, but the plan no longer has this visit" if still_wanted else None
    lost = []
    if old.arranged_start is not None and new.arranged_start != old.arranged_start:
        lost.append("time")
    if old.has_arranged_team and not new.has_arranged_team:
        lost.append("caregivers")
    if not lost:
        return None
    return f"the arranged {' and '.join(lost)} cannot be kept"


def nothing_changed(context: DecisionContext, differences: list[Difference]) -> list[Reason]:
    """The reason that says so, if the event has changed nothing that a coordinator can see."""
    if any(_can_be_seen(context, difference) for difference in differences):
        return []
    return [Reason(code="no_change", text="all of this was so already")]


def _can_be_seen(context: DecisionContext, difference: Difference) -> bool:
    kind, _, old, new = difference
    if kind == "patient" and old and new:
        return as_documented(old, context.today) != as_documented(new, context.today)
    return kind not in (
        "departure",
        "refusal",
        "gathered",
        "made_room",
        "notice",
        "intake",
        "untried",
    )

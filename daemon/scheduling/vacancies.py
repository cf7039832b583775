"""Days and a time for a need that is owed but has no place, so that its visits can fall due."""

from collections.abc import Iterator
from datetime import date
from itertools import combinations, islice

from daemon.scheduling.context import DecisionContext
from domain.needs import Assignment, Need
from domain.patients import Patient
from domain.rules.check_standing import patient_violations
from domain.violations import worse
from domain.visits import Visit
from domain.wall_time import DAY

STEP_MINUTES = 30
MOST_TRIED = 400


def with_vacancy(
    context: DecisionContext, plan: Patient, need: Need, since: date, like: Assignment | None
) -> Patient | None:
    """The patient with this need vacant from a day on, as near to `like` as its rules allow.

    None where no days and time could meet the need, whoever were to go.
    """
    staff = context.state.caregivers
    need = need.order_begun(since)
    ends = context.care_ends(plan, need, since)
    tolerated = list(patient_violations(plan.with_need(need.assigned(())), staff, since))
    for vacancy in islice(_candidates(need, like), MOST_TRIED):
        dated = vacancy.between(since, ends)
        if dated is None:
            return None
        changed = plan.with_need(need.reassigned(dated))
        violations = worse(tolerated, patient_violations(changed, staff, since))
        if all(violation.code == "unmet_need" for violation in violations):
            return changed
    return None


def with_lapsed_days(context: DecisionContext, patient: Patient) -> Patient:
    """For a patient who is displaced but has no vacancy, as an older record or a document may say.

    The visits that their hold cancelled show which days and time they had.
    """
    if not patient.displaced:
        return patient
    for need in patient.needs:
        if not need.assignments:
            visits = context.state.visits_of(patient.id)
            held = [own for own in visits if own.need == need.id and own.cancelled == "hold"]
            like = _pattern_of(held) if held else None
            patient = with_vacancy(context, patient, need, context.today, like) or patient
    return patient


def _pattern_of(visits: list[Visit]) -> Assignment:
    days = tuple(sorted({visit.usual_start // DAY % 7 for visit in visits}))
    return Assignment(caregivers=(None,), days=days, start=visits[-1].usual_start % DAY)


def _candidates(need: Need, like: Assignment | None) -> Iterator[Assignment]:
    nobody = (None,) * need.caregivers_needed
    usual_days = set(like.days if like else ())
    starts = [like.start] if like else []
    for window in need.windows:
        last_start = window.start + window.length - need.minutes
        starts += [start % DAY for start in range(window.start, last_start + 1, STEP_MINUTES)]
    for start in dict.fromkeys(starts):
        open_days = [day for day in range(7) if _is_inside_a_window(need, day * DAY + start)]
        day_sets = combinations(open_days, need.days_a_week)
        for days in sorted(day_sets, key=lambda days: -len(usual_days.intersection(days))):
            yield Assignment(caregivers=nobody, days=days, start=start)


def _is_inside_a_window(need: Need, start: int) -> bool:
    day = need.care_day(start)
    spans = (window.span_on(day) for window in need.windows if day % 7 in window.days)
    return any(opens <= start and start + need.minutes <= closes for opens, closes in spans)

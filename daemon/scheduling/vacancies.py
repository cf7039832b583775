"""Days and a time for a need that is owed but has no place, so that its visits can fall due."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from itertools import combinations, islice

from daemon.scheduling.context import DecisionContext
from domain.cycles import Cycle
from domain.needs import Assignment, Need, Stint, stint_between
from domain.patients import Patient
from domain.rules.check_standing import patient_violations
from domain.stints import on_days, right_counts
from domain.violations import worse
from domain.visits import Visit
from domain.wall_time import DAY, Day

STEP_MINUTES = 30
MOST_TRIED = 400


def with_vacancy(
    context: DecisionContext, plan: Patient, need: Need, since: date, like: Stint
) -> Patient | None:
    """The patient with this need vacant from a day on, as near to `like` as its rules allow.

    None where no days and time could meet the need, whoever were to go.
    """
    staff = context.state.caregivers
    cycle = context.state.rota
    need = need.order_begun(since)
    ends = context.care_ends(plan, need, since)
    tolerated = list(patient_violations(plan.with_need(need.assigned(())), staff, cycle, since))
    for vacancy in islice(_candidates(plan, need, like, cycle), MOST_TRIED):
        dated = stint_between(vacancy, since, ends)
        if not dated:
            return None
        changed = plan.with_need(need.reassigned(dated))
        violations = worse(tolerated, patient_violations(changed, staff, cycle, since))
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
            like = _pattern_of(held, context.state.rota) if held else ()
            patient = with_vacancy(context, patient, need, context.today, like) or patient
    return patient


def _pattern_of(visits: list[Visit], cycle: Cycle) -> Stint:
    vacancy = Assignment(caregivers=(None,), days=(), start=visits[-1].usual_start % DAY)
    return on_days(vacancy, (visit.usual_start // DAY for visit in visits), cycle)


def _candidates(plan: Patient, need: Need, like: Stint, cycle: Cycle) -> Iterator[Stint]:
    """The very same days and times first, and then one time of day after another."""
    nobody = (None,) * need.caregivers_needed
    if len(like) > 1 or any(share.weeks for share in like):
        yield tuple(
            Assignment(caregivers=nobody, days=own.days, weeks=own.weeks, start=own.start)
            for own in like
        )
    usual_days = {day for share in like for day in cycle.days_of(share)}
    usual_weeks = set(map(cycle.week_of, usual_days))

    def likeness(days: list[Day]) -> tuple[int, int]:
        in_usual_weeks = usual_weeks.intersection(map(cycle.week_of, days))
        return len(usual_days.intersection(days)), len(in_usual_weeks)

    starts = [*(share.start for share in like), *_linked_starts(plan, need)]
    for window in need.windows:
        last_start = window.start + window.length - need.minutes
        starts += [start % DAY for start in range(window.start, last_start + 1, STEP_MINUTES)]
    for start in dict.fromkeys(starts):
        vacancy = Assignment(caregivers=nobody, days=(), start=start)
        day_sets = _day_sets(need, start, cycle)
        for days in sorted(day_sets, key=likeness, reverse=True):
            yield on_days(vacancy, days, cycle)


def _linked_starts(plan: Patient, need: Need) -> Iterator[int]:
    """The times of day that keep the least gap to a need which it follows, or which follows it."""
    for other in plan.needs:
        for share in other.assignments:
            if need.after and need.after.need == other.id:
                yield (share.start + other.minutes + need.after.min_minutes) % DAY
            if other.after and other.after.need == need.id:
                yield (share.start - other.after.min_minutes - need.minutes) % DAY


def _day_sets(need: Need, start: int, cycle: Cycle) -> Iterator[list[Day]]:
    """Days of the cycle on which a visit at this time lies in a window, as many as are needed.

    Weeks whose windows are alike get the same weekdays.
    """
    open_by_week = defaultdict(list)
    for day in cycle.days:
        if _is_inside_a_window(need, day * DAY + start, cycle):
            open_by_week[cycle.week_of(need.care_day(day * DAY + start))].append(day)
    for counts in right_counts(need, cycle):
        due = [(week, count) for week, count in enumerate(counts, 1) if count]
        choices = [list(combinations(open_by_week[week], count)) for week, count in due]
        for number in range(max(map(len, choices)) if all(choices) else 0):
            yield [day for own in choices for day in own[number % len(own)]]


def _is_inside_a_window(need: Need, start: int, cycle: Cycle) -> bool:
    day = need.care_day(start)
    spans = (window.span_on(day) for window in need.windows if cycle.includes(window, day))
    return any(opens <= start and start + need.minutes <= closes for opens, closes in spans)

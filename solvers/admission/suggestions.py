"""The least change, to the referral or to the staff, that would let a referral in."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, TypeVar

from domain.caregivers import Caregiver
from domain.needs import Need
from domain.patients import Patient
from domain.periods import Period
from domain.wall_time import DAY, WEEK, WEEKDAYS, clock_text
from solvers.admission.request import AdmissionRequest
from solvers.admission.solve import admit
from solvers.admission.wider_sharing import (
    is_daily,
    numbers_worth_trying,
    shared_among,
    sharing_text,
)
from solvers.arrays import HUGE
from solvers.search.budget import Budget
from solvers.search.solve import SearchParams

LONGEST_STRETCH = 480
"""The most minutes by which a window, a shift or a day's limit is stretched."""
MOST_WEEKLY_MINUTES_MORE = 2_400
ATTEMPT_SHARE = 0.2
"""Of the time that is left, for each attempt."""

# Changes are ranked by their size in minutes. These say what the other kinds count as.
MINUTE_OF_CARE_LOST = 2
REST_DAY_LOST = 60
OTHER_DAYS = 120
NEW_PATIENT_TAKEN = 60

Changed = TypeVar("Changed", Need, Caregiver)


@dataclass(frozen=True, slots=True, kw_only=True)
class Suggestion:
    """A change that lets the referral in."""

    code: str
    text: str
    minutes: int
    """Its size, by which suggestions are ranked."""
    request: AdmissionRequest
    """The request with the change made."""
    placed: Patient


@dataclass(frozen=True, slots=True, kw_only=True)
class _Change(Generic[Changed]):
    """One kind of change to a need, or to every caregiver. More steps only ever make more room."""

    code: str
    most_steps: int
    minutes_a_step: int = 1
    make: Callable[[Changed, int], Changed]
    text: str
    """It may name the fields that `_need_text` or `_staff_text` fills in."""


@dataclass(frozen=True, slots=True)
class _Lever:
    """A change, bound to one request."""

    change: _Change[Need] | _Change[Caregiver]
    pull: Callable[[int], AdmissionRequest]
    say: Callable[[int, Patient], str]


def find_suggestions(request: AdmissionRequest, count: int, budget: Budget) -> list[Suggestion]:
    """For each kind of change, the least that makes the one applicant fit; the smallest first."""
    found = [_fewest_regulars(request, budget)]
    found += (_least_pull(lever, budget) for lever in _levers(request))
    return sorted(filter(None, found), key=lambda suggestion: suggestion.minutes)[:count]


def _fewest_regulars(request: AdmissionRequest, budget: Budget) -> Suggestion | None:
    """Sharing is the usual way to give daily care. For other care it is the last resort."""
    for regulars in numbers_worth_trying(request):
        if budget.out_of_time:
            break
        wider = shared_among(request, regulars)
        for placed in admit(wider, SearchParams(), budget.share(ATTEMPT_SHARE)).patients:
            return Suggestion(
                code="shared_week",
                text=sharing_text(regulars),
                minutes=0 if is_daily(placed) else HUGE,
                request=wider,
                placed=placed,
            )
    return None


def _least_pull(lever: _Lever, budget: Budget) -> Suggestion | None:
    """Try the whole change, and if that works, bisect for the least of it that does."""
    too_few = 0
    enough = lever.change.most_steps
    if enough <= 0 or budget.out_of_time:
        return None
    best = _attempt(lever, enough, budget)
    while best and enough - too_few > 1 and not budget.out_of_time:
        steps = (too_few + enough) // 2
        if smaller := _attempt(lever, steps, budget):
            best = smaller
            enough = steps
        else:
            too_few = steps
    return best


def _attempt(lever: _Lever, steps: int, budget: Budget) -> Suggestion | None:
    changed = lever.pull(steps)
    admitted = admit(changed, SearchParams(), budget.share(ATTEMPT_SHARE))
    if not admitted.patients:
        return None
    placed = admitted.patients[0]
    return Suggestion(
        code=lever.change.code,
        text=f"yes, if {lever.say(steps, placed)}",
        minutes=steps * lever.change.minutes_a_step,
        request=changed,
        placed=placed,
    )


def _levers(request: AdmissionRequest) -> Iterator[_Lever]:
    patient = request.applicants[0]
    for need in request.open_needs(patient):
        whose = f"the {need.id}" if len(patient.needs) > 1 else "the"
        for change in _need_changes(need):
            pull = partial(_with_need_changed, request, need, change)
            yield _Lever(change, pull, partial(_need_text, change.text, whose, need))
    for staff_change in _staff_changes():
        pull = partial(_with_staff_changed, request, staff_change)
        yield _Lever(staff_change, pull, partial(_staff_text, staff_change.text))


def _need_changes(need: Need) -> Iterator[_Change[Need]]:
    yield _Change(
        code="window_end",
        most_steps=LONGEST_STRETCH,
        make=partial(_with_windows, _ending_later),
        text="{whose} window ended {later}",
    )
    yield _Change(
        code="window_start",
        most_steps=LONGEST_STRETCH,
        make=partial(_with_windows, _beginning_earlier),
        text="{whose} window began {earlier}",
    )
    yield _Change(
        code="shorter_visit",
        most_steps=need.minutes // 2,
        minutes_a_step=MINUTE_OF_CARE_LOST,
        make=lambda need, minutes: replace(need, minutes=need.minutes - minutes),
        text="{whose} visit took {need.minutes} minutes",
    )
    yield _Change(
        code="fewer_visits",
        most_steps=0 if need.order else need.days_a_week - 1,
        minutes_a_step=MINUTE_OF_CARE_LOST * need.minutes,
        make=lambda need, visits: replace(need, per_week=need.days_a_week - visits),
        text="{whose} visits were {need.per_week} a week",
    )
    yield _Change(
        code="rest_days",
        most_steps=need.min_rest_days,
        minutes_a_step=REST_DAY_LOST,
        make=lambda need, days: replace(need, min_rest_days=need.min_rest_days - days),
        text="{whose} visits could fall on {days}",
    )
    yield _Change(
        code="other_days",
        most_steps=1,
        minutes_a_step=OTHER_DAYS,
        make=partial(_with_windows, lambda window, _: replace(window, days=tuple(range(7)))),
        text="{whose} visits could fall on {days}",
    )


def _staff_changes() -> Iterator[_Change[Caregiver]]:
    yield _Change(
        code="weekly_limit",
        most_steps=MOST_WEEKLY_MINUTES_MORE,
        make=partial(_with_limit_raised, "max_weekly_minutes"),
        text="{team} could work {minutes} minutes more a week",
    )
    yield _Change(
        code="daily_limit",
        most_steps=LONGEST_STRETCH,
        make=partial(_with_limit_raised, "max_daily_minutes"),
        text="{team} could work {minutes} minutes more a day",
    )
    yield _Change(
        code="shift_end",
        most_steps=LONGEST_STRETCH,
        make=partial(_with_shifts, _ending_later),
        text="{team} finished {minutes} minutes later",
    )
    yield _Change(
        code="shift_start",
        most_steps=LONGEST_STRETCH,
        make=partial(_with_shifts, _beginning_earlier),
        text="{team} began {minutes} minutes earlier",
    )
    yield _Change(
        code="accepts_new",
        most_steps=1,
        minutes_a_step=NEW_PATIENT_TAKEN,
        make=lambda caregiver, _: replace(caregiver, accepts_new=True),
        text="{team} took a new patient",
    )


def _with_need_changed(
    request: AdmissionRequest, need: Need, change: _Change[Need], steps: int
) -> AdmissionRequest:
    return request.with_applicants([request.applicants[0].with_need(change.make(need, steps))])


def _with_staff_changed(
    request: AdmissionRequest, change: _Change[Caregiver], steps: int
) -> AdmissionRequest:
    caregivers = {key: change.make(one, steps) for key, one in request.agency.caregivers.items()}
    return replace(request, agency=replace(request.agency, caregivers=caregivers))


def _need_text(text: str, whose: str, asked: Need, steps: int, placed: Patient) -> str:
    need = placed.need(asked.id) or asked

    def edge(minutes: list[int], direction: str) -> str:
        """A time of day where all the windows share it, and else the size of the change."""
        times = set(map(clock_text, minutes))
        return f"at {times.pop()}" if len(times) == 1 else f"{steps} minutes {direction}"

    weekdays = sorted({day for share in need.last_stint for day in share.days})
    return text.format(
        whose=whose,
        need=need,
        earlier=edge([window.start for window in need.windows], "earlier"),
        later=edge([window.end for window in need.windows], "later"),
        days=", ".join(WEEKDAYS[day] for day in weekdays),
    )


def _staff_text(text: str, steps: int, placed: Patient) -> str:
    return text.format(team=" and ".join(sorted(placed.assigned_caregivers)), minutes=steps)


def _with_windows(stretch: Callable[[Period, int], Period], need: Need, minutes: int) -> Need:
    return replace(need, windows=tuple(stretch(window, minutes) for window in need.windows))


def _with_shifts(
    stretch: Callable[[Period, int], Period], caregiver: Caregiver, minutes: int
) -> Caregiver:
    """Stretch every shift, though never into another."""
    shifts = caregiver.shifts
    spans = [(day * DAY + shift.start, shift.length) for shift in shifts for day in shift.days]
    gaps = [(other - opens - length) % WEEK for opens, length in spans for other, _ in spans]
    minutes = min([minutes, *gaps])
    return replace(caregiver, shifts=tuple(stretch(shift, minutes) for shift in shifts))


def _with_limit_raised(field: str, caregiver: Caregiver, minutes: int) -> Caregiver:
    limit = getattr(caregiver, field)
    return caregiver if limit is None else replace(caregiver, **{field: limit + minutes})


def _beginning_earlier(period: Period, minutes: int) -> Period:
    return replace(period, start=max(period.start - _within_a_day(period, minutes), 0))


def _ending_later(period: Period, minutes: int) -> Period:
    end = period.end + _within_a_day(period, minutes)
    return replace(period, end=(end - 1) % DAY + 1)  # midnight is 24:00, not 00:00


def _within_a_day(period: Period, minutes: int) -> int:
    """As much of a stretch as leaves the period shorter than a day."""
    return min(minutes, max(DAY - 1 - period.length, 0))

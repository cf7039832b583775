"""The least change that would let a referral in."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from domain.agency import Caregiver, Need, Patient, Period
from domain.wall_time import DAY, WEEKDAYS, clock_text
from solvers.admission.request import AdmissionRequest
from solvers.admission.solve import admit
from solvers.search.budget import Budget
from solvers.search.solve import SearchParams

LONGEST_STRETCH = 480


@dataclass(frozen=True, slots=True)
class Suggestion:
    """A change, its size in minutes, the changed intake, and the patient as placed in it."""

    code: str
    text: str
    minutes: int
    request: AdmissionRequest
    placed: Patient


class _Lever(NamedTuple):
    """One kind of change. Pulling it further only ever makes more room."""

    code: str
    most: int
    minutes_a_step: int
    pull: Callable[[int], AdmissionRequest]
    say: Callable[[int, Patient], str]


def find_suggestions(intake: AdmissionRequest, count: int, budget: Budget) -> list[Suggestion]:
    """For each kind of change, the least of it that makes the patient fit; the smallest first."""

    def attempt(lever: _Lever, steps: int) -> Suggestion | None:
        changed = lever.pull(steps)
        for placed in admit(changed, SearchParams(), budget.share(0.2)).patients:
            text = f"yes, if {lever.say(steps, placed)}"
            return Suggestion(lever.code, text, steps * lever.minutes_a_step, changed, placed)
        return None

    found = []
    for lever in _levers(intake):
        fails, works = 0, lever.most
        best = attempt(lever, works) if works > 0 and not budget.out_of_time else None
        while best and works - fails > 1:
            middle = (fails + works) // 2
            if better := attempt(lever, middle):
                best, works = better, middle
            else:
                fails = middle
        found += [best] if best else []
    return sorted(found, key=lambda suggestion: suggestion.minutes)[:count]


def _levers(intake: AdmissionRequest) -> Iterator[_Lever]:
    for need in intake.open_needs(intake.applicants[0]):
        yield from _need_levers(intake, need)

    def staff(change: Callable[[Caregiver, int], Caregiver], steps: int) -> AdmissionRequest:
        return replace(
            intake,
            agency=replace(
                intake.agency,
                caregivers={k: change(c, steps) for k, c in intake.agency.caregivers.items()},
            ),
        )

    def say(text: str, steps: int, placed: Patient) -> str:
        return text.format(" and ".join(sorted(placed.assigned_caregivers)), steps)

    for code, most, size, change, text in (
        ("weekly_limit", 2400, 1, _more_weekly, "{} could work {} minutes more a week"),
        ("daily_limit", LONGEST_STRETCH, 1, _more_daily, "{} could work {} minutes more a day"),
        (
            "shift_end",
            LONGEST_STRETCH,
            1,
            partial(_longer_shifts, False),
            "{} finished {} minutes later",
        ),
        (
            "shift_start",
            LONGEST_STRETCH,
            1,
            partial(_longer_shifts, True),
            "{} began {} minutes earlier",
        ),
        ("accepts_new", 1, 60, lambda c, _: replace(c, accepts_new=True), "{} took a new patient"),
    ):
        yield _Lever(code, most, size, partial(staff, change), partial(say, text))


def _need_levers(intake: AdmissionRequest, need: Need) -> Iterator[_Lever]:
    patient = intake.applicants[0]
    whose = f"the {need.id}" if len(patient.needs) > 1 else "the"

    def lever(
        code: str,
        most: int,
        size: int,
        change: Callable[[int], Need],
        say: Callable[[int, Need], str],
    ) -> _Lever:
        return _Lever(
            code,
            most,
            size,
            lambda steps: replace(intake, applicants=[patient.with_need(change(steps))]),
            lambda steps, placed: say(steps, placed.need(need.id) or need),
        )

    def stretched(earlier: bool, steps: int) -> Need:
        return replace(need, windows=tuple(_stretched(w, earlier, steps) for w in need.windows))

    def edge(earlier: bool, steps: int, changed: Need) -> str:
        edges = {clock_text(w.start if earlier else w.end) for w in changed.windows}
        amount = f"{steps} minutes {'earlier' if earlier else 'later'}"
        return f"{whose} window {'began' if earlier else 'ended'} " + (
            f"at {min(edges)}" if len(edges) == 1 else amount
        )

    def on_days(_: int, changed: Need) -> str:
        days = ", ".join(WEEKDAYS[day] for day in changed.assignments[-1].days)
        return f"{whose} visits could fall on {days}"

    every_day = tuple(replace(window, days=tuple(range(7))) for window in need.windows)
    yield lever("window_end", LONGEST_STRETCH, 1, partial(stretched, False), partial(edge, False))
    yield lever("window_start", LONGEST_STRETCH, 1, partial(stretched, True), partial(edge, True))
    yield lever(
        "shorter_visit",
        need.minutes // 2,
        2,  # a minute of care counts double
        lambda steps: replace(need, minutes=need.minutes - steps),
        lambda _, changed: f"{whose} visit took {changed.minutes} minutes",
    )
    yield lever(
        "fewer_visits",
        0 if need.order else need.days_a_week - 1,
        2 * need.minutes,
        lambda steps: replace(need, per_week=need.days_a_week - steps),
        lambda _, changed: f"{whose} visits were {changed.per_week} a week",
    )
    yield lever(
        "rest_days",
        need.min_rest_days,
        60,
        lambda steps: replace(need, min_rest_days=need.min_rest_days - steps),
        on_days,
    )
    yield lever("other_days", 1, 120, lambda _: replace(need, windows=every_day), on_days)


def _stretched(period: Period, earlier: bool, minutes: int) -> Period:
    minutes = min(minutes, max(DAY - 1 - period.length, 0))
    if earlier:
        return replace(period, start=max(period.start - minutes, 0))
    return replace(period, end=(period.end + minutes - 1) % DAY + 1)


def _more_weekly(caregiver: Caregiver, minutes: int) -> Caregiver:
    limit = caregiver.max_weekly_minutes
    return replace(caregiver, max_weekly_minutes=None if limit is None else limit + minutes)


def _more_daily(caregiver: Caregiver, minutes: int) -> Caregiver:
    limit = caregiver.max_daily_minutes
    return replace(caregiver, max_daily_minutes=None if limit is None else limit + minutes)


def _longer_shifts(earlier: bool, caregiver: Caregiver, minutes: int) -> Caregiver:
    """Stretch every shift, though never into another."""
    spans = [(day * DAY + s.start, s.length) for s in caregiver.shifts for day in s.days]
    gaps = [(b - a - length) % (7 * DAY) for a, length in spans for b, _ in spans]
    minutes = min([minutes, *gaps])
    return replace(
        caregiver, shifts=tuple(_stretched(s, earlier, minutes) for s in caregiver.shifts)
    )

"""The shifts that a roster can hold: the regular ones, and the candidates that are on offer."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from domain.cycles import Cycle
from domain.periods import DatedHours
from domain.rostering.problem import CandidateShift, RosterCaregiver, RosterProblem
from domain.wall_time import DAY, Day, Minute, Span, date_of, day_of


class Shift(NamedTuple):
    """One caregiver's shift on one day. A `regular` one was on the roster from the start."""

    caregiver: str
    opens: Minute
    closes: Minute
    regular: bool

    @property
    def day(self) -> Day:
        return self.opens // DAY

    @property
    def minutes(self) -> int:
        return self.closes - self.opens

    def is_running_at(self, minute: Minute) -> bool:
        return self.opens <= minute < self.closes


def shifts_of(problem: RosterProblem, caregiver: RosterCaregiver) -> list[Shift]:
    """What absences leave of the regular shifts, and the candidates that meet neither, in order."""
    absences = sorted(absence.span for absence in caregiver.absences)
    regular = list(_regular_hours(problem, caregiver, absences))
    taken = [*regular, *absences]
    candidates = [span for span in _candidate_hours(problem, caregiver) if is_clear(span, taken)]
    shifts = [Shift(caregiver.id, *span, regular=True) for span in regular]
    shifts += [Shift(caregiver.id, *span, regular=False) for span in candidates]
    return sorted(shifts)


def dated_hours(since: Minute, until: Minute) -> DatedHours:
    """These minutes, which are at most a day, as a document has them."""
    return DatedHours(day=date_of(since // DAY), start=since % DAY, end=until % DAY or DAY)


def is_clear(span: Span, taken: Iterable[Span]) -> bool:
    """Whether `span` overlaps none of `taken`."""
    opens, closes = span
    return all(closes <= since or until <= opens for since, until in taken)


def free_parts(whole: Span, taken: Iterable[Span]) -> Iterator[Span]:
    """The parts of `whole` that are not `taken`, which must be in order."""
    free_since, closes = whole
    for since, until in taken:
        free_until = min(since, closes)
        if free_since < free_until:
            yield free_since, free_until
        free_since = max(free_since, until)
    if free_since < closes:
        yield free_since, closes


def _regular_hours(
    problem: RosterProblem, caregiver: RosterCaregiver, absences: list[Span]
) -> Iterator[Span]:
    """They include a night shift that begins on the eve of the first day."""
    first_day = day_of(problem.first_day)
    for day in range(first_day - 1, first_day + problem.days):
        if not caregiver.employed_on(date_of(day)):
            continue
        for shift in caregiver.shifts_on(day, problem.rota):
            parts = list(free_parts(shift, absences))
            if parts and problem.keeps("one_shift_a_day"):
                parts = [max(parts, key=lambda part: part[1] - part[0])]
            yield from ((opens, closes) for opens, closes in parts if closes > first_day * DAY)


def _candidate_hours(problem: RosterProblem, caregiver: RosterCaregiver) -> set[Span]:
    first_day = day_of(problem.first_day)
    spans = set()
    for day in range(first_day, first_day + problem.days):
        if not caregiver.employed_on(date_of(day)):
            continue
        for candidate in caregiver.candidate_shifts:
            if _is_offered_on(candidate, day, problem.rota):
                opens = day * DAY + candidate.start
                spans.add((opens, opens + candidate.length))
    return spans


def _is_offered_on(candidate: CandidateShift, day: Day, cycle: Cycle) -> bool:
    right_date = candidate.day is None or day_of(candidate.day) == day
    right_weekday = candidate.days is None or day % 7 in candidate.days
    right_week = candidate.weeks is None or cycle.week_of(day) in candidate.weeks
    return right_date and right_weekday and right_week

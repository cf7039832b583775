"""Faults that depend on the agency's cycle: weeks that it lacks, and shifts that overlap in it."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from domain.caregivers import Caregiver
from domain.cycles import Cycle, Recurring
from domain.documents.faults import Fault
from domain.patients import Patient
from domain.periods import DatedHours, Period
from domain.violations import which_day
from domain.wall_time import DAY, WEEK, day_of


def caregiver_weeks(caregiver: Caregiver, cycle: Cycle, path: str) -> Iterator[Fault]:
    yield from week_faults(caregiver.shifts, cycle, path + ".shifts[{}]")
    if any(shift.weeks for shift in caregiver.shifts):
        yield from overlap_faults(caregiver, cycle, path)
    for index, change in enumerate(caregiver.pending_changes or ()):
        field = f"{path}.pending_changes[{index}].caregiver"
        yield from caregiver_weeks(change.caregiver, cycle, field)


def patient_weeks(patient: Patient, cycle: Cycle, path: str) -> Iterator[Fault]:
    for index, need in enumerate(patient.needs):
        field = f"{path}.needs[{index}]"
        if cycle.weeks % (need.every_weeks or 1):
            yield Fault(f"{field}.every_weeks", f"must divide the cycle: {_length_of(cycle)}")
        yield from week_faults(need.windows, cycle, field + ".windows[{}]")
        yield from week_faults(filter(None, [need.assignment]), cycle, field + ".assignment")
        yield from week_faults(need.shares or (), cycle, field + ".shares[{}]")
        later = need.later_assignments or ()
        yield from week_faults(later, cycle, field + ".later_assignments[{}]")
    for index, change in enumerate(patient.pending_changes or ()):
        yield from patient_weeks(change.patient, cycle, f"{path}.pending_changes[{index}].patient")


def week_faults(items: Iterable[Recurring], cycle: Cycle, path: str) -> Iterator[Fault]:
    """`path` has `{}` where the index goes."""
    for index, item in enumerate(items):
        if item.weeks and item.weeks[-1] > cycle.weeks:
            field = path.replace("{}", str(index)) + ".weeks"
            yield Fault(field, f"there is no week {item.weeks[-1]}: {_length_of(cycle)}")


def _length_of(cycle: Cycle) -> str:
    if cycle.weeks == 1:
        return "the agency's rota repeats every week, unless its `cycle` says otherwise"
    return f"the agency's `cycle` has {cycle.weeks} weeks"


def overlap_faults(caregiver: Caregiver, cycle: Cycle, path: str) -> Iterator[Fault]:
    if day := _day_of_overlap(caregiver.shifts, cycle):
        yield Fault(f"{path}.shifts", f"two shifts overlap on {day}: write them as one")
    for index, dated in enumerate(caregiver.dated_shifts or ()):
        if _overlaps_another(caregiver, dated, cycle):
            yield Fault(f"{path}.dated_shifts[{index}]", f"overlaps another shift on {dated.day}")


def _day_of_overlap(shifts: Sequence[Period], cycle: Cycle) -> str | None:
    spans = sorted(shift.span_on(day) for shift in shifts for day in cycle.days_of(shift))
    turn = cycle.weeks * WEEK
    first_of_next_turn = [(opens + turn, closes + turn) for opens, closes in spans[:1]]
    for (_, closes), (next_opens, _) in pairwise([*spans, *first_of_next_turn]):
        if closes > next_opens:
            return which_day(next_opens // DAY, cycle)
    return None


def _overlaps_another(caregiver: Caregiver, dated: DatedHours, cycle: Cycle) -> bool:
    day = day_of(dated.day)
    days = (day - 1, day, day + 1)
    nearby = sorted(span for own in days for span in caregiver.shifts_on(own, cycle))
    for earlier, later in pairwise(nearby):
        _, closes = earlier
        next_opens, _ = later
        if next_opens < closes and dated.span in (earlier, later):
            return True
    return False

"""A caregiver's standing visits, as the fixed weeks of a calendar.

An event changes the patients of one or two caregivers, so the others' weeks are remembered.
"""

from bisect import bisect_right
from collections.abc import Collection, Sequence
from datetime import date

from domain.agency import AgencySettings
from domain.cycles import Cycle
from domain.patients import Patient
from domain.standing_week import Booking, bookings_with, turning_points
from domain.wall_time import day_of
from solvers.model.problem import FixedVisit, FixedWeek
from solvers.model.start_times import days_from_start

MOST_REMEMBERED = 8192


class Caseload:
    """One caregiver's bookings with some patients. Get one from `caseload`."""

    def __init__(self, caregiver_id: str, patients: Sequence[Patient], cycle: Cycle) -> None:
        self.cycle = cycle
        self.patients = patients
        bookings = bookings_with(caregiver_id, patients)
        self._visits = [(own.assignment, _fixed_visit(own, cycle)) for own in bookings]
        self._turning_points = turning_points(bookings, date.min)
        self._visits_after: dict[int, tuple[FixedVisit, ...]] = {}
        """The visits that hold once so many turning points are reached."""

    def weeks(self, since: date, more_days: Collection[date]) -> tuple[FixedWeek, ...]:
        """From `since` on. One begins wherever a booking begins or ends, and on `more_days`."""
        to_come = self._turning_points[bisect_right(self._turning_points, since) :]
        if not to_come and not more_days:
            return (FixedWeek(self._visits_on(since)),)
        first, *later = sorted({since, *to_come, *more_days})
        later_weeks = [FixedWeek(self._visits_on(on), since=day_of(on)) for on in later]
        return (FixedWeek(self._visits_on(first)), *later_weeks)

    def _visits_on(self, on: date) -> tuple[FixedVisit, ...]:
        reached = bisect_right(self._turning_points, on)
        if reached not in self._visits_after:
            holding = [visit for assignment, visit in self._visits if assignment.holds_on(on)]
            self._visits_after[reached] = tuple(holding)
        return self._visits_after[reached]


_latest: dict[tuple[str, str], Caseload] = {}


def caseload(agency: AgencySettings, caregiver_id: str, patients: Sequence[Patient]) -> Caseload:
    """The caregiver's caseload among these patients.

    The ids only say where to look. What is found there is used only if its patients are equal to
    these, which is quick to see where they are the very same records.
    """
    found = _latest.get((agency.id, caregiver_id))
    if found is None or found.patients != patients or found.cycle != agency.rota:
        if len(_latest) >= MOST_REMEMBERED:
            _latest.clear()
        found = _latest[agency.id, caregiver_id] = Caseload(caregiver_id, patients, agency.rota)
    return found


def _fixed_visit(booking: Booking, cycle: Cycle) -> FixedVisit:
    patient, need, assignment = booking
    end = assignment.start + need.minutes
    days = days_from_start(assignment, cycle)
    return FixedVisit(start=assignment.start, end=end, place=patient.place, days=days)

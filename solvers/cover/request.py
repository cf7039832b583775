"""What cover is asked: one week's uncovered visits, and a snapshot of what bears on them."""

from bisect import bisect_left
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from operator import attrgetter
from typing import Self
from zoneinfo import ZoneInfo

from domain.caregivers import LIMITS, Caregiver
from domain.cycles import Cycle
from domain.matching import Demands, demands_of, matches_alike
from domain.needs import Need
from domain.patients import Patient
from domain.travel import Roads
from domain.visits import Absence, Visit
from domain.wall_time import DAY, date_of, shifted
from solvers.model.changing_terms import has_one_routine, with_strictest_limits
from solvers.model.nearby import nearest
from solvers.model.problem import Bar

LEAST_MARGIN_DAYS = 8
"""Where days are linked at all, the whole week on either side is in view, and the night before."""
MARGIN_PAST_A_LIMIT = 2

_START = attrgetter("start")
_LINKING = [(name, limit.days_around) for name, limit in LIMITS.items() if limit.days_around]


@dataclass(frozen=True, slots=True, kw_only=True)
class CoverSnapshot:
    """A copy of the part of an agency that bears on one request. Later changes do not reach it."""

    slot_minutes: int
    zone: ZoneInfo
    cycle: Cycle
    holidays: frozenset[int]
    horizon: date
    """Dated visits exist through this day."""
    roads: Roads
    caregivers: Mapping[str, Caregiver]
    """Everyone, whether or not they are tried."""
    absences: Mapping[str, Sequence[Absence]]
    diaries: Mapping[str, Sequence[Visit]]
    """For each caregiver to try: their live visits that start in `diary_span`, in order."""
    patients: Mapping[str, Patient]
    """The patients whose visits need cover."""
    patient_visits: Mapping[str, Sequence[Visit]]
    """All the visits of each of those patients in order of start, cancelled ones too."""
    leaves: Mapping[str, int]
    """For those whose discharge is dated to the minute: the last at which a visit may start."""

    def visits_made_by(self, caregiver_id: str, since: int, until: int) -> list[Visit]:
        """The visits to which the caregiver goes that start in this stretch, in order."""
        diary = _between(self.diaries[caregiver_id], since, until)
        return [visit for visit in diary if caregiver_id in visit.team]

    def visits_of(self, patient_id: str, since: int, until: int) -> Sequence[Visit]:
        """Those of `patient_visits` that start in this stretch."""
        return _between(self.patient_visits[patient_id], since, until)


def _between(visits: Sequence[Visit], since: int, until: int) -> Sequence[Visit]:
    return visits[bisect_left(visits, since, key=_START) : bisect_left(visits, until, key=_START)]


@dataclass(frozen=True, slots=True, kw_only=True)
class CoverRequest:
    """Visits to find caregivers for, within one calendar week."""

    agency: CoverSnapshot
    visits: Sequence[Visit]
    """Uncovered, not begun, and free to fall in the week. Each patient's stand together."""
    staff: Sequence[Caregiver]
    """The caregivers to try, as `staff_of_week` gives them."""
    first_day: int
    """The day that opens the week."""
    now: int
    """The wall-clock minute, after which any visit has to start."""

    @property
    def origin(self) -> int:
        """The wall-clock minute at which the week opens."""
        return self.first_day * DAY

    def patient_of(self, visit: Visit) -> Patient:
        """The patient with the plan that holds on the visit's day."""
        return self.agency.patients[visit.patient].on(visit.date)

    def need_of(self, visit: Visit) -> Need:
        return next(need for need in self.patient_of(visit).needs if need.id == visit.need)

    def must_leave_its_day(self, visit: Visit) -> bool:
        """It stands on a holiday, on which it may not take place."""
        holidays = self.agency.holidays
        return bool(holidays) and visit.is_barred_by_holiday(self.need_of(visit), holidays)

    def staffed_visits_of(self, patient_id: str) -> list[Visit]:
        """The patient's visits to which somebody goes."""
        visits = self.agency.patient_visits[patient_id]
        return [visit for visit in visits if any(visit.team) and not visit.cancelled]

    def bars(self, visit: Visit) -> list[Bar]:
        """For each open seat, the test of what keeps a caregiver from ever taking it."""
        patient = self.patient_of(visit)
        need = self.need_of(visit)
        opens = date_of(visit.window[0] // DAY) if visit.window else visit.date

        def bar_for(demands: Demands) -> Bar:
            def bar(caregiver: Caregiver) -> str | None:
                if caregiver.pending_changes:
                    terms = caregiver.terms_between(min(opens, visit.date), self._closes(visit))
                    mismatch = demands.obstacle_in_any(terms)
                else:
                    mismatch = demands.obstacle(caregiver)
                if mismatch:
                    return mismatch
                if caregiver.id in patient.excluded_caregivers:
                    return "excluded"
                return None if self._has_one_routine(caregiver) else "terms_change"

            return bar

        return [bar_for(demands_of(patient, need, seat)) for seat in visit.open_seats]

    def _closes(self, visit: Visit) -> date:
        return max(date_of(visit.window[1] // DAY), visit.date) if visit.window else visit.date

    def _has_one_routine(self, caregiver: Caregiver) -> bool:
        if not caregiver.pending_changes:
            return True
        as_stored = self.agency.caregivers[caregiver.id]
        return has_one_routine(as_stored, *_dates_in_view(as_stored, self.first_day))

    def change_days(self, visit: Visit) -> list[date]:
        """The days across which the visit may not move: its plan changes, or someone's skills."""
        days = self.agency.patients[visit.patient].change_days
        if visit.urgent:
            return days
        for caregiver in (one for one in self.staff if one.pending_changes):
            for day in caregiver.change_days:
                if not matches_alike(caregiver.on(day), caregiver.on(shifted(day, -1))):
                    days.append(day)
        return days

    def trying_only(self, caregiver_ids: Collection[str]) -> Self:
        staff = [caregiver for caregiver in self.staff if caregiver.id in caregiver_ids]
        return replace(self, staff=staff)

    def nearby(self, count: int) -> Self:
        """This request with only the `count` nearest caregivers, and those whom patients know."""
        wanted: set[str] = set()
        one_of_each = {
            (visit.patient, visit.need, visit.open_seats): visit for visit in self.visits
        }
        for visit in one_of_each.values():
            patient = self.patient_of(visit)
            wanted |= nearest(self.agency.roads, self.staff, visit.place, self.bars(visit), count)
            wanted.update(patient.assigned_caregivers, patient.stand_ins)
            for other in self.agency.patient_visits[patient.id]:
                wanted.update(other.caregivers)
        for visit in filter(self.is_on_a_rota, self.visits):
            bars = [self._or_off_work(bar, visit.start) for bar in self.bars(visit)]
            wanted |= nearest(self.agency.roads, self.staff, visit.place, bars, count)
        return self.trying_only(wanted)

    def is_on_a_rota(self, visit: Visit) -> bool:
        """Staff work by turns, so most of the nearest may be off at its time."""
        return self.agency.cycle.weeks > 1 or self.need_of(visit).shares is not None

    def _or_off_work(self, bar: Bar, minute: int) -> Bar:
        return lambda one: bar(one) if self._is_at_work(one, minute) else "outside_shift"

    def _is_at_work(self, caregiver: Caregiver, minute: int) -> bool:
        days = (minute // DAY, minute // DAY - 1)
        shifts = (shift for day in days for shift in caregiver.shifts_on(day, self.agency.cycle))
        return any(opens <= minute < closes for opens, closes in shifts)


def staff_of_week(
    caregivers: Iterable[Caregiver], first_day: int, only: Collection[str] | None = None
) -> list[Caregiver]:
    """Those who are employed on some day of the week. `only` narrows them down by id."""
    opens = date_of(first_day)
    closes = date_of(first_day + 6)
    return [
        _as_seen_in_week(caregiver, first_day)
        for caregiver in caregivers
        if only is None or caregiver.id in only
        if (caregiver.first_day or opens) <= closes and opens <= (caregiver.last_day or closes)
    ]


def _as_seen_in_week(caregiver: Caregiver, first_day: int) -> Caregiver:
    if not caregiver.pending_changes:
        return caregiver
    return with_strictest_limits(caregiver, *_dates_in_view(caregiver, first_day))


def _dates_in_view(caregiver: Caregiver, first_day: int) -> tuple[date, date]:
    margin = _margin_days(caregiver)
    return date_of(first_day - margin), date_of(first_day + 6 + margin)


def days_in_view(staff: Iterable[Caregiver]) -> range:
    """The days, counted from a week's first, that bear on what these caregivers may do in it."""
    margin = max(map(_margin_days, staff), default=0)
    return range(-margin, 7 + margin)


def diary_span(staff: Iterable[Caregiver], first_day: int) -> range:
    """The wall-clock minutes for which a snapshot has to hold these caregivers' diaries."""
    days = days_in_view(staff)
    eve = days.start - 1  # a visit may last into the first day in view
    return range((first_day + eve) * DAY, (first_day + days.stop) * DAY)


def _margin_days(caregiver: Caregiver) -> int:
    margin = LEAST_MARGIN_DAYS if caregiver.works_nights else 0
    for name, days_around in _LINKING:
        if value := getattr(caregiver, name):
            margin = max(margin, LEAST_MARGIN_DAYS, days_around(value) + MARGIN_PAST_A_LIMIT)
    for change in caregiver.pending_changes or ():
        margin = max(margin, _margin_days(change.caregiver))
    return margin

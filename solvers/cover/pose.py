"""Poses one week's uncovered visits as a problem, with the order of preference as penalties."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from domain.agency import Caregiver, Need, Patient
from domain.standing_week import caregivers_seen
from domain.state import State
from domain.visits import Visit
from domain.wall_time import DAY, WEEK, date_of, day_of, wall_minute
from solvers.arrays import HUGE, Array
from solvers.model.nearby import nearest
from solvers.model.problem import (
    Calendar,
    FixedVisit,
    FixedWeek,
    InsertionProblem,
    Obstacle,
    Request,
    Task,
)
from solvers.model.start_times import open_minutes, slots_within

# Each is worth more than the one below it can add up to. Last come minutes from the usual time.
OTHER_DAY = 1 << 44
OTHER_TIME = 1 << 38
STRANGER = 1 << 32
STAND_IN = 1 << 26
TRAVEL_MINUTE = 1 << 10


@dataclass(frozen=True, slots=True)
class CoverRequest:
    """`visits` are uncovered, have not begun, and may fall in the week from `first_day`."""

    state: State
    visits: Sequence[Visit]
    first_day: int
    now: int
    asked: Collection[str] | None = None
    """The only caregivers to try, where the others are known to have no room."""

    @property
    def origin(self) -> int:
        return self.first_day * DAY

    def people(self, visit: Visit) -> tuple[Patient, Need]:
        patient = self.state.patients[visit.patient]
        return patient, next(need for need in patient.needs if need.id == visit.need)

    def bars(self, visit: Visit, seat: int) -> Callable[[Caregiver], str | None]:
        patient, need = self.people(visit)
        skills = need.seat_skills(visit.open_seats[seat])

        def barred(caregiver: Caregiver) -> str | None:
            if not skills.issubset(caregiver.skills):
                return "missing_skill"
            return "excluded" if caregiver.id in patient.excluded_caregivers else None

        return barred

    def staff(self) -> list[Caregiver]:
        first, last = date_of(self.first_day), date_of(self.first_day + 6)
        return [
            c
            for c in self.state.caregivers.values()
            if (c.first_day or first) <= last and first <= (c.last_day or last)
            if self.asked is None or c.id in self.asked
        ]

    def nearby(self, count: int) -> "CoverRequest":
        """Asking only the nearest caregivers, and those whom the patients know."""
        staff, asked = self.staff(), set[str]()
        for visit in {(v.patient, v.need, v.open_seats): v for v in self.visits}.values():
            bars = [self.bars(visit, seat) for seat in range(len(visit.open_seats))]
            patient = self.state.patients[visit.patient]
            asked |= nearest(self.state.roads, staff, visit.place, bars, count)
            asked |= {*patient.assigned_caregivers, *patient.stand_ins}
            asked |= {c for other in self.state.visits_of(patient.id) for c in other.caregivers}
        return replace(self, asked=asked.intersection(caregiver.id for caregiver in staff))

    def problem(self) -> InsertionProblem:
        """Its requests stand in the order of `visits`, which must keep a patient's together."""
        staff = self.staff()
        requests = [self._request(visit, staff) for visit in self.visits]
        wanted = {name for request in requests for seat in request.tasks[0].seats for name in seat}
        margin = max(map(_days_in_view, staff), default=0)
        days = range(-margin, 7 + margin)
        return InsertionProblem(
            calendars=[self._calendar(c, days) for c in staff if c.id in wanted],
            requests=requests,
            roads=self.state.roads,
            days=days,
            first_weekday=self.first_day % 7,
            now=max(self.now - self.origin, -HUGE),
            travel_weight=TRAVEL_MINUTE,
        )

    def _request(self, visit: Visit, staff: list[Caregiver]) -> Request:
        patient, need = self.people(visit)
        others = self._staffed(patient)
        seen = caregivers_seen(patient, self.state.caregivers, others)
        regulars = {*filter(None, visit.usual_team)}
        familiar = {*seen, *patient.assigned_caregivers, *(c for v in others for c in v.caregivers)}
        seats = [
            {
                c.id: 0 if c.id in regulars else STAND_IN + STRANGER * (c.id not in familiar)
                for c in staff
                if c.id not in visit.team and not barred(c)
            }
            for barred in (self.bars(visit, seat) for seat in range(len(visit.open_seats)))
        ]
        task = Task(
            need=need.id,
            minutes=visit.minutes,
            slots=self._slots(visit),
            seats=seats,
            rest_days=-1 if visit.urgent else need.min_rest_days,
            home_day=self._home_day(visit),
        )
        uncounted = {c.id for c in staff if c.last_day}
        room = max(patient.max_caregivers - len(seen), 0) if patient.max_caregivers else HUGE
        known = frozenset(seen | uncounted)
        return Request(patient.id, visit.place, 1, [task], patient.min_gap_minutes, known, room)

    def _home_day(self, visit: Visit) -> int | None:
        day = visit.usual_start // DAY - self.first_day
        return day if 0 <= day < 7 and not visit.urgent else None

    def _staffed(self, patient: Patient) -> list[Visit]:
        return [v for v in self.state.visits_of(patient.id) if v.caregivers and not v.cancelled]

    def _slots(self, visit: Visit) -> Array:
        allowed = self.allowed(visit)
        starts = np.arange(0, DAY, self.state.settings.slot_minutes)
        starts = np.union1d(starts, [visit.start % DAY, visit.usual_start % DAY])
        slots = slots_within(allowed, [1 << day for day in range(7)], starts)
        at = self.origin + np.log2(slots["days"]).astype(np.int64) * DAY + slots["start"]
        if visit.window:  # the sooner the better, to the quarter of an hour
            slots["penalty"] = OTHER_TIME * ((at - visit.window[0]) // 15)
            return slots[slots["start"] % self.state.settings.slot_minutes == 0]
        days_off = np.abs(at // DAY - visit.usual_start // DAY)
        minutes_off = np.abs(slots["start"] - visit.usual_start % DAY)
        slots["penalty"] = OTHER_DAY * (days_off > 0) + OTHER_TIME * (minutes_off > 0)
        slots["penalty"] += minutes_off // 5 + 12 * days_off
        return slots

    def allowed(self, visit: Visit) -> Array:
        """For each minute of the week, whether the visit may start then."""
        patient, need = self.people(visit)
        allowed = np.ones(WEEK, bool)

        def close(first: int, past: int) -> None:
            allowed[max(first - self.origin, 0) : max(past - self.origin, 0)] = False

        def close_outside(first: int, past: int) -> None:
            close(0, first)
            close(past, self.origin + WEEK)

        if visit.window:
            close_outside(visit.window[0], visit.window[1] - visit.minutes + 1)
        else:
            allowed = open_minutes(need.windows, visit.minutes, self.first_day % 7)
            close_outside(*self._days_in_care(visit, need))
        if visit.caregivers:  # a colleague is already coming, so the time stands
            close_outside(visit.start, visit.start + 1)
        else:  # nothing is gained by taking the day of a twin that could take it itself
            for twin in self.visits:
                if twin.day != visit.day and _kind(twin) == _kind(visit):
                    close(twin.day * DAY, (twin.day + 1) * DAY)
        close(0, self.now + 1)
        for since, resumes in patient.hold.stays if patient.hold else ():
            until = wall_minute(resumes, self.state.zone) if resumes else self.origin + WEEK
            close(wall_minute(since, self.state.zone), until)
        for off in self.state.visits_of(patient.id, self.origin, self.origin + WEEK):
            if off.cancelled == "coordinator" and off.day != visit.day and not visit.urgent:
                close(off.day * DAY, (off.day + 1) * DAY)
        for other in (other for other in self._staffed(patient) if other.id != visit.id):
            gap = patient.min_gap_minutes if other.need != visit.need else 0
            close(other.start - gap - visit.minutes + 1, other.end + gap)
            if other.need == visit.need and not (other.urgent or visit.urgent):
                rest = need.min_rest_days
                close((other.day - rest) * DAY, (other.day + rest + 1) * DAY)
        return allowed

    def _days_in_care(self, visit: Visit, need: Need) -> tuple[int, int]:
        """The stretch that the visit may move in: while its care lasts, and rest days are known."""
        horizon = day_of(self.state.progress.horizon) - need.min_rest_days
        first = (need.assignments[0].first_day if need.assignments else None) or date.min
        last = (need.assignments[-1].last_day if need.assignments else None) or date.max
        final_day = max(min(day_of(last), horizon), visit.day)
        return min(day_of(first), visit.day) * DAY, (final_day + 1) * DAY

    def _calendar(self, caregiver: Caregiver, days: range) -> Calendar:
        origin, since, until = self.origin, days.start * DAY, days.stop * DAY
        stops = tuple(
            FixedVisit(visit.start - origin, visit.start - origin + visit.minutes, visit.place)
            for visit in self.state.diary(caregiver.id, origin + since - DAY, origin + until)
            if caregiver.id in visit.team and visit.start + visit.minutes > origin + since
        )
        away = [(a.start, a.end) for a in self.state.absences.get(caregiver.id, ())]
        if caregiver.first_day:
            away.append((0, day_of(caregiver.first_day) * DAY))
        if caregiver.last_day:
            away.append(((day_of(caregiver.last_day) + 1) * DAY, origin + until))
        obstacles = [
            Obstacle(max(start - origin, since), min(end - origin, until + DAY))
            for start, end in away
            if since < end - origin and start - origin < until + DAY
        ]
        dated = self.first_day if caregiver.dated_shifts else None
        return Calendar(caregiver, (FixedWeek(stops),), tuple(obstacles), origin=dated)


def _kind(visit: Visit) -> object:
    """Equal for unmoved visits that differ in nothing but their day."""
    if visit.urgent or visit.start != visit.usual_start:
        return visit.id
    return visit.patient, visit.need, visit.start % DAY, visit.minutes, visit.team, visit.usual_team


def _days_in_view(caregiver: Caregiver) -> int:
    """How many days on either side of a week can bear on what the caregiver may do in it."""

    if caregiver.works_nights or caregiver.min_rest_minutes or caregiver.max_days_in_row:
        return max(8, (caregiver.max_days_in_row or 0) + 2)
    return 0

"""The minutes of care that a patient has had, has booked, and will have beyond the horizon."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from daemon.scheduling.cancellations import cause_at
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.owed_visits import is_owed_on, promises_in, visits_asked
from domain.needs import Need
from domain.patients import Patient
from domain.stints import is_overruled
from domain.visits import Visit
from domain.wall_time import DAY, Day, date_of, day_of, week_start


class CareOnDay(NamedTuple):
    day: Day
    minutes: int


class CareMinutes:
    """One patient's care for some of their needs, or with none named for all of them."""

    def __init__(
        self, context: DecisionContext, patient: Patient, need_ids: Collection[str]
    ) -> None:
        self._context = context
        self._patient = patient
        self._plans = [patient, *map(patient.on, patient.change_days)]
        self._need_ids = need_ids
        self._first_weekday = context.state.settings.week_starts
        self._horizon = day_of(context.state.progress.horizon)
        self._visits = list(filter(self._is_for_a_need, context.state.visits_of(patient.id)))
        self._far_visits = [
            visit
            for visit in self._visits
            if visit.owed and max(visit.day, visit.usual_start // DAY) > self._horizon
        ]

    def _is_for_a_need(self, visit: Visit) -> bool:
        """The later calls of a need that is named count too, also once they have ended."""
        if not self._need_ids or visit.need in self._need_ids:
            return True
        need = self._patient.on(visit.date).need(visit.need)
        if need:
            return need.written_as in self._need_ids
        first_call, _, number = visit.need.rpartition("-")
        return number.isdecimal() and first_call in self._need_ids

    def on_the_calendar(self, days: range) -> list[CareOnDay]:
        """A visit that is to come counts with or without a caregiver. A past one needs someone."""
        now = self._context.minute
        return [
            CareOnDay(visit.day, visit.minutes)
            for visit in self._visits
            if visit.day in days and not visit.cancelled and (visit.start > now or any(visit.team))
        ]

    def beyond_horizon(self, days: range, minutes_left: int) -> Iterator[CareOnDay]:
        """What the plans will add. Only the week in which `minutes_left` run out is told by day."""
        days = range(max(days.start, self._horizon + 1), days.stop)
        booked = self.on_the_calendar(days)
        for week in range(week_start(days.start - 1, self._first_weekday), days.stop, 7):
            minutes_left -= sum(own.minutes for own in booked if week <= own.day < week + 7)
            whole = self._minutes_of_plain_week(week, days)
            if whole is None or 0 <= minutes_left < whole:
                care = [own for own in self._day_by_day(week) if own.day in days]
            else:
                care = [CareOnDay(week, whole)]
            minutes_left -= sum(own.minutes for own in care)
            yield from care

    def _needs_of(self, plan: Patient) -> list[Need]:
        named = self._need_ids
        wanted = (n for n in plan.needs if not named or n.id in named or n.written_as in named)
        return [need for need in wanted if need.owed]

    def _minutes_of_plain_week(self, week: Day, days: range) -> int | None:
        """None for a week in which anything begins, ends, pauses or has been arranged."""
        patient = self._patient
        plan = patient.on(date_of(week))
        next_week = week + 7
        if week not in days or next_week not in days:
            return None
        if any(end and day_of(end) < next_week for end in (plan.plan_ends, patient.last_day)):
            return None
        if any(not own.resumes or own.resumes.date() >= date_of(week - 1) for own in patient.holds):
            return None
        if any(visit.due_day >= week or visit.day >= week for visit in self._far_visits):
            return None
        rota = self._context.state.rota
        minutes = 0
        for need in self._needs_of(plan):
            if not all(is_owed_on(need, day, self._first_weekday) for day in (week, next_week)):
                return None
            if is_overruled(need, rota):
                return None
            if need.order_start and week < day_of(need.order_start) < next_week:
                return None
            minutes += need.minutes * visits_asked(need, week, rota)
        return minutes

    def _day_by_day(self, week: Day) -> Iterator[CareOnDay]:
        state = self._context.state
        made = {(visit.need, visit.due_day) for visit in self._far_visits if not visit.urgent}
        for plan in self._plans:
            for need in self._needs_of(plan):
                for day, promise in promises_in(need, week, state.rota).items():
                    is_off = cause_at(state, self._patient, promise.start)
                    if not is_off and (need.id, day) not in made:
                        yield CareOnDay(promise.start // DAY, need.minutes)

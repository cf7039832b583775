"""Counts the care that is owed, from the care plan alone, and holds the dated visits up to it.

Of the assignments it reads only which weeks a need with `every_weeks` has, so a visit that is no
longer promised is still missed. A violation here is never a conflict to live with: no decision that
has one is passed.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from datetime import date
from typing import NamedTuple

from domain.needs import Need
from domain.patients import Patient
from domain.standing_week import need_ends
from domain.state import State
from domain.stints import is_due_in, is_overruled
from domain.timetables import ordered_days, timetable_of
from domain.violations import Violation, day_text, when
from domain.visits import Visit
from domain.wall_time import DAY, Day, Minute, date_of, day_of, first_minute_from, week_start


def cancelled_for_cause(state: State, visits: Iterable[Visit], now: Minute) -> Iterator[Violation]:
    """A visit is off for a hold or a discharge exactly when one covers the time at which it is."""
    for visit in visits:
        if visit.start <= now or visit.cancelled == "coordinator" or not visit.owed:
            continue
        causes = _causes(state, visit)
        if visit.cancelled and not causes:
            yield _about(visit, "care_lost", f"is cancelled, but no {visit.cancelled} covers it")
        elif causes and not visit.cancelled:
            yield _about(visit, "not_in_care", f"takes place in spite of a {causes[0]}")


def _causes(state: State, visit: Visit) -> list[str]:
    patient = state.patients.get(visit.patient)
    if patient is None:
        return ["discharge"]
    causes = []
    departure = state.departures.get(patient.id)
    has_left = departure and departure.leaves is not None and visit.start > departure.leaves
    if has_left or (patient.last_day and visit.date > patient.last_day):
        causes.append("discharge")
    for hold in patient.holds:
        back = hold.resumes and first_minute_from(hold.resumes, state.zone) <= visit.start
        if first_minute_from(hold.since, state.zone) <= visit.start and not back:
            causes.append("hold")
    return causes


def _about(visit: Visit, code: str, text: str) -> Violation:
    return Violation(
        code=code,
        text=f"{visit.patient} ({visit.need}), {when(visit.start)}: {text}",
        patient=visit.patient,
        need=visit.need,
        visits=(visit.id,),
    )


def weeks_complete(
    state: State, patient: Patient, before: Collection[Visit], weeks: Iterable[Day], now: Minute
) -> Iterator[Violation]:
    """Each of these weeks has the visits that the plan asks for: none missing and none doubled.

    A week that lies wholly ahead and within the care has them all. Any other keeps as many as it
    had `before`, which are the patient's visits as the decision found them.
    """
    after = state.visits_of(patient.id)
    plans = [patient, *map(patient.on, patient.change_days)]
    need_ids = {need.id: None for plan in plans for need in plan.needs if need.owed}
    for need_id in need_ids:
        count = _Count(state, patient, need_id)
        if count.is_overruled():
            continue
        was = None
        found = count.tally(after, now)
        for week in weeks:
            if count.is_daily_in(week):
                was = was or count.tally(before, now)
                yield from count.day_by_day(week, found, was, now)
                continue
            asked = count.asked_for(week)
            least = min(asked)
            owed = len(found.owed[week])
            live = found.taking_place[week]
            if owed >= least and len(live) <= max(asked):
                continue
            was = was or count.tally(before, now)
            if owed < least and (week * DAY <= now or not count.is_whole(week)):
                least = min(least, sum(map(count.is_within_care, was.owed[week])))
            if owed < least:
                yield count.report("care_lost", week, f"has {owed} of {least} visits owed")
            called_off = {own.id for own in was.owed[week] if own.cancelled == "coordinator"}
            restored = sum(visit.id in called_off for visit in live)
            arranged = sum(visit.arranged is not None for visit in live)
            most = max(*asked, arranged, len(was.taking_place[week]) + restored)
            if len(live) > most and any(visit.start > now for visit in live):
                yield count.report("care_doubled", week, f"has {len(live)} visits, too many")


class _Tally(NamedTuple):
    """One need's visits, by the week for which each is due, wherever it has been moved."""

    owed: dict[Day, list[Visit]]
    taking_place: dict[Day, list[Visit]]


class _Count:
    """One need of one patient, through all of their plans."""

    def __init__(self, state: State, patient: Patient, need_id: str) -> None:
        self._patient = patient
        self._need_id = need_id
        self._change_days = patient.change_days
        self._first_weekday = state.settings.week_starts
        self._cycle = state.rota
        self._horizon = day_of(state.progress.horizon)
        needs = [plan.need(need_id) for plan in (patient, *map(patient.on, self._change_days))]
        self._has_order = any(need and need.order for need in needs)
        self._begins = (
            min(day_of(need.owed.first_day) for need in needs if need and need.owed) * DAY
        )

    def is_overruled(self) -> bool:
        """An assignment with the wrong number of days is a conflict of its own, `frequency`."""
        needs = (plan.need(self._need_id) for plan in self._patient.plans)
        return any(is_overruled(need, self._cycle) for need in needs if need)

    def _need_on(self, on: date) -> Need | None:
        """None on a day for which the plan does not ask for this care."""
        need = self._patient.on(on).need(self._need_id)
        if need is None or need.owed is None or on < need.owed.first_day:
            return None
        ends = need_ends(need, None, self._first_weekday)
        return None if ends and on > ends else need

    def is_within_care(self, visit: Visit) -> bool:
        return self._need_on(date_of(visit.usual_start // DAY)) is not None

    def tally(self, visits: Iterable[Visit], now: Minute) -> _Tally:
        tally = _Tally(owed=defaultdict(list), taking_place=defaultdict(list))
        for visit in visits:
            if visit.need != self._need_id or visit.urgent or not visit.owed:
                continue
            week = week_start(visit.due_day, self._first_weekday)
            tally.owed[week].append(visit)
            of_earlier_stay = visit.start <= now and visit.usual_start < self._begins
            if not (visit.cancelled or of_earlier_stay):
                tally.taking_place[week].append(visit)
        return tally

    def _first_days(self, week: Day) -> list[date]:
        """The days of the week on which a plan takes effect, its first day included."""
        changes = [day for day in self._change_days if week < day_of(day) < week + 7]
        return [date_of(week), *changes]

    def asked_for(self, week: Day) -> list[int]:
        """The visits a week under each plan that holds in this week."""
        needs = [self._patient.on(day).need(self._need_id) for day in self._first_days(week)]
        return [self._visits_asked(need, week) if need else 0 for need in needs]

    def _visits_asked(self, need: Need, week: Day) -> int:
        if need.order and (timetable := timetable_of(need, None, self._first_weekday)):
            return timetable.visits_in(week)
        return need.days_a_week if is_due_in(need, week, self._cycle) else 0

    def is_daily_in(self, week: Day) -> bool:
        """An order names the days of the week's visits, under at least one of its plans."""
        if not self._has_order:
            return False
        needs = (self._patient.on(day).need(self._need_id) for day in self._first_days(week))
        return any(need and ordered_days(need, week) is not None for need in needs)

    def day_by_day(self, week: Day, found: _Tally, was: _Tally, now: Minute) -> Iterator[Violation]:
        """Each day that a daily order names has one visit, and the days between have none."""
        owed = {visit.due_day for visit in found.owed[week]}
        had = {visit.due_day for visit in was.owed[week]}
        for day in range(week, week + 7):
            is_ahead = day * DAY > now
            if day not in owed and (is_ahead or day in had) and self._is_ordered(day, week):
                yield self.report("care_lost", week, f"has no visit for {day_text(day)}")
        live = found.taking_place[week]
        for visit in live:
            need = self._patient.on(date_of(visit.usual_start // DAY)).need(self._need_id)
            ordered = ordered_days(need, week) if need else None
            if ordered is None or visit.start <= now or visit.arranged:
                continue
            that_day = sum(other.due_day == visit.due_day for other in live)
            if that_day > ordered.count(visit.due_day):
                text = f"has a visit too many for {day_text(visit.due_day)}"
                yield self.report("care_doubled", week, text)

    def _is_ordered(self, day: Day, week: Day) -> bool:
        """A night counts only if the morning after it is in view, and within the same order."""
        need = self._need_on(date_of(day))
        last_day = day + 1 if need and need.overnight else day
        if last_day > min(self._horizon, day_of(self._patient.last_day or date.max)):
            return False
        needs = (need, self._need_on(date_of(last_day)))
        return all(own and day in (ordered_days(own, week) or ()) for own in needs)

    def is_whole(self, week: Day) -> bool:
        """Care is owed on every day of it, and all of it is in view."""
        last_need = self._need_on(date_of(week + 6))
        if last_need is None:
            return False
        last_day = date_of(week + 7 if last_need.overnight else week + 6)
        if day_of(last_day) > self._horizon or last_day > (self._patient.last_day or last_day):
            return False
        first_days = self._first_days(week)
        eves = (date_of(day_of(day) - 1) for day in first_days[1:])
        needs = [(day, self._need_on(day)) for day in (*first_days, *eves, last_day)]
        return all(need and (need.order_start or day) <= day for day, need in needs)

    def report(self, code: str, week: Day, text: str) -> Violation:
        patient_id = self._patient.id
        return Violation(
            code=code,
            text=f"{patient_id} ({self._need_id}), the week from {day_text(week)}: {text}",
            patient=patient_id,
            need=self._need_id,
            day=day_text(week),
        )

"""Keeps a patient's dated visits in step with what is owed, what is arranged and who is assigned.

`owed_visits` chooses each week's visits. This writes them: the promise first, then over it what a
coordinator has arranged, and last any hold or discharge that covers the time that results.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import count

from daemon.scheduling.cancellations import cause_at, causes_at
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.owed_visits import (
    CareWeek,
    Due,
    Promise,
    choose_visits,
    is_owed_on,
    is_settled_by_hand,
    visits_asked,
)
from daemon.scheduling.taken_days import is_day_taken
from domain.needs import Need, Team
from domain.patients import Patient
from domain.timetables import ordered_days
from domain.visits import Cancellation, Visit, visit_id
from domain.wall_time import DAY, Day, Minute, date_of, day_of, week_start


def follow_plan(context: DecisionContext, patient_id: str) -> list[str]:
    """Bring the patient's visits that have not begun in line with their record.

    Cover is kept while the promise behind it is unchanged. Returns the ids of the visits that were
    made or reset, which may yet clash with cover or absence.
    """
    state = context.state
    patient = state.patients.get(patient_id)
    ahead = context.not_begun(state.visits_of(patient_id))
    if patient is None:
        for visit in ahead:
            if not visit.cancelled:
                context.put_visit(replace(visit, cancelled="discharge", reasons=()))
        return []
    horizon = day_of(state.progress.horizon)
    writer = _VisitWriter(context, patient, range(0), horizon)
    arranged_ahead = (visit.usual_start // DAY for visit in ahead if visit.owed)
    far_days = [day + step for day in arranged_ahead if day > horizon for step in (-1, 0)]
    writer.write_weeks([*range(day_of(context.today) - 1, horizon + 1), *far_days])
    writer.refresh(ahead)
    return writer.touched


def lay_out(context: DecisionContext, patient: Patient, days: range) -> list[str]:
    """Make the patient's visits on days that are new to the horizon. Returns their ids."""
    writer = _VisitWriter(context, patient, days, days[-1])
    # The first of those days may hold the visit for the night before it.
    overnight = any(need.overnight for plan in patient.plans for need in plan.needs)
    writer.write_weeks([days[0] - 1, *days] if overnight else days)
    return writer.touched


class _VisitWriter:
    """Writes one patient's visits. It makes new ones only as far as `last_day`."""

    def __init__(
        self, context: DecisionContext, patient: Patient, new_days: range, last_day: Day
    ) -> None:
        self._context = context
        self._patient = patient
        self._new_days = new_days
        self._last_day = last_day
        self._first_weekday = context.state.settings.week_starts
        self._cycle = context.state.rota
        self._cause_at = partial(cause_at, context.state, patient)
        self._written: set[str] = set()
        self.touched: list[str] = []

    def write_weeks(self, days: Iterable[Day]) -> None:
        weeks = sorted({week_start(day, self._first_weekday) for day in days})
        patient = self._patient
        plans = [patient, *map(patient.on, patient.change_days)]
        for need_id in {need.id: None for plan in plans for need in plan.needs if need.owed}:
            by_week = self._due_by_week(need_id)
            for week in weeks:
                already_touched = len(self.touched)
                self._write_week(need_id, week, by_week[week], by_week[week - 7])
                made = self.touched[already_touched:]
                by_week[week] = self._as_they_stand(by_week[week], made)

    def _due_by_week(self, need_id: str) -> dict[Day, list[Visit]]:
        by_week = defaultdict(list)
        for visit in self._context.state.visits_of(self._patient.id):
            if visit.need == need_id and visit.owed and not visit.urgent:
                by_week[self._week_of(visit)].append(visit)
        return by_week

    def _as_they_stand(self, visits: list[Visit], touched: list[str]) -> list[Visit]:
        """A week's visits once it is written, the new ones included."""
        stored = self._context.state.visits
        return [stored[key] for key in dict.fromkeys([*(own.id for own in visits), *touched])]

    def _week_of(self, visit: Visit) -> Day:
        return week_start(visit.due_day, self._first_weekday)

    def _write_week(
        self, need_id: str, week: Day, visits: list[Visit], week_before: list[Visit]
    ) -> None:
        """Plan by plan, where another takes over within the week."""
        patient = self._patient
        changes = [day_of(day) for day in patient.change_days if week < day_of(day) <= week + 7]
        plans = [patient.on(date_of(day)) for day in (week, *changes)]
        least = self._least_in(need_id, week, plans)
        most = max(
            (visits_asked(need, week, self._cycle) for need in _needs_of(plans, need_id)), default=0
        )
        served: list[Day] = []
        asked = 0
        earlier = week_before
        for plan_begins, plan in zip((week, *changes), plans, strict=True):
            until = day_of(plan.plan_ends) + 1 if plan is not plans[-1] and plan.plan_ends else None
            own = [visit for visit in visits if until is None or visit.usual_start < until * DAY]
            visits = [visit for visit in visits if until and visit.usual_start >= until * DAY]
            need = plan.need(need_id)
            if need is None or need.owed is None:
                continue
            # A plan that begins with the next week has only this week's last night to finish.
            if not (plan is plans[-1] and week + 7 in changes):
                asked = visits_asked(need, week, self._cycle)
            owed_since = day_of(need.owed.first_day) * DAY
            of_earlier_stay = [visit for visit in own if visit.usual_start < owed_since]
            counted = [visit for visit in own if self._counts(need, visit)]
            # What a coordinator has settled under a later plan leaves this one no room to add more.
            room = max(most - sum(map(is_settled_by_hand, visits)), len(served) + len(counted))
            care_week = CareWeek(
                plan=plan,
                need=need,
                cycle=self._cycle,
                first_day=week,
                plan_begins=self._first_night(need, plan_begins, week),
                asked=min(asked, room),
                served=tuple(served),
                visits=counted,
                earlier=[*earlier, *of_earlier_stay],
                now=self._context.minute,
                new_days=self._new_days,
                is_off=self._is_off,
            )
            chosen = choose_visits(care_week, least if plan is plans[-1] else 0)
            self._write_chosen(need, chosen, own)
            served += (due.day for due in chosen)
            earlier = [*earlier, *own]

    def _first_night(self, need: Need, plan_begins: Day, week: Day) -> Day:
        """The night before a plan takes over is the plan's too, if the last one ordered it."""
        if plan_begins == week or not need.overnight:
            return plan_begins
        eve = plan_begins - 1
        was = self._patient.on(date_of(eve)).need(need.id)
        is_ordered = was and eve in (ordered_days(was, week) or ())
        return eve if is_ordered else plan_begins

    def _counts(self, need: Need, visit: Visit) -> bool:
        """One that has begun counts after the need's end too, but not from an earlier stay."""
        day = visit.usual_start // DAY
        if need.owed and visit.start <= self._context.minute:
            return day >= day_of(need.owed.first_day)
        if is_owed_on(need, day, self._first_weekday):
            return True
        # An order's last night stays due when its windows come to end by midnight.
        ordered = () if need.overnight else ordered_days(need, self._week_of(visit)) or ()
        return visit.due_day in ordered and is_owed_on(need, visit.due_day, self._first_weekday)

    def _is_off(self, start: Minute) -> bool:
        return self._cause_at(start) is not None

    def _least_in(self, need_id: str, week: Day, plans: Sequence[Patient]) -> int:
        """What a week that lies wholly ahead and within the care must have; else nothing."""
        if week * DAY <= self._context.minute and week not in self._new_days:
            return 0
        needs = [plan.need(need_id) for plan in plans]
        first, last = needs[0], needs[-1]
        if first is None or last is None or not all(need and need.owed for need in needs):
            return 0
        last_day = week + 7 if last.overnight else week + 6
        discharged = self._patient.last_day and day_of(self._patient.last_day) < last_day
        order_begins_later = first.order_start and day_of(first.order_start) > week
        if discharged or order_begins_later or last_day > self._last_day:
            return 0
        if not is_owed_on(first, week, self._first_weekday):
            return 0
        if not is_owed_on(last, last_day, self._first_weekday):
            return 0
        within_week = needs[:-1] if week + 7 in map(day_of, self._patient.change_days) else needs
        return min(visits_asked(need, week, self._cycle) for need in within_week if need)

    def _write_chosen(self, need: Need, chosen: list[Due], before: list[Visit]) -> None:
        """A visit that is not chosen is off: rescheduled, if a new one takes its place."""
        context = self._context
        kept_ids = {due.visit.id for due in chosen if due.visit}
        replacements = sum(due.visit is None for due in chosen)
        dropped = [visit for visit in context.not_begun(before) if visit.id not in kept_ids]
        for number, old in enumerate(dropped):
            self._drop(old, "rescheduled" if number < replacements else "plan")
        # The last night's visit may start after the horizon. It is made if it replaces another.
        last_day = self._last_day + 1 if dropped else self._last_day
        updated = []
        for visit, promise in chosen:
            if visit is None and promise and promise.start // DAY <= last_day:
                self._make(need, promise)
            elif visit and visit.start > context.minute:
                promise = promise or self._without_assignment(visit)
                self._update(visit, promise, self._start_of(visit, promise))
                updated.append((visit, promise))
        self._keep_off_taken_days(updated)

    def _keep_off_taken_days(self, updated: list[tuple[Visit, Promise]]) -> None:
        """One that has gone back to a day which another has not left stays where it was."""
        context = self._context
        for old, promise in updated:
            if is_day_taken(context, old, context.state.visits[old.id].start):
                self._update(old, promise, old.start)
                # Another may have gone back to the day that this one now keeps.
                self._keep_off_taken_days([own for own in updated if own[0] is not old])
                return

    def _without_assignment(self, visit: Visit) -> Promise:
        """A visit that stays due from other days has nobody promised, though someone may go."""
        last_day = self._patient.last_day
        after_discharge = last_day and visit.usual_start // DAY > day_of(last_day)
        nobody = (None,) * len(visit.usual_team)
        return _as_it_was_due(visit, visit.usual_team if after_discharge else nobody)

    def refresh(self, visits: Collection[Visit]) -> None:
        """For those that no week has seen: urgent ones, and ones put off from a week now past."""
        for visit in visits:
            if visit.id not in self._written and visit.owed:
                self._update(visit, _as_it_was_due(visit, visit.usual_team), visit.start)

    def _drop(self, visit: Visit, cause: Cancellation) -> None:
        self._written.add(visit.id)
        dropped = replace(visit, cancelled=cause, arranged=None, reasons=())
        if visit.cancelled == "coordinator":
            dropped = replace(dropped, was_called_off=True)
        self._context.put_visit(dropped)

    def _make(self, need: Need, promise: Promise) -> None:
        own_id = self._free_id(need, promise.start // DAY)
        dropped = self._context.state.visits.get(own_id)
        is_called_off = dropped is not None and dropped.was_called_off
        visit = Visit(
            id=own_id,
            patient=self._patient.id,
            need=need.id,
            place=self._patient.on(date_of(promise.start // DAY)).place,
            minutes=need.minutes,
            start=promise.start,
            team=promise.team,
            usual_start=promise.start,
            usual_team=promise.team,
            after_midnight=promise.after_midnight,
            cancelled="coordinator" if is_called_off else self._cause_at(promise.start),
        )
        self._put(visit)

    def _free_id(self, need: Need, day: Day) -> str:
        """That of its date, unless another visit has it, as when two nights share a date."""
        usual_id = visit_id(self._patient.id, need.id, date_of(day))
        for number in count(1):
            candidate = usual_id if number == 1 else f"{usual_id}-{number}"
            holder = self._context.state.visits.get(candidate)
            if holder is None or not (holder.owed or holder.start <= self._context.minute):
                return candidate
        raise AssertionError

    def _update(self, old: Visit, promise: Promise, start: Minute) -> None:
        """`start` is its time if it has to be reset."""
        self._written.add(old.id)
        if old.cancelled == "coordinator":
            return
        plan = self._patient.on(date_of(start // DAY))
        need = plan.need(old.need)
        if need is None:
            self._drop(old, "plan")
            return
        shaped = _shaped(old, promise, plan, need)
        cause = self._cause_for(old, old.start)
        if shaped == old and cause == old.cancelled:
            return
        if shaped == old and cause:
            self._context.put_visit(replace(old, cancelled=cause, reasons=()))
            return
        visit = replace(shaped, start=start, team=_team_of(old, shaped, start), reasons=())
        self._put(replace(visit, cancelled=self._cause_for(old, start)))

    def _cause_for(self, old: Visit, start: Minute) -> Cancellation | None:
        """What calls the visit off at this time. Of two causes, it keeps the one that it has."""
        causes = causes_at(self._context.state, self._patient, start)
        return old.cancelled if old.cancelled in causes else next(iter(causes), None)

    def _start_of(self, old: Visit, promise: Promise) -> Minute:
        """Its time once it is reset: the promised one, unless it has a better claim to its own."""
        if old.urgent or old.arranged_start is not None or self._keeps_arranged_team(old):
            return old.start
        if promise.start <= self._context.minute or promise.assignment is None:
            return old.start
        would_be_lost = self._is_off(promise.start) and not self._is_off(old.start)
        return old.start if would_be_lost else promise.start

    def _keeps_arranged_team(self, visit: Visit) -> bool:
        """A chosen team goes when the plan comes to ask for one of another size."""
        if not visit.has_arranged_team:
            return False
        need = self._patient.on(visit.date).need(visit.need)
        return need is None or need.caregivers_needed == len(visit.team)

    def _put(self, visit: Visit) -> None:
        self._context.put_visit(visit)
        self._written.add(visit.id)
        self.touched.append(visit.id)


def _needs_of(plans: Iterable[Patient], need_id: str) -> list[Need]:
    return [need for plan in plans for need in plan.needs if need.id == need_id]


def _as_it_was_due(visit: Visit, team: Team) -> Promise:
    return Promise(visit.usual_start, team, after_midnight=visit.after_midnight)


def _shaped(visit: Visit, promise: Promise, plan: Patient, need: Need) -> Visit:
    """The visit with this promise, and with the place, length and seats that the plan gives it."""
    nobody = (None,) * need.caregivers_needed
    arranged = visit.arranged
    if arranged and arranged.team and len(arranged.team) != len(nobody):
        arranged = replace(arranged, team=None)
    own_length = visit.minutes if visit.urgent else arranged and arranged.minutes
    minutes = own_length or need.minutes
    usual_team = promise.team if len(promise.team) == len(nobody) else nobody
    as_it_is = (visit.place, visit.minutes, visit.usual_start, visit.usual_team, visit.arranged)
    if as_it_is == (plan.place, minutes, promise.start, usual_team, arranged):
        return visit
    return replace(
        visit,
        place=plan.place,
        minutes=minutes,
        team=visit.team if len(visit.team) == len(nobody) else nobody,
        usual_start=promise.start,
        usual_team=usual_team,
        after_midnight=promise.after_midnight,
        arranged=arranged,
        before_chains=(),
    )


def _team_of(old: Visit, shaped: Visit, start: Minute) -> Team:
    """Who is asked first: a coordinator's choice, then the usual team, then whoever was going."""
    if shaped.arranged and shaped.arranged.team:
        return shaped.arranged.team
    at_its_time = start in (shaped.usual_start, shaped.arranged_start)
    if at_its_time and any(shaped.usual_team):
        return shaped.usual_team
    return shaped.team if start == old.start else (None,) * len(shaped.team)

"""The rolling horizon: opening an agency, and what each new day brings."""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

from daemon.handlers.admission import depart
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.dated_visits import lay_out
from daemon.scheduling.guards import Guard
from daemon.scheduling.placement import amend, openings, place_batch, queued, use_room
from domain.agency import Need, Patient
from domain.events import Advance
from domain.orders import spread, weekly_visits
from domain.standing_week import bookings, care_ends, stand_ins
from domain.state import DAYS_REMEMBERED, ONLY, Departure, State
from domain.wall_time import DAY, date_of, day_of, instant_of, shifted, week_start

HORIZON_DAYS = 28
LONGEST_CATCH_UP = 53 * 7
DEPARTURES_KEPT = timedelta(days=30)


def advance_due(state: State, now: datetime) -> bool:
    return state.progress.advanced != state.today(now)


def midnights(state: State, since: datetime, until: datetime) -> list[datetime]:
    """The beginnings of the agency's days after `since`, through `until`."""
    first, last = (day_of(instant.astimezone(state.zone).date()) for instant in (since, until))
    return [instant_of(day * DAY, state.zone).astimezone(UTC) for day in range(first + 1, last + 1)]


def advance_event(state: State, now: datetime) -> Advance:
    return Advance(id=f"advance:{state.today(now)}")


def advance(turn: DecisionContext, _: Advance) -> None:
    """Runs once a day; after downtime, one run makes up for all the days that were missed."""
    state, before = turn.state, turn.state.progress
    extend_horizon(turn)
    since = day_of(state.progress.advanced or turn.today) * DAY
    had_cover = {
        v.patient
        for c in state.caregivers
        for v in state.exceptions(c, since)
        if v.start <= turn.minute
    }
    patients = dict(state.patients)
    for name in sorted(patients):
        _new_day_for(turn, patients[name], had_cover)
    forgotten = (day_of(turn.today) - DAYS_REMEMBERED) * DAY
    for name, absences in list(state.absences.items()):
        state.put("absences", name, tuple(a for a in absences if a.end > forgotten) or None)
    for name, departure in list(state.departures.items()):
        left = max(turn.date_at(departure.at), departure.last_day or date.min)
        if name not in state.patients and left + DEPARTURES_KEPT < turn.today:
            state.put("departure", name, None)
    state.put("progress", ONLY, replace(state.progress, advanced=turn.today))
    # Time alone makes no room. It comes from an end of care, or from a date coming into view.
    new_week = state.progress.horizon != before.horizon or before.advanced is None
    if new_week or patients != state.patients or len(openings(turn, [turn.tomorrow])) > 1:
        use_room(turn)
    if turn.policy.batch_is_due(before.advanced, turn.today):
        place_batch(turn)


def extend_horizon(turn: DecisionContext) -> None:
    """The horizon grows by whole weeks, since weekly hours can only be judged on those."""
    state, today = turn.state, day_of(turn.today)
    past = week_start(today + HORIZON_DAYS - 1, state.settings.week_starts) + 7
    days = range(max(day_of(state.progress.horizon) + 1, past - LONGEST_CATCH_UP), past)
    if not days:
        return
    # Only someone with an exception near the new days can be unable to do as promised.
    reach = max((c.max_days_in_row or 0 for c in state.caregivers.values()), default=0)
    since = (days.start - max(reach + 1, 7)) * DAY
    odd = [visit for name in state.caregivers for visit in state.exceptions(name, since)]
    away = (name for name in state.caregivers if _comes_or_goes(state, name, since))
    guard = Guard(
        turn,
        [*away, *(name for v in odd for name in v.caregivers)],
        (v.patient for v in odd),
        (days[0], days[-1]),
    )
    state.put("progress", ONLY, replace(state.progress, horizon=date_of(past - 1)))
    made = {
        key for name in sorted(state.patients) for key in lay_out(turn, state.patients[name], days)
    }
    for key in made:
        visit = state.visits[key]
        if visit.start <= turn.minute and not visit.cancelled:
            absent = {
                c
                for c in visit.caregivers
                for a in state.absences.get(c, ())
                if a.start < visit.end and visit.start < a.end
            }
            turn.put_visit(visit.without(absent, turn.minute))
    guard.mend(made, keep_promises=True)


def _comes_or_goes(state: State, name: str, since: int) -> bool:
    """Whether the caregiver begins, ends, is away or takes on a patient from `since` on."""
    caregiver, terms = state.caregivers[name], (b.assignment for b in state.caseload(name))
    return (
        bool(caregiver.first_day or caregiver.last_day)
        or any(absence.end > since for absence in state.absences.get(name, ()))
        or any(term.first_day and day_of(term.first_day) * DAY >= since for term in terms)
    )


def _new_day_for(turn: DecisionContext, old: Patient, had_cover: set[str]) -> None:
    state, today = turn.state, turn.today
    dated = any(n.order or n.last_day or any(a.last_day for a in n.assignments) for n in old.needs)
    if not (dated or old.last_day or old.hold or old.id in had_cover):
        return
    needs = tuple(_tapered(turn, need) for need in old.needs if not _is_over(turn, old, need))
    if not needs:
        ended = Departure(at=turn.now, planned_last_day=shifted(today, -1))
        depart(turn, old, state.departures.get(old.id, ended))
        return
    needs = tuple(
        n.assigned(a for a in n.assignments if (a.last_day or today) >= today) for n in needs
    )
    past = (v for v in state.visits_of(old.id) if v.start <= turn.minute and v.team != v.usual_team)
    met = tuple(dict.fromkeys([*old.stand_ins, *stand_ins(past, state.caregivers)]))
    patient, hold = replace(old, needs=needs, stand_ins=met), old.hold
    if hold and hold.resumes and turn.date_at(hold.resumes) < today:
        patient = replace(patient, hold=None)
    elif hold and hold.kept_until < today and hold.since <= turn.now:
        back = hold.resumes and turn.date_at(hold.resumes)
        if not back or any(
            (b.assignment.first_day or today) < back > today for b in bookings([patient])
        ):
            had_place = any(need.assignments for need in needs)
            patient = replace(patient.unassigned(), displaced=old.displaced or had_place)
            patient = queued(turn, replace(patient, first_day=back)) if back else patient
    if patient.needs != old.needs:
        amend(turn, patient)
    elif patient != old:
        turn.put_patient(patient)


def _is_over(turn: DecisionContext, patient: Patient, need: Need) -> bool:
    ends = [care_ends(patient, need, None, turn.state.settings.week_starts)]
    ends += [assignment.last_day for assignment in need.assignments[-1:]]
    return any(end and end < turn.today for end in ends)


def _tapered(turn: DecisionContext, need: Need) -> Need:
    """Give up the days that the rest of an order no longer uses."""
    if not (need.order and need.order_start):
        return need
    first_weekday = turn.state.settings.week_starts
    this_week = week_start(day_of(turn.today), first_weekday)
    done = (this_week - week_start(day_of(need.order_start), first_weekday)) // 7
    left = weekly_visits(need.order)[max(done, 0) :]
    if not 0 < max(left, default=0) < need.days_a_week:
        return need
    fewer = need.assigned(replace(a, days=spread(a.days, max(left))) for a in need.assignments)
    return replace(fewer, per_week=max(left))

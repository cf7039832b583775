"""A coordinator's word on single visits: a time, a length, a team, or two that change places."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from daemon.errors import EventRejected, reason_for, rejection
from daemon.handlers.named_visits import changeable_visit, require_care_at
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.cover import cover_all
from daemon.scheduling.guards import Guard
from daemon.scheduling.holidays import held_on_its_holiday
from daemon.scheduling.horizon import look_ahead
from domain.events import CoverVisit, MoveVisit, SwapVisits
from domain.rules.check_dated import days_of
from domain.violations import Violation
from domain.visits import Arrangement, Visit
from domain.wall_time import Minute, day_of

DAYS_CHECKED_AROUND = 15
"""Beyond the horizon, a choice is checked against this many days on either side of it."""


class _Choice(NamedTuple):
    """What a coordinator has said about a visit this time. What she said before still holds."""

    visit: Visit
    start: Minute | None = None
    team: tuple[str, ...] | None = None
    minutes: int | None = None


def move(context: DecisionContext, event: MoveVisit) -> None:
    """Give a visit the time, the length and perhaps the team that a coordinator has chosen."""
    visit = changeable_visit(context, event.visit, missed_too=event.start is not None)
    start = context.minute_at(event.start) if event.start else None
    _arrange(context, [_Choice(visit, start, event.caregivers, event.minutes)], event.force)


def cover_by_hand(context: DecisionContext, event: CoverVisit) -> None:
    """Give a visit the team that a coordinator has chosen."""
    visit = changeable_visit(context, event.visit)
    _arrange(context, [_Choice(visit, team=event.caregivers)], event.force)


def swap(context: DecisionContext, event: SwapVisits) -> None:
    """Have two visits change places. Only the result is checked, not the way there."""
    one, other = (changeable_visit(context, wanted_id) for wanted_id in event.visits)
    new_times = event.exchange != "caregivers" and one.start != other.start
    new_teams = event.exchange != "times" and one.team != other.team
    if new_teams and (one.open_seats or other.open_seats):
        raise rejection("team_size", "visits: an uncovered visit has no caregivers to exchange")
    if not (new_times or new_teams):
        return
    choices = [
        _Choice(
            visit, partner.start if new_times else None, partner.caregivers if new_teams else None
        )
        for visit, partner in ((one, other), (other, one))
    ]
    _arrange(context, choices, event.force)


def _arrange(context: DecisionContext, choices: Sequence[_Choice], force: bool) -> None:
    """Rejects with each rule that the choices break. If forced, those stand as conflicts."""
    visits = [held_on_its_holiday(context.state, _as_chosen(context, own)) for own in choices]
    broken = _broken_by(context, visits)
    if broken and not force:
        raise EventRejected(*map(reason_for, broken))
    for visit in visits:
        context.put_visit(_with_forced(visit, broken))
        context.arranged_now.add(visit.id)
    cover_all(context)


def _as_chosen(context: DecisionContext, choice: _Choice) -> Visit:
    visit = choice.visit
    patient = context.patient(visit.patient)
    said = visit.arranged or Arrangement()
    if choice.start is not None:
        require_care_at(context, patient, choice.start, "start")
        said = replace(said, start=choice.start)
        visit = replace(visit, start=choice.start)
    if choice.minutes:
        said = replace(said, minutes=choice.minutes)
    if choice.team:
        for caregiver_id in choice.team:
            context.caregiver(caregiver_id)
        if len(choice.team) != len(visit.team):
            raise rejection("team_size", f"caregivers: the visit needs {len(visit.team)}")
        said = replace(said, team=choice.team)

    plan = patient.on(visit.date)
    need = plan.need(visit.need)
    if need is None or need.caregivers_needed != len(visit.team):
        raise rejection("care_ended", "start: the patient's plan has no such visit on that day")
    return replace(
        visit,
        place=plan.place,
        minutes=said.minutes or (visit.minutes if visit.urgent else need.minutes),
        team=choice.team or visit.team,
        arranged=said,
        reasons=(),
    )


def _broken_by(context: DecisionContext, visits: list[Visit]) -> list[Violation]:
    """Beyond the horizon, they are checked against the visits that those weeks will have."""
    state = context.state
    caregiver_ids = {member for visit in visits for member in visit.caregivers}
    patient_ids = {visit.patient for visit in visits}
    neighbours = patient_ids.union(*(state.patients_of.get(key, ()) for key in caregiver_ids))
    with state.draft():
        for visit in visits:
            days = days_of([visit])
            for day in days if days and days.last > day_of(state.progress.horizon) else ():
                first, last = day - DAYS_CHECKED_AROUND, day + DAYS_CHECKED_AROUND
                look_ahead(context, first, last, neighbours)
        guard = Guard(context, caregiver_ids, patient_ids)
        for visit in visits:
            context.put_visit(visit)
        return guard.broken()


def _with_forced(visit: Visit, broken: list[Violation]) -> Visit:
    """A visit that breaks a rule keeps its time too, since no solver could give it another."""
    codes = {violation.code for violation in broken if visit.id in violation.visits}
    if visit.arranged is None or not codes:
        return visit
    forced = tuple(sorted(codes.union(visit.arranged.forced)))
    return replace(visit, arranged=replace(visit.arranged, start=visit.start, forced=forced))

"""Puts a chain on the calendar, and turns one into the steps that a coordinator sees, and back."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta, timezone

from daemon.errors import EventRejected
from daemon.scheduling.cancellations import cause_at
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.guards import put_if_sound
from domain.agency import Retiming
from domain.reasons import ChainStep, Reason, TeamAndTime
from domain.rules.retiming import changed_as_cover_may
from domain.state import State
from domain.violations import Violation, when
from domain.visits import BeforeChain, Visit
from domain.wall_time import DAY, Day, Minute, instant_of

STALE = "stale_chain"


def put_chain(
    context: DecisionContext,
    visits: Sequence[Visit],
    as_they_were: Mapping[str, Visit],
    rule: Retiming,
) -> list[Violation]:
    """Store one day's chain, unless that breaks a rule. Returns what it would break."""
    if not visits:
        return []
    broken: list[Violation] = []
    for visit in visits:
        patient = context.state.patients[visit.patient].on(visit.date)
        was = as_they_were[visit.id]
        broken += changed_as_cover_may(patient, was, visit, rule, context.minute)
    number = _next_number(context.state, visits)
    noted = [_noting(visit, as_they_were[visit.id], number) for visit in visits]
    return broken or put_if_sound(context, noted)


def _next_number(state: State, visits: Sequence[Visit]) -> int:
    """Higher than that of any chain which the caregivers in this one have a part in that day."""
    midnight = max(visit.day for visit in visits) * DAY
    members = {member for visit in visits for member in (*visit.team, *visit.usual_team) if member}
    theirs = (own for key in members for own in state.diary(key, midnight, midnight + DAY))
    return 1 + max((before.chain for own in theirs for before in own.before_chains), default=0)


def _noting(visit: Visit, was: Visit, number: int) -> Visit:
    if visit == was:
        return visit
    before = BeforeChain(chain=number, start=was.start, team=was.team)
    return replace(visit, before_chains=(*was.before_chains, before))


def steps_of(state: State, visits: Sequence[Visit]) -> tuple[ChainStep, ...]:
    """The steps that lead from the state to these visits."""
    steps = []
    for visit in visits:
        present = state.visits[visit.id]
        was = TeamAndTime(caregivers=present.caregivers, start=_instant(state, present.start))
        step = ChainStep(
            visit=visit.id,
            patient=visit.patient,
            caregivers=visit.caregivers,
            start=_instant(state, visit.start),
            was=was,
        )
        steps.append(step)
    return tuple(steps)


def _instant(state: State, minute: Minute) -> datetime:
    """With a plain offset, as it will have once it has been stored and read again."""
    instant = instant_of(minute, state.zone)
    return instant.astimezone(timezone(instant.utcoffset() or timedelta()))


def chain_rule(state: State) -> Retiming:
    """For a chain that a coordinator accepts: the agency's limit and notice hold for it too."""
    return replace(state.settings.retiming or Retiming(), cover=True, reassign=True)


def take_steps(context: DecisionContext, visit_id: str, steps: Sequence[ChainStep]) -> None:
    """Cover a visit by these steps. Rejects them, and changes nothing, unless all still hold."""
    state = context.state
    day = state.visits[visit_id].day
    visits = [_after(context, step, day) for step in steps]
    if any(visit.id == visit_id and visit.open_seats for visit in visits):
        raise _stale("it leaves the visit uncovered")
    if broken := put_chain(context, visits, state.visits, chain_rule(state)):
        raise _stale(broken[0].text, broken[0].patient)


def _after(context: DecisionContext, step: ChainStep, day: Day) -> Visit:
    state = context.state
    visit = state.visits.get(step.visit)
    if visit is None or visit.cancelled:
        raise _stale("one of its visits is cancelled or unknown")
    subject = f"{visit.patient}, {when(visit.start)}"
    if TeamAndTime(caregivers=visit.caregivers, start=_instant(state, visit.start)) != step.was:
        raise _stale(f"{subject}: has changed since the chain was found", visit.patient)
    start = visit.start if step.start == step.was.start else context.minute_at(step.start)
    if min(start, visit.start) <= context.minute:
        raise _stale(f"{subject}: its time has passed", visit.patient)
    is_off = cause_at(state, state.patients[visit.patient], start)
    if is_off or not start // DAY == visit.day == day:
        raise _stale(f"{subject}: cannot take place at {when(start)} in this chain", visit.patient)
    if unknown := [member for member in step.caregivers if member not in state.caregivers]:
        raise _stale(f'the agency has no caregiver "{unknown[0]}"')
    if len(step.caregivers) == len(visit.team):
        return replace(visit, start=start, team=step.caregivers, reasons=())
    if not step.caregivers or len(step.caregivers) != len(visit.caregivers):
        raise _stale(f"{subject}: needs {len(visit.team)} caregiver(s)", visit.patient)
    members = iter(step.caregivers)
    return replace(visit, start=start, team=tuple(own and next(members) for own in visit.team))


def _stale(why: str, patient_id: str | None = None) -> EventRejected:
    text = f"chain: it does not fit the schedule as it is now, so nothing was changed ({why})"
    return EventRejected(Reason(code=STALE, text=text, patient=patient_id))

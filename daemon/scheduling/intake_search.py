"""Looks for places for many patients of an intake at once. It changes nothing.

The search is kept apart from the steps that book what it finds, so that it can take its time on a
copy of the state while other events are decided.
"""

import threading
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from daemon.policy import Policy
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.intake import standing
from daemon.scheduling.placement import Placing, fill_what_is_left, has_a_cause, why_waiting
from daemon.scheduling.waiting_list import displaced_in_turn
from domain.decisions import Solve
from domain.events import IntakeFinding
from domain.patients import Patient
from domain.state import State
from solvers.admission.intake import MOST_SEATS
from solvers.deadline import Deadline

SEATS_A_SEARCH = MOST_SEATS
"""As many as one model holds. Starts that are fixed in several searches leave gaps between them."""
SEATS_A_TIME_LIMIT = 1_000
"""A search for more gets more time, in proportion."""
SHARE_IN_ORDER = 0.75
"""The rest of a search is for those who have been untried longest, so that none is for ever."""
VISITS_A_STEP = 150
"""A step books about so many weekly visits, which bounds how long another event waits for it."""


class Searched(NamedTuple):
    """The findings for each step in turn, and what the search has to report."""

    steps: list[tuple[IntakeFinding, ...]]
    offers: int
    solves: tuple[Solve, ...] = ()


def search_intake(
    state: State, now: datetime, policy: Policy, called_off: threading.Event | None = None
) -> Searched:
    """Try the intake's next patients. Use nothing of a search that has been called off."""
    now = max(now, state.progress.now)
    applicants = next_to_try(state)
    seconds = policy.time_limit * max(time_limits_for(applicants), 1)
    # A solve gets half of the time that is left, and the first is to have all of these seconds.
    unhurried = replace(policy, time_limit=2 * seconds)
    with state.draft():
        context = DecisionContext(
            state, unhurried, now, happened_at=now, called_off=called_off, is_thorough=True
        )
        places = _places(context, applicants)
        placed = {patient.id for finding in places for patient in finding.placed}
        refusals = _refusals(context, [one for one in applicants if one.id not in placed])
    findings = sorted([*places, *refusals], key=lambda found: not found.applicants[0].displaced)
    return Searched(_in_steps(findings), _offers(state), tuple(context.solves))


def without_search(state: State) -> Searched:
    """For a search that has failed: each of its patients is tried in a step of their own."""
    steps = [(IntakeFinding(applicants=(patient,)),) for patient in next_to_try(state)]
    return Searched([*steps] or [()], _offers(state))


def next_to_try(state: State) -> list[Patient]:
    """In the order of the waiting list."""
    untried = [patient for patient in state.waiting_list() if patient.id in state.untried]
    in_order = sorted(untried, key=standing)
    chosen = _first(in_order, SHARE_IN_ORDER * SEATS_A_SEARCH)
    others = sorted(in_order[len(chosen) :], key=lambda patient: state.untried[patient.id].since)
    chosen_ids = {patient.id for patient in _first([*chosen, *others], SEATS_A_SEARCH)}
    return [patient for patient in untried if patient.id in chosen_ids]


def time_limits_for(patients: Iterable[Patient]) -> float:
    """How many times the time limit a search for them is worth."""
    return sum(map(_open_seats, patients)) / SEATS_A_TIME_LIMIT


def _first(patients: Iterable[Patient], seats: float) -> list[Patient]:
    """As many as have no more open seats than this between them, and at least one."""
    first: list[Patient] = []
    for patient in patients:
        seats -= _open_seats(patient)
        if first and seats < 0:
            break
        first.append(patient)
    return first


def _open_seats(patient: Patient) -> int:
    needs = (need for plan in patient.plans for need in plan.needs)
    return sum(need.caregivers_needed for need in needs if need.unplaced)


def _offers(state: State) -> int:
    return state.intake.offers if state.intake else 0


def _places(context: DecisionContext, applicants: Sequence[Patient]) -> list[IntakeFinding]:
    """The displaced go first, as they do in a single decision."""
    state = context.state
    displaced = [patient for patient in applicants if patient.displaced]
    others = [patient for patient in applicants if not patient.displaced]
    freed = state.intake.freed if state.intake and not displaced else None
    findings = []
    for group in (*displaced_in_turn(displaced), others):
        as_they_are = [state.patients[patient.id] for patient in group]
        placing = Placing(context, as_they_are, context.tomorrow, freed)
        placing.try_all()
        findings += placing.findings
        for patient in group:
            fill_what_is_left(context, patient.id, context.tomorrow)
    return findings


def _refusals(context: DecisionContext, refused: Sequence[Patient]) -> list[IntakeFinding]:
    """One who was placed share by share has no reasons, and so is tried in their step."""
    state = context.state
    waiting = filter(state.is_waiting, (state.patients[patient.id] for patient in refused))
    untold = [one for one in waiting if not has_a_cause(state, one)]
    deadline = Deadline(context.policy.time_limit, context.called_off)
    reasons = state.refusals | why_waiting(
        context, untold, context.tomorrow, deadline, ruled_out=True
    )
    return [IntakeFinding(applicants=(one,), reasons=reasons.get(one.id, ())) for one in refused]


def _in_steps(findings: Sequence[IntakeFinding]) -> list[tuple[IntakeFinding, ...]]:
    """There is at least one, since it takes a step to end an intake."""
    steps: list[list[IntakeFinding]] = [[]]
    visits = 0
    for finding in findings:
        if visits >= VISITS_A_STEP:
            steps.append([])
            visits = 0
        steps[-1].append(finding)
        visits += max(sum(_weekly_visits(finding)), 1)
    return [tuple(step) for step in steps]


def _weekly_visits(finding: IntakeFinding) -> Iterator[int]:
    """Of each need whose visits the finding's step may have to write."""
    with_visits = (patient for patient in finding.applicants if patient.has_assignments)
    for patient in (*finding.placed, *finding.moved, *with_visits):
        for need in patient.needs:
            yield need.days_a_week * need.caregivers_needed

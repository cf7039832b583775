"""Tells a coordinator which chain would cover a visit, where the daemon may not make it itself."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from daemon.errors import EventRejected
from daemon.scheduling.chain_request import chain_request
from daemon.scheduling.chain_steps import chain_rule, steps_of, take_steps
from daemon.scheduling.context import DecisionContext, Solved
from daemon.scheduling.holidays import must_leave_its_day
from domain.reasons import ChainStep, Reason
from domain.visits import Visit
from domain.wall_time import DAY, clock_text, day_of
from solvers.cover.chains.solve import GLANCE, cover_each
from solvers.deadline import Deadline
from solvers.search.budget import Budget

MOST_OFFERS = 12
MOST_DAYS = 2
"""One decision looks for the chains of only so many visits, the soonest, on so many days."""
COLLEAGUES_FOR_OFFERS = 16
MOST_STEPS_NAMED = 6


def still_holds(context: DecisionContext, visit_id: str, steps: Sequence[ChainStep]) -> bool:
    with context.state.draft():
        try:
            take_steps(context, visit_id, steps)
        except EventRejected:
            return False
    return True


def offer_chains(context: DecisionContext, visits: Sequence[Visit]) -> None:
    """Add a chain to the reasons of those uncovered visits for which a short search finds one."""
    state = context.state
    in_view = [
        visit
        for visit in visits
        if visit.day <= day_of(state.progress.horizon) and not must_leave_its_day(state, visit)
    ]
    by_day = defaultdict(list)
    for visit in sorted(in_view, key=lambda visit: (visit.start, visit.id))[:MOST_OFFERS]:
        by_day[visit.day].append(visit)
    deadline = context.budget().deadline
    for own in list(by_day.values())[:MOST_DAYS]:
        for reason in context.solve("cover", partial(_attempt, context, own, deadline)):
            visit = state.visits[reason.visit or ""]
            context.put_visit(replace(visit, reasons=(*visit.reasons, reason)))


def _attempt(
    context: DecisionContext, visits: list[Visit], deadline: Deadline, greedy: bool, _: Budget
) -> Solved[list[Reason]]:
    """The fallback offers nothing."""
    return Solved([] if greedy else list(_offers(context, visits, deadline)), gap=0)


def _offers(context: DecisionContext, visits: list[Visit], deadline: Deadline) -> Iterator[Reason]:
    """Each has passed the very checks that accepting it takes."""
    state = context.state
    rule = chain_rule(state)
    request = chain_request(context, visits, visits[0].day, rule, COLLEAGUES_FOR_OFFERS)
    found = cover_each(request, GLANCE, context.policy.seed, deadline) if request else ()
    for visit_id, chain in found:
        chain.sort(key=lambda own: (own.id != visit_id, own.start, own.id))
        steps = steps_of(state, chain)
        if still_holds(context, visit_id, steps):
            yield Reason(
                code="chain",
                text=_in_words(context, chain),
                caregivers=tuple(dict.fromkeys(key for own in chain for key in own.caregivers)),
                patient=chain[0].patient,
                need=chain[0].need,
                visit=visit_id,
                chain=steps,
            )


def _in_words(context: DecisionContext, chain: list[Visit]) -> str:
    covered, *others = chain
    text = f"{_team(covered)} could go at {_time(covered)}"
    changes = [_change(context.state.visits[visit.id], visit) for visit in others]
    if len(changes) > MOST_STEPS_NAMED + 1:
        changes[MOST_STEPS_NAMED:] = [f"{len(changes) - MOST_STEPS_NAMED} more visits change"]
    return f"{text}, if {'; '.join(changes)}" if changes else text


def _change(was: Visit, visit: Visit) -> str:
    parts = []
    if visit.team != was.team:
        parts.append(f"goes from {_team(was)} to {_team(visit)}")
    if visit.start != was.start:
        parts.append(f"moves to {_time(visit)}")
    return f"the visit to {visit.patient} at {_time(was)} {' and '.join(parts)}"


def _team(visit: Visit) -> str:
    return " and ".join(visit.caregivers)


def _time(visit: Visit) -> str:
    return clock_text(visit.start % DAY)

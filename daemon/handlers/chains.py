"""A coordinator has an uncovered visit covered by a chain."""

from functools import partial

from daemon.errors import BrokenRule, rejection
from daemon.handlers.named_visits import changeable_visit
from daemon.scheduling.chain_request import chain_request
from daemon.scheduling.chain_steps import STALE, chain_rule, put_chain, take_steps
from daemon.scheduling.context import DecisionContext, Solved
from domain.events import CoverByChain
from domain.visits import Visit
from domain.wall_time import day_of
from solvers.cover.chains.solve import THOROUGH, cover_together
from solvers.search.budget import Budget


def cover_by_chain(context: DecisionContext, event: CoverByChain) -> None:
    """Make the chain that was offered, whole or not at all; or else the best that can be found."""
    state = context.state
    visit = changeable_visit(context, event.visit)
    if not visit.open_seats:
        code = STALE if event.chain else "not_uncovered"
        raise rejection(code, "visit: it is not uncovered, so nothing was changed")
    if visit.day > day_of(state.progress.horizon):
        raise rejection("out_of_range", "visit: it lies beyond the horizon")
    if event.chain:
        take_steps(context, visit.id, event.chain)
    else:
        context.solve("cover", partial(_attempt, context, visit))
    if visit.id in state.uncovered:
        raise rejection("no_chain", "visit: no chain was found that covers it on its day")


def _attempt(context: DecisionContext, visit: Visit, greedy: bool, budget: Budget) -> Solved[None]:
    """There is no greedy way to make a chain, so the fallback changes nothing."""
    state = context.state
    rule = chain_rule(state)
    request = None if greedy else chain_request(context, [visit], visit.day, rule)
    if request is None:
        return Solved(None, gap=0)
    found = cover_together(request, THOROUGH, context.policy.seed, budget.deadline)
    if broken := put_chain(context, found.visits, state.visits, rule):
        raise BrokenRule(broken)
    return Solved(None, found.gap)

"""After any event: unwinds the chains that it has made needless, and renews the offers."""

from dataclasses import replace

from daemon.scheduling.chain_offers import offer_chains, still_holds
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.unwinding import unwind_chains
from domain.state import Difference
from domain.visits import Visit
from domain.wall_time import Day

_BEARING_ON_ANY_DAY = frozenset({"settings", "travel", "caregiver", "absences", "patient"})
"""Records whose change can spoil an offer, though no visit of its day changes."""


def tend_chains(context: DecisionContext, differences: list[Difference]) -> bool:
    """`differences` are the event's changes. Says whether there may be more now."""
    state = context.state
    edition = state.edition
    changed = [(old, new) for kind, _, old, new in differences if kind == "visit" and new]
    for _, visit in changed:
        if visit.before_chains and visit.as_promised:
            context.put_visit(replace(visit, before_chains=()))
    with_room = {old.day for old, new in changed if old and _leaves_room(old, new)}
    just_chained = {new.day for old, new in changed if _has_a_new_chain(old, new)}
    if days := with_room - just_chained:
        unwind_chains(context, days)
    if state.uncovered:
        touched = {visit.day for both in changed for visit in both if visit}
        is_about_more = any(kind in _BEARING_ON_ANY_DAY for kind, *_ in differences)
        lost = [new.id for old, new in changed if _is_newly_uncovered(old, new)]
        _renew_offers(context, lost, None if is_about_more else touched)
    return state.edition != edition


def _leaves_room(old: Visit, new: Visit) -> bool:
    if old.cancelled or not old.caregivers:
        return False
    was = (old.start, old.minutes, old.place, old.team)
    return bool(new.cancelled) or was != (new.start, new.minutes, new.place, new.team)


def _has_a_new_chain(old: Visit | None, new: Visit) -> bool:
    return len(new.before_chains) > len(old.before_chains if old else ())


def _is_newly_uncovered(old: Visit | None, new: Visit) -> bool:
    if new.status != "uncovered":
        return False
    return old is None or bool(old.cancelled) or (old.start, old.team) != (new.start, new.team)


def _renew_offers(context: DecisionContext, lost_ids: list[str], days: set[Day] | None) -> None:
    """Offers on these days that no longer hold are sought again. None stands for all days."""
    state = context.state
    rule = state.settings.retiming
    makes_its_own = bool(rule and rule.reassign)
    wanting = set(lost_ids)
    for visit in context.not_begun(state.uncovered.values()):
        steps = visit.offered_chain
        if steps is None or not (days is None or visit.day in days):
            continue
        if not makes_its_own and still_holds(context, visit.id, steps):
            wanting.discard(visit.id)
        else:
            context.put_visit(visit.without_offer())
            wanting.add(visit.id)
    if context.policy.offers_chains and not makes_its_own:
        visits = (state.uncovered[key] for key in wanting if key in state.uncovered)
        offer_chains(context, context.not_begun(visits))

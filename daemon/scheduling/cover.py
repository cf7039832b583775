"""Finds cover for uncovered visits, week by week, and hands it back when it is not needed."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from functools import partial

from daemon.scheduling.context import DecisionContext, Solved
from daemon.scheduling.cover_request import cover_request
from daemon.scheduling.cover_retiming import cover_by_retiming
from daemon.scheduling.guards import put_if_sound, put_verified
from domain.visits import Visit
from domain.wall_time import DAY, Day, day_of, week_start
from solvers.cover.explain import explain_uncovered
from solvers.cover.large_agency import cover_at_any_size
from solvers.cover.request import CoverRequest
from solvers.search.budget import Budget
from solvers.search.solve import SearchParams


def cover_new(context: DecisionContext) -> None:
    """Try the visits that this decision has left uncovered. Only they have no reasons yet."""
    uncovered = context.state.uncovered.values()
    _cover(context, [visit.id for visit in uncovered if not visit.reasons])


def cover_all(context: DecisionContext, freed: Collection[str] | None = None) -> None:
    """Try every uncovered visit again. `freed` says that only these caregivers have more room."""
    visits = context.not_begun(context.state.uncovered.values())
    # A visit that is new, or lacks several caregivers, may need others besides the freed ones.
    only_freed_can_help = all(visit.reasons and len(visit.open_seats) == 1 for visit in visits)
    _cover(context, [visit.id for visit in visits], freed if only_freed_can_help else None)


def _cover(
    context: DecisionContext, visit_ids: list[str], asked: Collection[str] | None = None
) -> None:
    """Look for stand-ins; then for some who could go if others were retimed; then say why not."""
    visits = context.state.visits
    for request in _weekly_requests(context, visit_ids, asked):
        context.solve("cover", partial(_attempt, context, request))
    cover_by_retiming(context, visit_ids, asked)
    unexplained = [visit_id for visit_id in visit_ids if not visits[visit_id].reasons]
    for request in _weekly_requests(context, unexplained):
        for visit_id, reasons in explain_uncovered(request).items():
            context.put_visit(replace(visits[visit_id], reasons=reasons))


def _attempt(
    context: DecisionContext, request: CoverRequest, greedy: bool, budget: Budget
) -> Solved[None]:
    params = SearchParams(method="greedy" if greedy else "auto", seed=context.policy.seed)
    covered = cover_at_any_size(request, params, budget)
    put_verified(context, covered.visits)
    return Solved(None, gap=covered.bound - len(covered.visits))


def _weekly_requests(
    context: DecisionContext, visit_ids: Iterable[str], asked: Collection[str] | None = None
) -> Iterator[CoverRequest]:
    """A request for each week, with the visits that the weeks before it have left uncovered."""
    state = context.state

    def still_uncovered(wanted: Iterable[str]) -> list[Visit]:
        return [state.uncovered[visit_id] for visit_id in wanted if visit_id in state.uncovered]

    ids_by_week = defaultdict(list)
    for visit in context.not_begun(still_uncovered(visit_ids)):
        for week in _weeks_of(context, visit):
            ids_by_week[week].append(visit.id)
    for week, own_ids in sorted(ids_by_week.items()):
        visits = still_uncovered(own_ids)
        if visits and week <= day_of(state.progress.horizon):
            visits.sort(key=lambda visit: (visit.patient, visit.start, visit.id))
            yield cover_request(context, visits, week, asked)


def _weeks_of(context: DecisionContext, visit: Visit) -> Iterable[Day]:
    """The first day of each week in which the visit may fall. An urgent one may have two."""
    opens, closes = visit.window or (visit.start, visit.start + 1)
    first_day = max(opens // DAY, day_of(context.today))
    last_day = (closes - 1) // DAY
    return range(week_start(first_day, context.state.settings.week_starts), last_day + 1, 7)


def hand_back(context: DecisionContext, caregiver_id: str) -> None:
    """Give a caregiver who is back their own visits again, wherever the rules allow."""
    handed_back = [
        _with_usual_caregiver(visit, caregiver_id)
        for visit in context.not_begun(context.state.diary(caregiver_id))
        if caregiver_id not in visit.team and not visit.by_hand
        if visit.usual_start > context.minute
    ]
    broken_together = put_if_sound(context, handed_back)
    if broken_together:
        for visit in handed_back:
            put_if_sound(context, [visit])


def _with_usual_caregiver(visit: Visit, caregiver_id: str) -> Visit:
    seats = zip(visit.usual_team, visit.team, strict=True)
    team = tuple(usual if usual == caregiver_id else member for usual, member in seats)
    return replace(visit, team=team, start=visit.usual_start, reasons=())

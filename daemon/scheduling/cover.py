"""Finds cover for uncovered visits, week by week, and hands it back when it is not needed."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from functools import partial

from daemon.scheduling.context import DecisionContext, Solved
from daemon.scheduling.cover_request import cover_request
from daemon.scheduling.cover_retiming import cover_by_retiming
from daemon.scheduling.guards import put_verified
from daemon.scheduling.hand_back import return_essential_visits
from daemon.scheduling.holidays import HOLIDAY, holiday_reasons, must_leave_its_day, need_of
from domain.reasons import NOT_REACHED, Reason
from domain.state import State
from domain.visits import Visit
from domain.wall_time import DAY, Day, day_of, week_start
from solvers.cover.explain import explain_uncovered
from solvers.cover.large_agency import cover_at_any_size
from solvers.cover.parts import in_parts
from solvers.cover.request import CoverRequest
from solvers.deadline import Deadline
from solvers.search.budget import Budget
from solvers.search.solve import SearchParams

SEARCH_SHARE = 0.7
"""A week is begun only within this share of the time that is left, so that it ends in time."""


def cover_new(context: DecisionContext) -> None:
    """Try the visits that this decision has left uncovered."""
    uncovered = context.state.uncovered
    _cover(context, [visit_id for visit_id in uncovered if visit_id in context.needing_cover])


def cover_all(context: DecisionContext, freed: Collection[str] | None = None) -> None:
    """Try every uncovered visit again. `freed` says that only these caregivers have more room."""
    return_essential_visits(context)
    visits = context.not_begun(context.state.uncovered.values())
    # A visit that is new, or lacks several caregivers, may need others besides the freed ones.
    only_freed_can_help = all(
        visit.id not in context.needing_cover and len(visit.open_seats) == 1 for visit in visits
    )
    _cover(context, [visit.id for visit in visits], freed if only_freed_can_help else None)


def has_unreached_visits(context: DecisionContext) -> bool:
    """Whether the time limit has left any visit uncovered."""
    return any(map(_is_unreached, context.not_begun(context.state.uncovered.values())))


def _is_unreached(visit: Visit) -> bool:
    return any(reason.code == NOT_REACHED for reason in visit.reasons)


def _cover(
    context: DecisionContext, visit_ids: list[str], asked: Collection[str] | None = None
) -> None:
    """Look for stand-ins; then for some who could go if other visits changed; then say why not."""
    lost = [context.state.visits[visit_id] for visit_id in visit_ids]
    deadline = context.time_to_explain().share(SEARCH_SHARE)
    for weeks_of in (_weeks_of, _other_week_of):
        to_try = visit_ids
        while to_try and not deadline.passed:
            for request in _weekly_requests(context, to_try, deadline, asked, weeks_of):
                context.solve("cover", partial(_attempt, context, request))
            to_try = _nights_next_in_line(context.state, to_try)
    cover_by_retiming(context, lost, asked)
    _say_why_not(context, visit_ids)
    context.needing_cover.difference_update(visit_ids)


def _nights_next_in_line(state: State, tried_ids: list[str]) -> list[str]:
    """A solve moves one of a need's nights off a holiday. Once it has, the next may follow."""
    if not state.settings.holidays:
        return []
    tried = [state.visits[visit_id] for visit_id in tried_ids]
    served = {(visit.patient, visit.need) for visit in tried if not visit.open_seats}
    waiting = (visit for visit in tried if _needs_another_night(state, visit))
    return [visit.id for visit in waiting if (visit.patient, visit.need) in served]


def _needs_another_night(state: State, visit: Visit) -> bool:
    need = need_of(state, visit)
    return bool(need and need.overnight) and must_leave_its_day(state, visit)


def _say_why_not(context: DecisionContext, visit_ids: list[str]) -> None:
    state = context.state
    left = context.not_begun(state.uncovered[key] for key in visit_ids if key in state.uncovered)
    unexplained = [visit for visit in left if not _is_explained(state, visit)]
    found: dict[str, tuple[Reason, ...]] = {}
    deadline = context.time_to_explain().share(SEARCH_SHARE)
    for request in _weekly_requests(context, [visit.id for visit in unexplained], deadline):
        found |= explain_uncovered(request)
    for visit in unexplained:
        obstacles = found.get(visit.id) or (_not_tried(state, visit),)
        context.put_visit(replace(visit, reasons=(*holiday_reasons(state, visit), *obstacles)))


def _is_explained(state: State, visit: Visit) -> bool:
    """It has been told what stands in its way, and of its holiday if it has one now."""
    of_a_holiday = [reason for reason in visit.reasons if reason.code == HOLIDAY]
    is_up_to_date = bool(of_a_holiday) == must_leave_its_day(state, visit)
    return is_up_to_date and not _is_unreached(visit) and len(visit.reasons) > len(of_a_holiday)


def _not_tried(state: State, visit: Visit) -> Reason:
    if visit.day > day_of(state.progress.horizon):
        code = "beyond_horizon"
        text = "it lies beyond the horizon, and cover is sought once its week comes into view"
    else:
        code = NOT_REACHED
        text = "the time limit ended the search for cover, which goes on at the start of each day"
    return Reason(code=code, text=text, patient=visit.patient, need=visit.need, visit=visit.id)


def _attempt(
    context: DecisionContext, request: CoverRequest, greedy: bool, budget: Budget
) -> Solved[None]:
    params = SearchParams(method="greedy" if greedy else "auto", seed=context.policy.seed)
    if greedy:
        request = _without_changing_staff(request)
    covered = cover_at_any_size(request, params, budget)
    put_verified(context, covered.visits)
    return Solved(None, gap=covered.bound - len(covered.visits))


def _without_changing_staff(request: CoverRequest) -> CoverRequest:
    """Solvers see terms that change in mid-week only roughly, so a fallback does without them."""
    steady = [caregiver.id for caregiver in request.staff if not caregiver.pending_changes]
    return request.trying_only(set(steady))


def _weeks_of(context: DecisionContext, visit: Visit) -> Iterable[Day]:
    """The first day of each week in which the visit may fall. An urgent one may have two."""
    if _needs_another_night(context.state, visit):
        return [week_start(visit.due_day, context.state.settings.week_starts)]
    opens, closes = visit.window or (visit.start, visit.start + 1)
    first_day = max(opens // DAY, day_of(context.today))
    last_day = (closes - 1) // DAY
    return range(week_start(first_day, context.state.settings.week_starts), last_day + 1, 7)


def _other_week_of(context: DecisionContext, visit: Visit) -> Iterable[Day]:
    """For a visit in the night between two weeks, the week in which it does not start."""
    state = context.state
    need = need_of(state, visit)
    if visit.urgent or need is None or not need.overnight:
        return ()
    evening = need.care_day(visit.start)
    if must_leave_its_day(state, visit):  # it may take the last night of its week
        evening = week_start(visit.due_day, state.settings.week_starts) + 6
    weeks = {week_start(day, state.settings.week_starts) for day in (evening, evening + 1)}
    return weeks.difference(_weeks_of(context, visit))


def _weekly_requests(
    context: DecisionContext,
    visit_ids: Iterable[str],
    deadline: Deadline,
    asked: Collection[str] | None = None,
    weeks_of: Callable[[DecisionContext, Visit], Iterable[Day]] = _weeks_of,
) -> Iterator[CoverRequest]:
    """A request for each week, with the visits that the weeks before it have left uncovered.

    A week that is too large comes in parts. None is begun after the deadline.
    """
    state = context.state

    def still_uncovered(wanted: Iterable[str]) -> list[Visit]:
        return [state.uncovered[visit_id] for visit_id in wanted if visit_id in state.uncovered]

    def request_for(visits: list[Visit], week: Day) -> CoverRequest:
        in_order = sorted(visits, key=lambda visit: (visit.patient, visit.start, visit.id))
        return cover_request(context, in_order, week, asked)

    ids_by_week = defaultdict(list)
    for visit in context.not_begun(still_uncovered(visit_ids)):
        for week in weeks_of(context, visit):
            ids_by_week[week].append(visit.id)
    for week, own_ids in sorted(ids_by_week.items()):
        visits = still_uncovered(own_ids)
        if not visits or week > day_of(state.progress.horizon) or deadline.passed:
            continue
        whole = request_for(visits, week)
        for part in in_parts(whole, context.policy.time_limit):
            if deadline.passed:
                return
            yield whole if len(part) == len(visits) else request_for(part, week)

"""Finds cover for uncovered visits, week by week, and hands it back when it is not needed."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from functools import partial

from daemon.scheduling.context import DecisionContext
from daemon.scheduling.cover_request import cover_request
from daemon.scheduling.cover_retiming import cover_by_retiming
from daemon.scheduling.guards import Guard
from daemon.scheduling.solving import solved
from domain.rules.check_dated import days_of
from domain.visits import Visit
from domain.wall_time import DAY, day_of, week_start
from solvers.cover.explain import explain_uncovered
from solvers.cover.large_agency import cover_at_any_size
from solvers.cover.request import CoverRequest
from solvers.search.budget import Budget
from solvers.search.solve import SearchParams


def cover_all(turn: DecisionContext, freed: Collection[str] | None = None) -> None:
    """Try every uncovered visit again; with `freed`, only those caregivers have more room."""
    visits = turn.ahead(turn.state.uncovered.values())
    tried_singly = all(visit.reasons and len(visit.open_seats) == 1 for visit in visits)
    _cover(turn, [visit.id for visit in visits], freed if tried_singly else None)


def cover_new(turn: DecisionContext) -> None:
    """Try the visits that this decision has left uncovered. Only they have no reasons yet."""
    _cover(turn, [key for key, visit in turn.state.uncovered.items() if not visit.reasons])


def hand_back(turn: DecisionContext, name: str) -> None:
    """Give a caregiver who is back their own visits again, wherever the rules allow."""
    owed = [
        visit
        for visit in turn.ahead(turn.state.diary(name))
        if name not in visit.team and not visit.by_hand and visit.usual_start > turn.minute
    ]
    if not _restore(turn, name, owed):
        for visit in owed:
            _restore(turn, name, [visit])


def _restore(turn: DecisionContext, name: str, visits: list[Visit]) -> bool:
    involved = {name, *(caregiver for visit in visits for caregiver in visit.caregivers)}
    guard = Guard(turn, involved, (visit.patient for visit in visits))
    with turn.state.draft() as draft:
        for visit in visits:
            seats = zip(visit.usual_team, visit.team, strict=True)
            team = tuple(name if usual == name else member for usual, member in seats)
            turn.put_visit(replace(visit, team=team, start=visit.usual_start, reasons=()))
        if not guard.broken():
            draft.keep()
    return draft.kept


def _cover(turn: DecisionContext, keys: list[str], asked: Collection[str] | None = None) -> None:
    for vacancies in _weeks(turn, keys, asked):
        solved(turn, "cover", partial(_attempt, turn, vacancies))
    cover_by_retiming(turn, keys, asked)
    unexplained = [key for key in keys if not turn.state.visits[key].reasons]
    for vacancies in _weeks(turn, unexplained):
        for key, reasons in explain_uncovered(vacancies).items():
            turn.put_visit(replace(turn.state.visits[key], reasons=reasons))


def _attempt(
    turn: DecisionContext, vacancies: CoverRequest, greedy: bool, budget: Budget
) -> tuple[None, int]:
    params = SearchParams(method="greedy" if greedy else "auto", seed=turn.policy.seed)
    covered = cover_at_any_size(vacancies, params, budget)
    staffed = covered.visits
    team = (name for visit in staffed for name in visit.caregivers)
    guard = Guard(turn, team, (visit.patient for visit in staffed), days_of(staffed))
    with turn.state.draft() as draft:
        for visit in staffed:
            turn.put_visit(visit)
        guard.verify()
        draft.keep()
    return None, covered.bound - len(staffed)


def _weeks(
    turn: DecisionContext, keys: Iterable[str], asked: Collection[str] | None = None
) -> Iterator[CoverRequest]:
    """Each week's share of these visits, as far as they are still uncovered when its turn comes."""
    state, by_week = turn.state, dict[int, list[str]]()
    for visit in turn.ahead(state.uncovered[key] for key in keys if key in state.uncovered):
        opens, closes = visit.window or (visit.start, visit.start + 1)
        first = week_start(max(opens // DAY, day_of(turn.today)), state.settings.week_starts)
        for week in range(first, (closes - 1) // DAY + 1, 7):
            by_week.setdefault(week, []).append(visit.id)
    for week, own in sorted(by_week.items()):
        visits = [state.uncovered[key] for key in own if key in state.uncovered]
        if visits and week <= day_of(state.progress.horizon):
            visits.sort(key=lambda visit: (visit.patient, visit.start, visit.id))
            yield cover_request(turn, visits, week, asked)

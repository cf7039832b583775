"""Lays a posed day out as the tables of the search for chains."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby, pairwise

import numpy as np

from domain.visits import Visit
from domain.wall_time import DAY
from solvers.arrays import HUGE, Array
from solvers.cover.chains.costs import MAKING_ROOM, real_costs
from solvers.cover.chains.kernels import tables
from solvers.cover.chains.kernels.tables import (
    BARRED,
    KNOWN_FACE,
    NEW_FACE,
    NOTHING,
    OWN,
    ChainScratch,
    ChainTables,
    DayPlan,
    DaySeatRow,
    DayVisitRow,
    TieRow,
)
from solvers.cover.chains.lanes import lanes_of
from solvers.cover.chains.pose import PosedDay
from solvers.cover.chains.request import ChainRequest
from solvers.kernels.tables import FORBIDDEN, PATTERN, Model
from solvers.model.bare_model import bare_model
from solvers.model.caregiver_tables import caregiver_tables
from solvers.model.job_tables import job_tables
from solvers.model.packing import table_of
from solvers.model.problem import MAY_SHARE_A_DAY, Task, Unit


def day_tables(request: ChainRequest, posed: PosedDay, notes: Array) -> tuple[Model, ChainTables]:
    """The model has one pattern for each job, which the search rewrites as it goes."""
    problem = posed.problem
    day = request.day - request.cover.first_day
    wanted = job_tables(problem)
    model = bare_model(problem, wanted, caregiver_tables(problem), notes, seed=0)
    patterns = np.zeros(len(model.jobs), PATTERN)
    patterns["job"] = np.arange(len(patterns))
    patterns["days"] = 1 << day
    row_of = {caregiver_id: row for row, caregiver_id in enumerate(problem.caregiver_ids)}
    lanes = [lanes_of(model, problem, row, day * DAY) for row in row_of.values()]
    seats = [
        DaySeatRow(visit=at, holder=row_of.get(visit.team[seat] or "", NOTHING))
        for at, visit in enumerate(request.cover.visits)
        for seat in posed.seats[at]
    ]
    ties = list(_ties(problem.units))
    roles, is_usual = _roles(request, posed, row_of)
    roles[wanted.seat_terms["penalty"] == FORBIDDEN] = BARRED
    next_start, previous_start = _nearest_starts(problem.units)
    return model._replace(patterns=patterns), ChainTables(
        visits=table_of(_visit_rows(request, posed, ties), tables.DAY_VISIT),
        seats=table_of(seats, tables.DAY_SEAT),
        ties=table_of((tie for own in ties for tie in own), tables.TIE),
        lanes=table_of((lane for own in lanes for lane in own), tables.LANE),
        first_lane=np.array([0, *accumulate(map(len, lanes))], np.int64),
        roles=roles,
        counts_to_cap=(wanted.seat_terms["stranger"] != 0) & ~is_usual,
        next_start=next_start,
        previous_start=previous_start,
        travel=model.travel,
        costs=table_of([real_costs(request.leeway), MAKING_ROOM], tables.CHAIN_COSTS),
    )


def _visit_rows(
    request: ChainRequest, posed: PosedDay, ties: Sequence[Sequence[TieRow]]
) -> Iterator[DayVisitRow]:
    seat_spans = pairwise([0, *accumulate(map(len, posed.seats))])
    tie_spans = pairwise([0, *accumulate(map(len, ties))])
    for at, visit in enumerate(request.cover.visits):
        starts = posed.problem.units[at].tasks[0].slots["start"].tolist()
        first_seat, past_seat = next(seat_spans)
        first_tie, past_tie = next(tie_spans)
        yield DayVisitRow(
            worth=request.worth.get(visit.id, 0),
            minutes=visit.minutes,
            first=min(starts, default=DAY),
            last=max(starts, default=NOTHING),
            home=_own_time(request, visit),
            held=sum(visit.team[seat] is not None for seat in posed.seats[at]),
            first_seat=first_seat,
            past_seat=past_seat,
            first_tie=first_tie,
            past_tie=past_tie,
        )


def _own_time(request: ChainRequest, visit: Visit) -> int:
    """For an urgent visit that nobody makes yet, the sooner the better."""
    if visit.caregivers or visit.arranged_start is not None:
        return visit.start % DAY
    if visit.window:
        return max(visit.window[0] - request.day * DAY, 0)
    return visit.usual_start % DAY


def _roles(request: ChainRequest, posed: PosedDay, row_of: dict[str, int]) -> tuple[Array, Array]:
    """By caregiver and seat: who they would be to it, and whether they are of its usual team."""

    def rows(caregiver_ids: Sequence[str | None] | set[str]) -> list[int]:
        return [row_of[key] for key in caregiver_ids if key in row_of]

    roles = np.full((len(row_of), sum(map(len, posed.seats))), NEW_FACE, np.int8)
    is_usual = np.zeros(roles.shape, bool)
    column = 0
    for visit, seats in zip(request.cover.visits, posed.seats, strict=True):
        columns = slice(column, column + len(seats))
        roles[rows(posed.familiar[visit.patient]), columns] = KNOWN_FACE
        is_usual[rows(visit.usual_team), columns] = True
        for seat in seats:
            holder = visit.team[seat]
            roles[rows([holder] if holder else visit.usual_team), column] = OWN
            column += 1
    return roles, is_usual


def _nearest_starts(units: Sequence[Unit]) -> tuple[Array, Array]:
    later = np.full((len(units), DAY), DAY, np.int16)
    sooner = np.full((len(units), DAY), NOTHING, np.int16)
    for at, unit in enumerate(units):
        starts = unit.tasks[0].slots["start"]
        later[at, starts] = starts
        sooner[at, starts] = starts
    from_the_end = np.minimum.accumulate(later[:, ::-1], axis=1)
    return np.ascontiguousarray(from_the_end[:, ::-1]), np.maximum.accumulate(sooner, axis=1)


def _ties(units: Sequence[Unit]) -> Iterator[list[TieRow]]:
    """For each visit, its ties to the patient's other visits."""
    for _, group in groupby(range(len(units)), key=lambda at: units[at].patient_id):
        peers = list(group)
        for at in peers:
            yield [
                TieRow(other, *_apart(units[at], units[other]), *_apart(units[other], units[at]))
                for other in peers
                if other != at
            ]


def _apart(earlier: Unit, later: Unit) -> tuple[int, int]:
    """The least and the most minutes between two visits' starts, where they come in this order."""
    (one,) = earlier.tasks
    (other,) = later.tasks
    if one.need_id == other.need_id:
        may_share_a_day = MAY_SHARE_A_DAY in (one.rest_days, other.rest_days)
        return one.minutes if may_share_a_day else HUGE, HUGE
    if _follows(one, other):
        return HUGE, HUGE
    least = one.minutes + earlier.min_gap
    if not (other.after and _follows(other, one)):
        return least, HUGE
    most = HUGE if other.after.max_minutes is None else one.minutes + other.after.max_minutes
    return max(least, one.minutes + other.after.min_minutes), most


def _follows(task: Task, leader: Task) -> bool:
    """A link holds only within one day of care, and a visit after midnight is of the day before."""

    def is_after_midnight(own: Task) -> bool:
        return bool((own.slots["start"][:1] < own.night_ends).any())

    is_linked = task.after is not None and task.after.need == leader.need_id and not leader.urgent
    return is_linked and is_after_midnight(task) == is_after_midnight(leader)


def empty_plan(t: ChainTables) -> DayPlan:
    visits = len(t.visits)
    seats = len(t.seats)
    caregivers = len(t.roles)
    sizes = {
        "start": visits,
        "filled": visits,
        "lane": seats,
        "before": seats,
        "after": seats,
        "head": len(t.lanes),
        "driving": caregivers,
        "score": 2,
    }
    whole = np.full(sum(sizes.values()), NOTHING, np.int64)
    views = np.split(whole, list(accumulate(sizes.values()))[:-1])
    plan = DayPlan(**dict(zip(sizes, views, strict=True)), whole=whole)
    plan.filled[:] = 0
    return plan


def new_scratch(t: ChainTables, plan: DayPlan, seed: int) -> ChainScratch:
    """For a plan that has its starts."""
    visits = len(t.visits)
    caregivers = len(t.roles)
    largest_team = int((t.visits["past_seat"] - t.visits["first_seat"]).max())
    return ChainScratch(
        by_start=np.argsort(plan.start, kind="stable"),
        soonest=np.zeros(visits, np.int64),
        latest=np.zeros(visits, np.int64),
        start_before=np.zeros(visits, np.int64),
        pending=np.zeros(visits + 1, np.int64),
        is_pending=np.zeros(visits, bool),
        is_touched=np.zeros(caregivers, bool),
        is_disturbed=np.zeros(caregivers, bool),
        refusals=np.zeros(caregivers, np.int64),
        is_ruined=np.zeros(caregivers, bool),
        is_taken_out=np.zeros(visits, bool),
        picks=np.zeros(len(t.seats), np.int64),
        openings=np.zeros(len(t.seats) + len(t.lanes) + 1, tables.OPENING),
        team=np.zeros(largest_team, np.int64),
        best_team=np.zeros(largest_team, np.int64),
        queue=np.zeros(visits, np.int64),
        keys=np.zeros(visits, np.float64),
        urgency=np.zeros(visits, np.int64),
        saved=plan.whole.copy(),
        best=plan.whole.copy(),
        random=np.array([seed], np.int64),
    )

"""One day's tables, with the plan that the compiled search works on and the best so far."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from domain.visits import Visit
from domain.wall_time import DAY
from solvers.cover.chains.kernels import annealing
from solvers.cover.chains.kernels.tables import (
    BARRED,
    FELT,
    NOTHING,
    STAGE,
    WORTH_MISSED,
    ChainCosts,
    Stage,
)
from solvers.cover.chains.pose import PosedDay
from solvers.cover.chains.request import ChainRequest
from solvers.cover.chains.tables import day_tables, empty_plan, new_scratch
from solvers.model.bare_model import notes_for_each_core
from solvers.model.packing import table_of


class DayScore(NamedTuple):
    missed: int
    """The worth of the visits that are left uncovered."""
    cost: int


class DaySearch:
    """The search on one day. It begins with the day as it stands."""

    def __init__(self, request: ChainRequest, posed: PosedDay, seed: int) -> None:
        self._request = request
        self._visits = request.cover.visits
        self._posed = posed
        notes = notes_for_each_core(posed.problem)
        self.halt = notes["halt"]
        """The flags that make a running kernel stop, for `Deadline.halting`."""
        self._model, self._tables = day_tables(request, posed, notes[0])
        self._plan = empty_plan(self._tables)
        self._plan.start[:] = [request.as_it_stands(own).start % DAY for own in self._visits]
        self._scratch = new_scratch(self._tables, self._plan, seed)
        self._off_shift: set[str] = set()
        lanes = np.array(list(self._present_lanes()), np.int64)
        is_used = np.isin(np.arange(len(self._tables.lanes)), lanes)
        self._tables.lanes["is_bridged"] &= is_used
        unsuited = np.zeros(len(self._visits), bool)
        annealing.load(self._model, self._tables, self._plan, self._scratch, lanes, unsuited)
        self._unsuited = np.flatnonzero(unsuited).tolist()
        self._as_it_stands = self._plan.whole.copy()

    def _present_lanes(self) -> Iterator[int]:
        """For each seat, the lane that has it. One that has no lane is noted as off shift."""
        caregiver_ids = self._posed.problem.caregiver_ids
        lanes: dict[str, list[tuple[int, int, int]]] = {}
        rows = self._tables.lanes[["caregiver", "opens", "closes"]].tolist()
        for lane, (caregiver, opens, closes) in enumerate(rows):
            lanes.setdefault(caregiver_ids[caregiver], []).append((lane, opens, closes))
        for asked, seats in zip(self._visits, self._posed.seats, strict=True):
            visit = self._request.as_it_stands(asked)
            start = visit.start % DAY
            for member in (visit.team[seat] for seat in seats):
                own = lanes.get(member or "", ())
                holding = (
                    at for at, opens, closes in own if opens <= start <= closes - visit.minutes
                )
                lane = next(holding, NOTHING)
                if member and lane == NOTHING:
                    self._off_shift.add(visit.id)
                yield lane

    def in_breach(self, first_only: bool) -> set[str]:
        """The visits that break a rule where they stand, or whose caregiver does.

        With `first_only` that is a caregiver's first, which they may be on the way to already.
        """
        visits = [self._request.as_it_stands(visit) for visit in self._visits]
        found = self._off_shift | {visits[at].id for at in self._unsuited}
        caregiver_ids = self._posed.problem.caregiver_ids
        for row in np.flatnonzero(self._plan.driving < 0).tolist():
            own = [
                visit
                for visit, seats in zip(visits, self._posed.seats, strict=True)
                if any(visit.team[seat] == caregiver_ids[row] for seat in seats)
            ]
            own.sort(key=lambda visit: visit.start)
            found.update(visit.id for visit in (own[:1] if first_only else own))
        return found

    def ask_for(self, visit_ids: Collection[str]) -> int:
        """Begin again, to cover only these. Gives the worth that is missing and within reach."""
        rows = self._tables.visits
        self._plan.whole[:] = self._as_it_stands
        is_whole = self._plan.filled == rows["past_seat"] - rows["first_seat"]
        for at, visit in enumerate(self._visits):
            is_asked_for = visit.id in visit_ids and (is_whole[at] or self._is_within_reach(at))
            rows["worth"][at] = self._request.worth[visit.id] if is_asked_for else 0
        self._plan.score[WORTH_MISSED] = rows["worth"][~is_whole].sum()
        self._scratch.best[:] = self._plan.whole
        return int(self._plan.score[WORTH_MISSED])

    def _is_within_reach(self, at: int) -> bool:
        """Whether enough caregivers could make it, if they had no other visit that may change."""
        t = self._tables
        visit = t.visits[at]
        starts = t.next_start[at, np.clip(t.lanes["opens"], 0, DAY - 1)]
        holds_it = (starts < DAY) & (starts + visit["minutes"] <= t.lanes["closes"])
        at_work = np.unique(t.lanes["caregiver"][holds_it])
        able = t.roles[at_work, visit["first_seat"] : visit["past_seat"]] != BARRED
        return bool(able.any(axis=0).all() and able.any(axis=1).sum() >= able.shape[1])

    @property
    def best_score(self) -> DayScore:
        return DayScore(*self._scratch.best[-len(self._plan.score) :].tolist())

    @property
    def size(self) -> int:
        return len(self._visits)

    @property
    def work(self) -> int:
        return int(self._model.notes["work"])

    def run(self, stage: Stage, felt: ChainCosts, from_the_best: bool) -> None:
        self._tables.costs[FELT] = felt
        if from_the_best:
            self._plan.whole[:] = self._scratch.best
        row = table_of([stage], STAGE)[0]
        annealing.anneal(self._model, self._tables, self._plan, self._scratch, row)

    def best_visits(self) -> list[Visit]:
        """The visits that the best plan has otherwise than they stand."""
        plan = self._plan
        plan.whole[:] = self._scratch.best
        caregiver_ids = self._posed.problem.caregiver_ids
        caregivers = self._tables.lanes["caregiver"].tolist()
        lanes = iter(plan.lane.tolist())
        changed = []
        for at, asked in enumerate(self._visits):
            team = list(asked.team)
            for seat in self._posed.seats[at]:
                lane = next(lanes)
                team[seat] = None if lane == NOTHING else caregiver_ids[caregivers[lane]]
            visit = asked
            if plan.filled[at]:
                start = self._request.day * DAY + int(plan.start[at])
                reasons = asked.reasons if None in team else ()
                visit = replace(asked, team=tuple(team), start=start, reasons=reasons)
            if visit != self._request.as_it_stands(asked):
                changed.append(visit)
        return changed

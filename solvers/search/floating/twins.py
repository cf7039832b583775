"""Anneals two floating schedules side by side, one on each core."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import NamedTuple

from solvers.deadline import Deadline
from solvers.kernels.floating import annealing
from solvers.model.bare_model import CORES
from solvers.model.floating.layout import FloatingLayout
from solvers.model.floating.schedule import FloatingSchedule
from solvers.search.second_core import second_core

FEWEST_STEPS = 40
"""The temperature falls in at least so many steps."""
MOST_WORK_A_STEP = 2_000_000
STAGES = 5
"""Between two of them, the core with the worse schedule takes up the other's."""
TIME_TO_JUDGE_PACE = 0.1
"""After this share of the time, work that the rest will not hold is dropped."""


class Steering(NamedTuple):
    """The gauges that steer the kernels. `FloatingGauges` says what each means."""

    is_polishing: bool
    allows_parts: bool
    most_removed: int
    most_newcomers: int
    temperature: float
    penalty_scale: float
    impatience: float
    blink: float


Cooling = Callable[[float], Steering]
"""Gives the steering for each progress from 0 to 1."""


class Twins:
    """Between its calls, both schedules are the best that either has found."""

    def __init__(self, layout: FloatingLayout, seed: int) -> None:
        self.first, self.second = (FloatingSchedule(layout, CORES * seed + core) for core in (0, 1))

    def __iter__(self) -> Iterator[FloatingSchedule]:
        return iter((self.first, self.second))

    def anneal(self, work: int, deadline: Deadline, goal: int, cooling: Cooling) -> None:
        """It cools by work, and so repeats, unless the time would then be up while it is hot."""
        seconds = deadline.left
        spent = 0
        progress = 0.0
        stage = 1
        with self.halting(deadline):
            while progress < 1 and not deadline.passed and not self._has_reached(goal):
                steering = cooling(progress)
                if progress * STAGES > stage:
                    stage += 1
                    self._follow_the_better(steering)
                step = min(work // FEWEST_STEPS + 1, MOST_WORK_A_STEP)
                self._run(steering, step, goal)
                spent += step
                progress += step / work
                left = deadline.left
                if progress < 1 and left < seconds * (1 - TIME_TO_JUDGE_PACE):
                    affordable = spent * left / (seconds - left)
                    work = min(work, int(affordable / (1 - progress)) + 1)
        self.share_the_best()

    def share_the_best(self) -> None:
        for own in self:
            own.take_up(own.tables.best)
        best = min(self, key=_rank_and_cost).tables.best.copy()
        for own in self:
            own.take_up(best)

    def halting(self, deadline: Deadline) -> ExitStack:
        stack = ExitStack()
        for own in self:
            stack.enter_context(deadline.halting(own.halt))
        return stack

    def _has_reached(self, goal: int) -> bool:
        return any(own.best["value"] >= goal for own in self)

    def _run(self, steering: Steering, work: int, goal: int) -> None:
        for own in self:
            for name, value in steering._asdict().items():
                own.gauges[name] = value
        other = self.second
        helping = second_core.submit(annealing.anneal, other.model, other.tables, work, goal)
        try:
            annealing.anneal(self.first.model, self.first.tables, work, goal)
        finally:
            helping.result()

    def _follow_the_better(self, steering: Steering) -> None:
        """Two that have grown impatient about different tasks cannot be compared."""
        if steering.impatience:
            return

        def standing(own: FloatingSchedule) -> tuple[int, float]:
            felt, _ = annealing.add_up(own.model, own.tables)
            rank = int(own.tables.totals["rank"][0]) if steering.is_polishing else 0
            return -rank, felt

        better, worse = sorted(self, key=standing)
        worse.tables.state[:] = better.tables.state


def _rank_and_cost(schedule: FloatingSchedule) -> tuple[int, int]:
    """The lesser is the better."""
    best = schedule.best
    return -int(best["rank"]), int(best["travel"] + best["penalty"])

"""Steers the floating search: two schedules on two cores, first for value and then for cost."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Array
from solvers.deadline import Deadline
from solvers.kernels.floating import annealing
from solvers.model.bare_model import CORES
from solvers.model.floating.layout import FloatingLayout
from solvers.model.floating.schedule import FloatingSchedule
from solvers.model.problem import Placed
from solvers.search.floating.capacity_bound import TINY, Scarcity
from solvers.search.second_core import second_core

NO_GOAL = 1 << 62


@dataclass(frozen=True, slots=True, kw_only=True)
class FloatingParams:
    """The tuning. Temperatures are in drives: what a typical task adds to the travel."""

    fewest_steps: int = 40
    """The temperature falls in at least so many steps."""
    most_work_a_step: int = 2_000_000
    trades: int = 5
    """So many times, less one, the core with the worse schedule takes up the other's."""
    time_to_judge_pace: float = 0.1
    """After this share of the time, work that the rest will not hold is dropped."""
    blink: float = 0.02
    """The chance that a caregiver's offer is overlooked."""
    screenings: int = 4
    """So often a patient has to find no place with nobody else there, to be given up."""

    fill_hottest: float = 2.5
    fill_coldest: float = 0.2
    fill_removed: int = 8
    """About the most tasks that one iteration takes out."""
    fill_newcomers: int = 8
    """The most of those left out that it tries."""
    fill_penalty_share: float = 0.3
    """Penalties are felt less while there are patients to gain."""
    worth: float = 4.0
    """A patient feels worth so many times the time that they take, or a marginal one would."""
    part_credit: float = 0.8
    """Where a patient may be placed in part: the share of their worth that their tasks have."""
    impatience: float = 0.02
    """A task that is left out then grows more urgent by so many drives an iteration."""
    dearest_minute: float = 8.0
    """A minute on the scarcest day feels like so many of travel."""
    least_burden: float = 0.1

    polish_hottest: float = 1.0
    polish_coldest: float = 0.05
    polish_removed: int = 14
    polish_newcomers: int = 3
    felt_penalty: float = 3.0
    """The drives that a typical task's penalties feel like, while they can still be traded."""
    penalties_harden_by: float = 0.6
    """After this share of the polishing, they count in full."""


FLOATING = FloatingParams()


class FloatingSearch:
    """Between its calls, `schedule` holds the best that it has found."""

    def __init__(self, layout: FloatingLayout, seed: int) -> None:
        self._layout = layout
        self._params = FLOATING
        self._schedules = [FloatingSchedule(layout, CORES * seed + core) for core in range(CORES)]
        self.schedule = self._schedules[0]

    @property
    def value(self) -> int:
        return int(self.schedule.best["value"])

    @property
    def hoped_for(self) -> int:
        """The value of those who have been seen to fit, at least by themselves."""
        units = self._layout.units
        return int(units["weight"][units["is_hopeful"] != 0].sum())

    def start(self, deadline: Deadline) -> None:
        """Place greedily, the highest rank first, and find out who of the rest could fit at all."""
        units = self._layout.units
        schedule, spare = self._schedules
        by_rank = np.argsort(-units["rank"], kind="stable")
        with self._halting(deadline):
            schedule.add(by_rank[units["is_hopeful"][by_rank] != 0])
            doubtful = (units["is_hopeful"] != 0) & ~schedule.is_whole
            for _ in range(self._params.screenings):
                spare.screen(doubtful.nonzero()[0])
                doubtful &= units["is_hopeful"] == 0
        self._share_the_best()

    def take_up(self, placed: Placed) -> None:
        """Go on from these placements, or from as many of them as the routes can express."""
        for schedule in self._schedules:
            schedule.load(placed)

    def fill(self, work: int, deadline: Deadline, goal: int, scarcity: Scarcity | None) -> None:
        """Look for more value, until it reaches `goal`.

        Without `scarcity` it tries to place everyone. With it, it spends time where it is cheap.
        """
        params = self._params
        drive = self._typical_drive()
        if scarcity is None:
            self._want_everyone(drive)
        else:
            drive *= self._want_the_most(scarcity)
        self._steer(
            is_polishing=False,
            allows_parts=scarcity is None,
            most_removed=params.fill_removed,
            most_newcomers=params.fill_newcomers,
            impatience=params.impatience * drive if scarcity is None else 0.0,
            penalty_scale=self._soft_scale(drive) * params.fill_penalty_share,
        )

        def cool(progress: float) -> None:
            self._steer(
                temperature=drive * _between(params.fill_hottest, params.fill_coldest, progress)
            )

        self._anneal(work, deadline, goal, cool)

    def _want_everyone(self, drive: float) -> None:
        """A patient may keep some of their calls while the search looks for room for the rest."""
        params = self._params
        units = self._layout.units
        tasks = self._layout.tasks
        worth = params.worth * (units["care"] + drive * np.bincount(tasks["unit"]))
        share_of_unit = tasks["care"] / units["care"][tasks["unit"]]
        credit = params.part_credit * worth[tasks["unit"]] * share_of_unit
        self._set_prices(bonus=(1 - params.part_credit) * worth, credit=credit)

    def _want_the_most(self, scarcity: Scarcity) -> float:
        """Gives how many times as much as before a minute of driving feels like."""
        params = self._params
        weights = self._layout.units["weight"]
        felt_weight = params.dearest_minute / max(scarcity.minute_prices.max(), TINY)
        self._set_prices(
            bonus=params.worth * felt_weight * weights,
            time_prices=felt_weight * scarcity.minute_prices,
        )
        for schedule in self._schedules:
            schedule.tables.burden[:] = scarcity.costs / weights + params.least_burden
        return 1 + params.dearest_minute / 2

    def _set_prices(self, bonus: Array = 0, credit: Array = 0, time_prices: Array = 0) -> None:
        """Contracts count only once there is no bonus to compete with."""
        spare_weight = 0 if np.any(bonus) else self._layout.model.notes["spare_weight"]
        for schedule in self._schedules:
            schedule.model.notes["spare_weight"] = spare_weight
            schedule.tables.bonus[:] = bonus
            schedule.tables.credit[:] = credit
            schedule.tables.time_prices[:] = time_prices
            schedule.clear_up()

    def polish(self, work: int, deadline: Deadline, is_settled: bool) -> None:
        """Lower the penalties and the travel. Unless it `is_settled` who is in, others may join."""
        params = self._params
        drive = self._typical_drive()
        soft_scale = self._soft_scale(drive)
        self._set_prices()
        self._steer(
            is_polishing=True,
            allows_parts=False,
            most_removed=params.polish_removed,
            most_newcomers=0 if is_settled else params.polish_newcomers,
            impatience=0.0,
        )

        def cool(progress: float) -> None:
            self._steer(
                temperature=drive
                * _between(params.polish_hottest, params.polish_coldest, progress),
                penalty_scale=_between(
                    soft_scale, 1.0, min(progress / params.penalties_harden_by, 1)
                ),
            )

        self._anneal(work, deadline, NO_GOAL, cool)

    def _anneal(
        self, work: int, deadline: Deadline, goal: int, cool: Callable[[float], None]
    ) -> None:
        """It cools by work, and so repeats, unless the time would then be up while it is hot."""
        params = self._params
        self._steer(blink=params.blink)
        seconds = deadline.left
        spent = 0
        progress = 0.0
        trades = 0
        with self._halting(deadline):
            while progress < 1 and not deadline.passed:
                cool(progress)
                step = min(work // params.fewest_steps + 1, params.most_work_a_step)
                self._on_both_cores(step, goal)
                if any(own.best["value"] >= goal for own in self._schedules):
                    break
                spent += step
                progress += step / work
                if trades + 1 < progress * params.trades < params.trades:
                    trades += 1
                    self._trade()
                left = deadline.left
                if progress < 1 and left < seconds * (1 - params.time_to_judge_pace):
                    affordable = spent * left / (seconds - left)
                    work = min(work, int(affordable / (1 - progress)) + 1)
        self._share_the_best()

    def _on_both_cores(self, work: int, goal: int) -> None:
        mine, other = self._schedules
        helping = second_core.submit(annealing.anneal, other.model, other.tables, work, goal)
        try:
            annealing.anneal(mine.model, mine.tables, work, goal)
        finally:
            helping.result()

    def _trade(self) -> None:
        felt = {own: annealing.add_up(own.model, own.tables)[0] for own in self._schedules}
        if self.schedule.gauges["is_polishing"]:
            better, worse = sorted(felt, key=lambda own: (-own.tables.totals["rank"][0], felt[own]))
        elif self.schedule.gauges["impatience"]:
            return
        else:
            better, worse = sorted(felt, key=felt.__getitem__)
        worse.tables.state[:] = better.tables.state

    def _share_the_best(self) -> None:
        for own in self._schedules:
            own.take_up(own.tables.best)
        best = min(self._schedules, key=_badness).tables.best.copy()
        for own in self._schedules:
            own.take_up(best)

    def _typical_drive(self) -> float:
        """The minutes on the road to the visits of a typical task."""
        return max(self.schedule.drives_to_new_visits() / max(self.schedule.task_count, 1), 1.0)

    def _soft_scale(self, drive: float) -> float:
        """The scale at which penalties can be traded for travel, and patients for either."""
        typical = max(int(self.schedule.best["penalty"]) / max(self.schedule.task_count, 1), 1.0)
        return min(self._params.felt_penalty * drive / typical, 1.0)

    def _steer(self, **gauges: float) -> None:
        for schedule in self._schedules:
            for name, value in gauges.items():
                schedule.gauges[name] = value

    def _halting(self, deadline: Deadline) -> ExitStack:
        stack = ExitStack()
        for schedule in self._schedules:
            stack.enter_context(deadline.halting(schedule.halt))
        return stack


def _badness(schedule: FloatingSchedule) -> tuple[int, int]:
    best = schedule.best
    return -int(best["rank"]), int(best["travel"] + best["penalty"])


def _between(first: float, last: float, progress: float) -> float:
    """On a scale of ratios."""
    return float(first * (last / first) ** progress)

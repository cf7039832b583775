"""Steers the floating search: first for value, and then for cost."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Array
from solvers.deadline import Deadline
from solvers.model.floating.layout import FloatingLayout
from solvers.model.problem import Placed
from solvers.search.floating.capacity_bound import TINY, Scarcity
from solvers.search.floating.twins import Steering, Twins

NO_GOAL = 1 << 62


@dataclass(frozen=True, slots=True, kw_only=True)
class FloatingParams:
    """The tuning. Temperatures are in drives: what a typical task adds to the travel."""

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
    fill_penalty: float = 1.0
    """The drives that the largest penalty feels like, while there are patients to gain."""
    worth: float = 4.0
    """A patient feels worth so many times the time that they take, or a marginal one would."""
    part_credit: float = 0.8
    """Where a patient may be placed in part: the share of their worth that their tasks have."""
    impatience: float = 0.02
    """A task that is left out then grows more urgent by so many drives an iteration."""
    dearest_minute: float = 8.0
    """A minute on the scarcest day feels like so many of travel."""
    least_burden: float = 0.1
    """Added to the price of a patient's time, so that chance still orders those who are cheap."""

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
        self._twins = Twins(layout, seed)
        self.schedule = self._twins.first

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
        by_rank = np.argsort(-units["rank"], kind="stable")
        still_empty = self._twins.second
        with self._twins.halting(deadline):
            self.schedule.add(by_rank[units["is_hopeful"][by_rank] != 0])
            doubtful = (units["is_hopeful"] != 0) & ~self.schedule.is_whole
            for _ in range(FLOATING.screenings):
                still_empty.screen(doubtful.nonzero()[0])
                doubtful &= units["is_hopeful"] == 0
        self._twins.share_the_best()

    def take_up(self, placed: Placed) -> None:
        """Go on from these placements, or from as many of them as the routes can express."""
        for schedule in self._twins:
            schedule.load(placed)

    def fill(self, work: int, deadline: Deadline, goal: int, scarcity: Scarcity | None) -> None:
        """Look for more value, until it reaches `goal`.

        Without `scarcity` it tries to place everyone. With it, it spends time where it is cheap.
        """
        drive = self._typical_drive()
        if scarcity is None:
            self._want_everyone(drive)
        else:
            self._want_the_most(scarcity)
            drive *= 1 + FLOATING.dearest_minute / 2  # on a day of middling scarcity
        penalty_scale = min(FLOATING.fill_penalty * drive / self._layout.largest_penalty, 1.0)

        def cooling(progress: float) -> Steering:
            heat = _between(FLOATING.fill_hottest, FLOATING.fill_coldest, progress)
            return Steering(
                is_polishing=False,
                allows_parts=scarcity is None,
                most_removed=FLOATING.fill_removed,
                most_newcomers=FLOATING.fill_newcomers,
                temperature=heat * drive,
                penalty_scale=penalty_scale,
                impatience=FLOATING.impatience * drive if scarcity is None else 0.0,
                blink=FLOATING.blink,
            )

        self._twins.anneal(work, deadline, goal, cooling)

    def polish(self, work: int, deadline: Deadline, is_settled: bool) -> None:
        """Lower the penalties and the travel. Unless it `is_settled` who is in, others may join."""
        drive = self._typical_drive()
        typical_penalty = int(self.schedule.best["penalty"]) / max(self.schedule.task_count, 1)
        first_scale = min(FLOATING.felt_penalty * drive / max(typical_penalty, 1), 1.0)
        self._set_prices()

        def cooling(progress: float) -> Steering:
            heat = _between(FLOATING.polish_hottest, FLOATING.polish_coldest, progress)
            hardness = min(progress / FLOATING.penalties_harden_by, 1)
            return Steering(
                is_polishing=True,
                allows_parts=False,
                most_removed=FLOATING.polish_removed,
                most_newcomers=0 if is_settled else FLOATING.polish_newcomers,
                temperature=heat * drive,
                penalty_scale=_between(first_scale, 1.0, hardness),
                impatience=0.0,
                blink=FLOATING.blink,
            )

        self._twins.anneal(work, deadline, NO_GOAL, cooling)

    def _want_everyone(self, drive: float) -> None:
        """A patient may keep some of their calls while the search looks for room for the rest."""
        units = self._layout.units
        tasks = self._layout.tasks
        minutes = units["care"] + drive * np.bincount(tasks["unit"])
        worth = FLOATING.worth * minutes * units["weight"] / units["weight"].min()
        share_of_unit = tasks["care"] / units["care"][tasks["unit"]]
        credit = FLOATING.part_credit * worth[tasks["unit"]] * share_of_unit
        self._set_prices(bonus=(1 - FLOATING.part_credit) * worth, credit=credit)

    def _want_the_most(self, scarcity: Scarcity) -> None:
        weights = self._layout.units["weight"]
        felt_weight = FLOATING.dearest_minute / max(scarcity.minute_prices.max(), TINY)
        self._set_prices(
            bonus=FLOATING.worth * felt_weight * weights,
            time_prices=felt_weight * scarcity.minute_prices,
        )
        for schedule in self._twins:
            schedule.tables.burden[:] = scarcity.costs / weights + FLOATING.least_burden

    def _set_prices(self, bonus: Array = 0, credit: Array = 0, time_prices: Array = 0) -> None:
        """Contracts count only once there is no bonus to compete with."""
        spare_weight = 0 if np.any(bonus) else self._layout.model.notes["spare_weight"]
        for schedule in self._twins:
            schedule.model.notes["spare_weight"] = spare_weight
            schedule.tables.bonus[:] = bonus
            schedule.tables.credit[:] = credit
            schedule.tables.time_prices[:] = time_prices
            schedule.clear_up()

    def _typical_drive(self) -> float:
        """The minutes on the road to the visits of a typical task."""
        return max(self.schedule.drives_to_new_visits() / max(self.schedule.task_count, 1), 1.0)


def _between(first: float, last: float, progress: float) -> float:
    """On a scale of ratios."""
    return float(first * (last / first) ** progress)

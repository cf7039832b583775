"""Large neighbourhood search for shared problems: take some tasks out, and place them again."""

import random
from collections.abc import Sequence

import numpy as np

from solvers.arrays import Array
from solvers.kernels.tables import UNPLACED
from solvers.search.shared.best import BestShares

NOISE = 60
"""The most minutes of travel a week that chance adds to a caregiver or a start, as a rule."""
WILD_SHARE = 0.15
"""In this share of iterations chance outweighs a new face."""
NEAR_MINUTES = 75
"""Tasks with one caregiver that start so near together are taken out together."""
MOST_STRINGS = 3
MOST_TAKEN_OUT = 12
MOST_NEWCOMERS = 3
"""How many of the units that are left out are tried in one iteration."""
RIVALS_SHARE = 0.9
"""How often room is made at the time of day that a unit wants, and not just anywhere."""
WANTED_FIRST_SHARE = 0.8
"""How often that unit is placed before those that were taken out."""
DEARER_SHARE = 0.3
"""How often the search goes on from a schedule of the same value that costs more."""
POORER_SHARE = 0.02
"""The same, for one that has lost some value."""


class SharedLns:
    """Improves the best schedule. The instance holds that again after every call."""

    def __init__(self, best: BestShares, seed: int) -> None:
        self._best = best
        self._instance = best.instance
        self._random = random.Random(seed)
        tasks = best.instance.tasks
        self._unit_of = tasks["unit"].tolist()
        self._task_of_job = best.instance.model.jobs["visit"]

    def complete(self) -> None:
        """Add whoever fits, the heaviest first and then in order, and offer the result."""
        left_out = self._left_out()
        for unit in sorted(left_out, key=lambda unit: -self._best.weights[unit]):
            self._instance.place([unit])
            if self._best.budget.out_of_time:
                break
        self._best.offer()
        self._best.go_back()

    def explore(self, iterations: int, most_lost: int) -> None:
        """Look for more value, until it meets the bound. A step may lose up to `most_lost`."""
        best = self._best
        instance = self._instance
        current = instance.snapshot()
        value = best.value
        cost = best.cost
        for _ in range(iterations):
            if best.done:
                break
            self._make_room_and_fill()
            best.offer()
            new_value = best.value_now
            new_cost = instance.added_cost
            if new_value == value:
                goes_on = new_cost <= cost or self._random.random() < DEARER_SHARE
            else:
                near_the_best = best.value - new_value <= most_lost
                goes_on = new_value > value or (
                    near_the_best and self._random.random() < POORER_SHARE
                )
            if goes_on and instance.is_valid:
                current = instance.snapshot()
                value = new_value
                cost = new_cost
            else:
                instance.restore(current)
        best.go_back()

    def polish(self, iterations: int) -> None:
        """Lower the cost of the best schedule: fewer faces, and then less travel."""
        best = self._best
        for _ in range(iterations):
            placed = self._placed_tasks()
            if best.budget.out_of_time or not placed:
                return
            costs = self._instance.tasks["cost"]
            dear = np.flatnonzero(costs > self._instance.problem.face_cost).tolist()
            seed = self._random.choice(dear if dear and self._tosses_heads() else placed)
            if self._tosses_heads():
                taken = self._with_same_face(seed)
            else:
                taken = self._strings(self._near(seed, placed))
            self._place_again(taken, first=[])
            if not best.offer():
                best.go_back()

    def _make_room_and_fill(self) -> None:
        """Take out what is in the way of one unit that is left out, and place that unit first."""
        left_out = self._left_out()
        self._random.shuffle(left_out)
        wanted, *others = left_out[:MOST_NEWCOMERS]
        task = self._random.choice(self._instance.tasks_of(wanted))
        placed = self._placed_tasks()
        rivals = self._near(task, placed) if self._random.random() < RIVALS_SHARE else []
        taken = self._strings(rivals or placed) if placed else []
        self._place_again(taken, first=[wanted], last=others)

    def _place_again(self, taken: list[int], first: list[int], last: Sequence[int] = ()) -> None:
        self._instance.take_out(taken)
        units = list(dict.fromkeys(self._unit_of[task] for task in taken))
        self._random.shuffle(units)
        goes_first = self._random.random() < WANTED_FIRST_SHARE
        units = [*first, *units] if goes_first else [*units, *first]
        problem = self._instance.problem
        is_wild = self._random.random() < WILD_SHARE
        noise = 2 * problem.face_cost if is_wild else NOISE * problem.cycle.weeks
        may_go = self._instance.tables.may_go
        unblinking = may_go.copy() if is_wild and self._tosses_heads() else None
        if unblinking is not None:
            may_go &= self._blinks(may_go.shape)
        self._instance.place([*units, *last], 1 + int(noise * self._random.random() ** 2))
        if unblinking is not None:
            may_go[:] = unblinking

    def _blinks(self, shape: tuple[int, ...]) -> Array:
        """Sets of days that each lack about a quarter. Without them, whoever joins a crew first
        would always take every day that they can."""
        generator = np.random.default_rng(self._random.getrandbits(32))
        one, other = generator.integers(1 << self._instance.problem.day_count, size=(2, *shape))
        return one | other

    def _tosses_heads(self) -> bool:
        return self._random.random() < 0.5

    def _left_out(self) -> list[int]:
        return list(np.flatnonzero((self._best.weights > 0) & ~self._instance.accepted).tolist())

    def _placed_tasks(self) -> list[int]:
        return list(np.flatnonzero(self._instance.tasks["slot"] != UNPLACED).tolist())

    def _near(self, task: int, placed: list[int]) -> list[int]:
        """Those of the placed tasks that start near the times at which this one can."""
        tasks = self._instance.tasks
        starts = self._instance.tables.slots["start"]
        own = starts[tasks["first_slot"][task] : tasks["past_slot"][task]]
        taken = starts[tasks["slot"][placed]]
        is_near = (own.min() - NEAR_MINUTES <= taken) & (taken <= own.max() + NEAR_MINUTES)
        return list(np.array(placed, np.int64)[is_near].tolist())

    def _strings(self, seeds: list[int]) -> list[int]:
        """A few of the seeds, each with its neighbours in the day of one of its caregivers."""
        shares = self._instance.model.patterns
        in_use = shares["days"] != 0
        taken: list[int] = []
        for _ in range(self._random.randint(1, MOST_STRINGS)):
            share = self._some_share_of(self._random.choice(seeds))
            reach = NEAR_MINUTES * self._random.choice((0, 1, 1, 2))
            is_near = np.abs(shares["start"] - shares["start"][share]) <= reach
            same_caregiver = shares["caregiver"] == shares["caregiver"][share]
            taken += self._task_of_job[shares["job"][in_use & is_near & same_caregiver]].tolist()
        return list(dict.fromkeys(taken))[:MOST_TAKEN_OUT]

    def _with_same_face(self, task: int) -> list[int]:
        """All of the unit's tasks, or those in which one of this task's caregivers has a share."""
        own = self._instance.tasks_of(self._unit_of[task])
        if self._tosses_heads():
            return list(own)
        shares = self._instance.model.patterns
        caregiver = shares["caregiver"][self._some_share_of(task)]
        theirs = shares["job"][(shares["days"] != 0) & (shares["caregiver"] == caregiver)]
        return [other for other in sorted(set(self._task_of_job[theirs].tolist())) if other in own]

    def _some_share_of(self, task: int) -> int:
        row = self._instance.tasks[task]
        days = self._instance.model.patterns["days"][row["first_share"] : row["past_share"]]
        return int(row["first_share"] + self._random.choice(days.nonzero()[0].tolist()))

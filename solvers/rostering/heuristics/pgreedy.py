"""Parameterised greedy with improving hit-and-run (Yuan and Fügenschuh, section 5)."""

import math

import numpy as np

from solvers.arrays import Array
from solvers.deadline import Deadline
from solvers.rostering.heuristics.kernels import annealing, greedy
from solvers.rostering.heuristics.kernels.tables import NEVER, SIZE
from solvers.rostering.heuristics.tables import KernelArrays
from solvers.rostering.incumbent import Incumbent
from solvers.rostering.instance import RosterInstance
from solvers.rostering.numbered import NOWHERE

LARGEST_PARAMETERS = np.array([0.2, 0.1])
"""The paper's ranges for alpha and beta, which weigh a visit's room on this day and on others."""
FEWEST_VISITS_FOR_AN_ASSISTANT = 20
LEAST_SECONDS = 0.2
"""The roster in hand may be finished for so long, however little time there is."""
FILLING_SHARE = 0.7
"""Of the time left, after which a first roster's visits are simply put where they cost least."""


def suits_greedy(instance: RosterInstance) -> bool:
    """Each visit must have one seat, so that a seat's number is also its visit's."""
    plain = all(len(own.seats) == 1 and not (own.fixed or own.series) for own in instance.visits)
    return plain and not instance.wants_idle_shifts


def pgreedy(best: Incumbent, deadline: Deadline) -> None:
    """Build rosters until the time is up, each with parameters drawn near those of the best."""
    random = np.random.default_rng(best.seed % 2**63)
    builder = _GreedyBuilder(best.instance, best.seed, random)
    parameters = LARGEST_PARAMETERS * random.random(2)
    hard_stop = Deadline(max(deadline.left, LEAST_SECONDS))
    while True:
        score_before = builder.arrays.best_score
        trial = _hit_and_run(parameters, random)
        alpha, beta = trial
        builder.build(alpha, beta, hard_stop)
        if builder.arrays.best_score < score_before:
            parameters = trial
        if deadline.passed:
            break
    best.offer(builder.arrays.best())


def _hit_and_run(point: Array, random: np.random.Generator) -> Array:
    """A point drawn evenly from a random line through this one, inside the parameters' box."""
    angle = random.uniform(0, 2 * math.pi)
    direction = LARGEST_PARAMETERS * np.array([math.cos(angle), math.sin(angle)]) + 1e-12
    to_the_walls = [-point / direction, (LARGEST_PARAMETERS - point) / direction]
    backwards, forwards = np.sort(to_the_walls, axis=0)
    moved = point + direction * random.uniform(backwards.max(), forwards.min())
    return np.clip(moved, 0, LARGEST_PARAMETERS)


class _GreedyBuilder:
    """Builds a roster one caregiver at a time.

    The paper has nurses and assistants. Here assistants are those who cost less than the dearest.
    """

    def __init__(self, instance: RosterInstance, seed: int, random: np.random.Generator) -> None:
        self._instance = instance
        self._random = random
        self.arrays = KernelArrays(instance, (), seed)
        self._costs = [caregiver.cost for caregiver in instance.problem.caregivers]
        self._nurse_cost = max(self._costs, default=0)

        def weekly_hours(caregiver: int) -> tuple[int, int]:
            terms = instance.caregivers[caregiver]
            return terms.contracted_minutes, terms.limits["max_weekly_minutes"]

        staff = sorted(range(len(self._costs)), key=weekly_hours, reverse=True)
        self._assistants = [own for own in staff if self._costs[own] < self._nurse_cost]
        self._nurses = [own for own in staff if self._costs[own] == self._nurse_cost]

        options = instance.seat_options
        workers = self.arrays.tables.shifts["caregiver"]
        is_for_an_assistant = np.isin(workers, self._assistants)[options.shifts]
        self._simple = np.zeros(len(instance.visits), bool)
        """By visit, whether an assistant could make it."""
        self._simple[options.seats[is_for_an_assistant]] = True
        by_shift = np.argsort(options.shifts.astype(np.uint16), kind="stable")  # a radix sort
        counts = np.bincount(options.shifts, minlength=len(instance.shifts))
        self._visits_for = np.split(options.seats[by_shift], counts.cumsum()[:-1])
        """By shift, the visits that it could hold."""

    def build(self, alpha: float, beta: float, deadline: Deadline) -> None:
        """Build one roster, improve it, and keep it if it is the best so far."""
        is_first = self.arrays.best_score.priorities_left_out == NEVER
        filling = deadline.share(FILLING_SHARE) if is_first else deadline
        arguments = self.arrays.kernel_arguments
        self.arrays.empty_the_routes()
        assistants = list(self._assistants)
        nurses = list(self._nurses)
        while (assistants or nurses) and (self.arrays.routes.start == NOWHERE).any():
            queue = assistants if self._wants_an_assistant(assistants, nurses) else nurses
            shifts = self._instance.caregivers[queue.pop(0)].shifts
            for shift in self._random.permutation(shifts).tolist():
                if not filling.passed:
                    greedy.fill_shift(*arguments, shift, self._visits_for[shift], alpha, beta)
        self.arrays.scratch.allowed[:] = True
        self.arrays.insert_the_rest(deadline)
        self._insert_nodes(deadline)
        self._exchange_types(deadline)
        annealing.keep_if_best(*arguments)

    def _wants_an_assistant(self, assistants: list[int], nurses: list[int]) -> bool:
        """More likely the more of what is left is simple, and the less the next one costs."""
        if not nurses:
            return True
        left = self.arrays.routes.start == NOWHERE
        simple = np.count_nonzero(left & self._simple)
        if simple < FEWEST_VISITS_FOR_AN_ASSISTANT:
            return False
        odds = 0.0
        if assistants:
            odds = simple / left.sum() * self._nurse_cost / max(self._costs[assistants[0]], 1)
        return self._random.random() < odds

    def _insert_nodes(self, deadline: Deadline) -> None:
        """From the caregiver with the fewest visits upwards, hand visits to those with more."""
        arguments = self.arrays.kernel_arguments
        _, routes, scratch = arguments
        loads = routes.meetings.sum(axis=0)
        least_used = None
        while np.count_nonzero(loads) > 1 and not deadline.passed:
            caregiver = int(np.argmin(np.where(loads > 0, loads, NEVER)))
            loads[caregiver] = 0
            scratch.allowed[:] = loads > 0
            moved = greedy.hand_over(*arguments, caregiver)
            if least_used is None:
                least_used = caregiver
            elif moved:  # that may have made room for what the least used one has left
                scratch.allowed[caregiver] = routes.care[caregiver] > 0
                greedy.hand_over(*arguments, least_used)
            loads = np.where(loads > 0, routes.meetings.sum(axis=0), 0)

    def _exchange_types(self, deadline: Deadline) -> None:
        """Give all of a nurse's routes to an assistant who has none, where one can make them."""
        routes = self.arrays.routes
        for nurse in self._nurses:
            if not routes.care[nurse]:
                continue
            for assistant in self._assistants:
                if routes.care[assistant] or deadline.passed:
                    continue
                before = routes.whole.copy()
                if self._take_over(nurse, assistant):
                    break
                routes.whole[:] = before

    def _take_over(self, nurse: int, assistant: int) -> bool:
        """Where this fails, the routes are left half changed."""
        instance = self._instance
        routes = self.arrays.routes
        by_day = {instance.shifts[own].day: own for own in instance.caregivers[assistant].shifts}
        busy = [shift for shift in instance.caregivers[nurse].shifts if routes.facts[shift, SIZE]]
        for shift in busy:
            twin = by_day.get(instance.shifts[shift].day)
            if twin is None:
                return False
            visits = np.flatnonzero(routes.shift == shift)
            if not np.isin(visits, self._visits_for[twin]).all():
                return False
            if not greedy.take_over(*self.arrays.kernel_arguments, shift, twin):
                return False
        return True

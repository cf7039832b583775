"""Compares policies and scenarios on the same histories."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from itertools import combinations_with_replacement, product

from daemon.policy import Policy
from domain.agency import Agency
from domain.caregivers import Caregiver
from simulation.generators.fitting import TooLittleHistory, fit_demand
from simulation.generators.histories import Demand
from simulation.replay import History, simulate
from simulation.results import HiringStep, SimulationFigures, SimulationResult
from simulation.runner import Runner
from simulation.scenarios import Scenario, hires, imagine, redrawn
from simulation.statistics import gains, summary


@dataclass(frozen=True, slots=True)
class Study:
    """An agency and its history, and how they are to be measured.

    With no `replications` the history is replayed as it is. Otherwise that many are drawn like
    it, and every policy and scenario meets the same ones.
    """

    agency: Agency
    history: History
    replications: int = 0
    warm_up_days: int = 0
    seed: int = 0


@dataclass(frozen=True, slots=True)
class HiringGoal:
    """An admission rate to reach by hiring up to `most` caregivers, each like one of `kinds`."""

    kinds: Sequence[Caregiver]
    admission_rate: float
    most: int


def compare(
    study: Study, scenarios: Sequence[Scenario], policies: Sequence[Policy], runner: Runner
) -> list[SimulationResult]:
    """A result for each scenario and policy. All but the first say how they differ from it."""
    repeats = max(study.replications, 1)
    replications = [
        _Replication(study, scenario, policy, number)
        for scenario, policy, number in product(scenarios, policies, range(repeats))
    ]
    runs = runner.run(replications, days_each=study.history.days)
    baseline, *others = [runs[first : first + repeats] for first in range(0, len(runs), repeats)]
    compared = [replace(summary(own), versus_first=gains(own, baseline)) for own in others]
    return [summary(baseline), *compared]


def fewest_hires(
    study: Study, policy: Policy, goal: HiringGoal, runner: Runner
) -> list[HiringStep]:
    """The best mix for no hire, one, two and so on, up to the first that reaches the goal.

    Every mix of each size is tried: a further caregiver does not always raise the rate.
    """
    steps = []
    for size in range(goal.most + 1):
        mixes = list(combinations_with_replacement(goal.kinds, size))
        scenarios = [Scenario(f"{size} hired", hires(study.agency, mix)) for mix in mixes]
        results = compare(study, scenarios, [policy], runner)
        best = max(results, key=lambda result: result.admission_rate)
        best_mix = mixes[results.index(best)]
        figures = {field.name: getattr(best, field.name) for field in fields(SimulationFigures)}
        step = HiringStep(
            **figures,
            hires=tuple(kind.id for kind in best_mix),
            reached=best.admission_rate >= goal.admission_rate,
        )
        steps.append(step)
        if step.reached:
            break
    return steps


@dataclass(frozen=True, slots=True)
class _Replication:
    """One replay of a study. Calling it runs it, in whichever process it has been sent to."""

    study: Study
    scenario: Scenario
    policy: Policy
    number: int

    def __call__(self, on_day: Callable[[], None]) -> SimulationResult:
        study = self.study
        seed = study.seed + self.number
        demand = self._demand()
        history = study.history
        if demand and study.replications:
            history = redrawn(study.agency, history, demand, seed)
        agency, history = imagine(study.agency, history, self.scenario, demand, seed)
        policy = replace(self.policy, seed=study.seed)
        result = simulate(agency, history, policy, study.warm_up_days, on_day)
        return replace(result, scenario=self.scenario.name, replications=study.replications)

    def _demand(self) -> Demand | None:
        """The history's rates, where events have to be generated.

        Hires can do without them: after too short a history, they are never ill.
        """
        required = self.study.replications > 0 or self.scenario.adds_events
        if not (required or self.scenario.hired):
            return None
        try:
            return fit_demand(self.study.agency, self.study.history)
        except TooLittleHistory:
            if required:
                raise
            return None

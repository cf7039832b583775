"""The default method, which has the exact models and the heuristics take turns."""

from dataclasses import dataclass

from solvers.deadline import Deadline
from solvers.rostering.exact.base_model import SearchScope, seconds_for_any_model
from solvers.rostering.exact.flow_model import MOST_ARCS, estimated_arcs
from solvers.rostering.exact.repair import Repairer, retime, solve_exactly
from solvers.rostering.exact.shift_master import choose_shifts
from solvers.rostering.first_roster import shifts_needed_anyway
from solvers.rostering.heuristics.lns import Annealer
from solvers.rostering.heuristics.pgreedy import pgreedy, suits_greedy
from solvers.rostering.heuristics.tables import needs_exact_crossing
from solvers.rostering.incumbent import Incumbent


@dataclass(frozen=True, slots=True)
class AutoTuning:
    """How `auto` spends its time. A share is of the time that is left when a step begins."""

    master_share: float = 0.45
    """Where shifts may be needed with no visits in them, so that the master has to pick them."""
    bounding_share: float = 0.1
    """Where the master only gives a bound."""

    # The first roster. A step ends sooner on few visits: its seconds grow with their square.
    greedy_share: float = 0.06
    greedy_seconds_a_pair: float = 1 / 50_000
    annealing_share: float = 0.6
    annealing_seconds_a_pair: float = 1 / 2_000
    retiming_share: float = 0.1

    # Solving the whole problem exactly.
    small_arcs: int = 6_000
    proving_share: float = 0.6

    # The turns that follow. Repairs get longer ones where they do better than annealing.
    repair_seconds: float = 1.0
    models_a_repair: float = 4
    """A repair has at least so many times what the least model of the problem takes to build."""
    longest_repair_seconds: float = 3.0
    short_repairing_seconds: float = 1.0
    long_repairing_seconds: float = 3.0
    long_repairing_arcs: int = 30_000
    least_seconds_to_anneal: float = 0.5
    annealing_turn_share: float = 0.9
    annealing_turn_seconds_a_visit: float = 1 / 30
    least_annealing_turn_seconds: float = 1.0
    retiming_seconds: float = 1.0


TUNING = AutoTuning()


def auto(best: Incumbent) -> None:
    """A master picks shifts and proves a bound, annealing makes routes, and CP-SAT repairs them."""
    instance = best.instance
    arcs = estimated_arcs(instance)
    has_series = any(visit.series for visit in instance.visits)  # annealing cannot move one

    annealer = _first_roster(best)
    if not best.done and not instance.wants_idle_shifts:
        choose_shifts(best, TUNING.bounding_share)

    if not best.done and _is_worth_solving_whole(best, arcs, has_series):
        scope = SearchScope(best.solution, everyone=best.complete)
        solve_exactly(best, scope, best.deadline.share(TUNING.proving_share), workers=2)

    repairer = Repairer(best)
    repairs_do_well = has_series or arcs <= TUNING.long_repairing_arcs
    seconds = TUNING.long_repairing_seconds if repairs_do_well else TUNING.short_repairing_seconds
    # Even a repair's model goes through the whole problem. If that is slow, annealing gains more.
    model_seconds = seconds_for_any_model(instance)
    one_repair = max(TUNING.repair_seconds, TUNING.models_a_repair * model_seconds)
    repairs_pay = has_series or one_repair <= TUNING.longest_repair_seconds
    while best.solution and not best.done:
        repairing = _at_most(best, seconds)
        may_repair = repairs_pay and model_seconds < best.deadline.left
        while may_repair and not (repairing.passed or best.done):
            repairer.repair(_at_most(best, one_repair))
        if annealer and not has_series and best.deadline.left > TUNING.least_seconds_to_anneal:
            _anneal_again(best, annealer)
        elif not may_repair:
            return


def _is_worth_solving_whole(best: Incumbent, arcs: int, has_series: bool) -> bool:
    if arcs <= TUNING.small_arcs:
        return True
    if arcs > MOST_ARCS:
        return False
    return has_series or not best.solution or needs_exact_crossing(best.instance)


def _first_roster(best: Incumbent) -> Annealer | None:
    """Make a roster by the heuristics. None where they need shifts that were not found."""
    instance = best.instance
    forced = shifts_needed_anyway(best)
    if instance.wants_idle_shifts:
        forced = choose_shifts(best, TUNING.master_share) or forced
    if forced is None:
        return None
    annealer = Annealer(best, forced)
    pairs = len(instance.visits) ** 2
    if suits_greedy(instance) and not best.done:  # annealing does better from its tight routes
        pgreedy(best, _at_most(best, pairs * TUNING.greedy_seconds_a_pair, TUNING.greedy_share))
        annealer.take_up()
    if best.bound < best.value:
        seconds = pairs * TUNING.annealing_seconds_a_pair
        annealer.improve(_at_most(best, seconds, TUNING.annealing_share))
        retime(best, best.deadline.share(TUNING.retiming_share))
    return annealer


def _anneal_again(best: Incumbent, annealer: Annealer) -> None:
    seconds = len(best.instance.visits) * TUNING.annealing_turn_seconds_a_visit
    seconds = max(seconds, TUNING.least_annealing_turn_seconds)
    annealer.take_up()
    annealer.improve(_at_most(best, seconds, TUNING.annealing_turn_share))
    retime(best, _at_most(best, TUNING.retiming_seconds))


def _at_most(best: Incumbent, seconds: float, share: float = 1.0) -> Deadline:
    """So many seconds, or this share of the time left if that is less."""
    return Deadline(min(seconds, share * best.deadline.left))

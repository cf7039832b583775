"""Times the simulator: `python -m benchmarks.replay [AGENCY EVENTS]`."""

import argparse
import time
from pathlib import Path

from benchmarks.results import print_header, print_machine, print_row
from daemon.policy import Policy, PolicyName
from domain.agency import Agency
from homeround.api.history_input import read_history
from homeround.warming import warm
from simulation.generators.agencies import generate_agency
from simulation.generators.histories import demand_of, generate_history
from simulation.generators.profiles import PRESETS
from simulation.replay import History, history_of, simulate

WEEKS = 26


def timed(label: str, agency: Agency, history: History, policy: PolicyName) -> float:
    """Replay the history, print a row about it, and give the seconds that it took."""
    began = time.perf_counter()
    result = simulate(agency, history, Policy(policy))
    seconds = time.perf_counter() - began
    print_row(label, policy, len(history.events), f"{seconds:.1f}", result.violations)
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    files = parser.parse_args().files
    warm()
    print_machine()
    print_header("History", "Policy", "Events", "Seconds", "Violations")
    if files:
        agency, history = read_history(*files)
        timed(files[1].name, agency, history, "greedy")
        timed(files[1].name, agency, history, "lookahead")
    agency = generate_agency(PRESETS["hospice"], caregivers=10)
    demand = demand_of(PRESETS["hospice"], agency)

    def seconds_for(weeks: int) -> float:
        history = history_of(agency, generate_history(agency, demand, weeks))
        return timed(f"{weeks} generated weeks", agency, history, "lookahead")

    short = seconds_for(WEEKS)
    long = seconds_for(10 * WEEKS)
    print(f"\nTen times the weeks takes {long / short:.1f} times as long.")


if __name__ == "__main__":
    main()

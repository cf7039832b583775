"""Compares policies over many histories: `python -m benchmarks.policies [AGENCY:PRESET:RATE]...`.

Referrals are drawn from the agency file's own patients, at RATE a week, and stay as in the preset.
"""

import argparse
import random
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from adapters.files import read_document
from benchmarks.results import print_header, print_machine, print_row
from daemon.policy import Policy, PolicyName
from domain.agency import Agency
from domain.documents.json import dump, read_agency
from simulation.generators.agencies import generate_agency
from simulation.generators.histories import demand_of, generate_history
from simulation.generators.profiles import PRESETS, Document
from simulation.replay import history_of, simulate
from simulation.statistics import paired, summary
from simulation.tally import Figures
from solvers.warm_up import warm_up

FIRST_SEED = 1000
"""Lower seeds were used for tuning."""
WEEKS, WARM_UP_WEEKS = 20, 8
POLICIES: list[PolicyName] = ["greedy", "batch", "lookahead"]
COMPARED = ("care_minutes", "admitted", "travel_minutes")


class Case(NamedTuple):
    agency: Agency
    preset: str
    referrals_per_week: float


def run(case: Case, policy: PolicyName, seed: int) -> Figures:
    pool = [dump(patient.unassigned()) for patient in case.agency.patients]
    agency = replace(case.agency, patients=tuple(p for p in case.agency.patients if not p.unplaced))

    def draw_referral(name: str, rng: random.Random) -> Document:
        return {"patient": rng.choice(pool) | {"id": name}}

    usual = demand_of(PRESETS[case.preset], agency)
    demand = replace(usual, referrals_per_week=case.referrals_per_week, draw_referral=draw_referral)
    history = history_of(agency, generate_history(agency, demand, WEEKS, seed))
    return simulate(agency, history, Policy(policy), 7 * WARM_UP_WEEKS)


def read_case(text: str) -> Case:
    path, preset, rate = text.rsplit(":", 2)
    return Case(read_document(Path(path), read_agency), preset, float(rate))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", type=read_case)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--policies", nargs="+", choices=POLICIES, default=POLICIES)
    options = parser.parse_args()
    warm_up()
    print_machine()
    print_header(
        "Agency",
        "Referrals a week",
        "Policy",
        "Admitted",
        "Care minutes",
        "Admissions",
        "Travel",
        "Violations",
    )
    seeds = range(FIRST_SEED, FIRST_SEED + options.seeds)
    with ProcessPoolExecutor(initializer=warm_up) as pool:
        for case in options.cases or [
            Case(generate_agency(PRESETS["hospice"], 10, new=40), "hospice", 8)
        ]:
            first: list[Figures] = []
            for policy in options.policies:
                runs = list(pool.map(run, [case] * len(seeds), [policy] * len(seeds), seeds))
                mean = summary(runs)
                cells = [
                    _gain(runs, first, name) if first else f"{mean[name]:,.0f}" for name in COMPARED
                ]
                rate = f"{mean['admission_rate']:.0%}"
                print_row(
                    case.agency.id,
                    f"{case.referrals_per_week:g}",
                    policy,
                    rate,
                    *cells,
                    mean["violations"],
                )
                first = first or runs


def _gain(runs: list[Figures], first: list[Figures], name: str) -> str:
    return "{percent:+.1f}% ({low:+.1f} to {high:+.1f})".format_map(paired(runs, first, name) or {})


if __name__ == "__main__":
    main()

"""Compares policies over many histories: `python -m benchmarks.policies [AGENCY:PRESET:RATE]...`.

Referrals are drawn from the agency file's own patients, at RATE a week, and stay as in the preset.
"""

import argparse
import random
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from adapters.files import read_document
from benchmarks.results import print_header, print_machine, print_row
from daemon.policy import Policy, PolicyName
from domain.agency import Agency
from domain.documents.json import JsonObject, dump, read_agency
from homeround.warming import warm
from simulation.generators.agencies import generate_agency
from simulation.generators.histories import demand_of, generate_history
from simulation.generators.profiles import PRESETS
from simulation.replay import history_of, simulate
from simulation.results import Gain, SimulationResult
from simulation.statistics import gains, summary

FIRST_SEED = 1000
"""Lower seeds are for tuning."""
WEEKS = 20
WARM_UP_WEEKS = 8
POLICIES: list[PolicyName] = ["greedy", "batch", "lookahead"]


class PolicyCase(NamedTuple):
    agency: Agency
    preset: str
    referrals_per_week: float


def replay_case(case: PolicyCase, policy: PolicyName, seed: int) -> SimulationResult:
    """Generate the seed's history for the case, and replay it under the policy."""
    referrals = [dump(patient.unassigned()) for patient in case.agency.patients]
    placed = tuple(patient for patient in case.agency.patients if not patient.unplaced)
    agency = replace(case.agency, patients=placed)

    def draw_referral(patient_id: str, rng: random.Random) -> JsonObject:
        return {"patient": rng.choice(referrals) | {"id": patient_id}}

    usual = demand_of(PRESETS[case.preset], agency)
    demand = replace(usual, referrals_per_week=case.referrals_per_week, draw_referral=draw_referral)
    history = history_of(agency, generate_history(agency, demand, WEEKS, seed))
    return simulate(agency, history, Policy(policy), 7 * WARM_UP_WEEKS)


def read_case(text: str) -> PolicyCase:
    path, preset, rate = text.rsplit(":", 2)
    return PolicyCase(read_document(Path(path), read_agency), preset, float(rate))


def print_case(case: PolicyCase, policies: list[PolicyName], seeds: range, pool: Executor) -> None:
    """The first policy's row has its figures, and each further row its gains over them."""
    baseline: list[SimulationResult] = []
    for policy in policies:
        runs = list(pool.map(partial(replay_case, case, policy), seeds))
        mean = summary(runs)
        if baseline:
            gained = gains(runs, baseline)
            compared = (gained.care_minutes, gained.admitted, gained.travel_minutes)
            cells = [_gain_text(gain) for gain in compared]
        else:
            baseline = runs
            figures = (mean.care_minutes, mean.admitted, mean.travel_minutes)
            cells = [f"{figure:,.0f}" for figure in figures]
        referral_rate = f"{case.referrals_per_week:g}"
        admission_rate = f"{mean.admission_rate:.0%}"
        print_row(case.agency.id, referral_rate, policy, admission_rate, *cells, mean.violations)


def _gain_text(gain: Gain | None) -> str:
    if gain is None:
        return ""
    interval = "" if gain.low is None else f" ({gain.low:+.1f} to {gain.high:+.1f})"
    return f"{gain.percent:+.1f}%{interval}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", type=read_case)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--policies", nargs="+", choices=POLICIES, default=POLICIES)
    options = parser.parse_args()
    warm()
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
    with ProcessPoolExecutor(initializer=warm) as pool:
        for case in options.cases or [_generated_case()]:
            print_case(case, options.policies, seeds, pool)


def _generated_case() -> PolicyCase:
    agency = generate_agency(PRESETS["hospice"], caregivers=10, new=40)
    return PolicyCase(agency, "hospice", referrals_per_week=8)


if __name__ == "__main__":
    main()

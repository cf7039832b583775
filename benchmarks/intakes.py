"""Places whole intakes: `python -m benchmarks.intakes [FILE]... [--seeds N] [--time-limit S]`.

Beside `auto` it runs `lns`, and on a one-day case `plan`, with the same limit. Where a file
`NAME-rota.json` lies beside `NAME.json`, that rota's travel is shown too. Without files it runs on
generated cases, which are drawn anew for each seed.
"""

import argparse
import random
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

from adapters.files import read_document
from benchmarks.one_day import as_roster_problem
from benchmarks.results import print_header, print_machine, print_row
from daemon.queries.solve_document import SolveOptions, solve_agency
from daemon.rostering.solve_document import solve_roster_problem
from domain.agency import Agency
from domain.caregivers import Caregiver
from domain.documents.json import load, read_agency
from domain.documents.responses.placements import SolveResult
from domain.periods import MealBreak
from domain.rules.check_standing import weekly_travel
from homeround.warming import warm, warm_planner
from simulation.generators.agencies import generate_agency
from simulation.generators.profiles import PRESETS

Case = Callable[[int], Agency]
"""Gives the agency for a seed."""

FIRST_SEED = 100
LUNCH = load(MealBreak, {"after_minutes": 300, "minutes": 30, "from": "11:30", "to": "13:30"})


def generated(preset: str, caregivers: int, placed: int, new: int, seed: int) -> Agency:
    return generate_agency(PRESETS[preset], caregivers, placed, new, seed)


def with_terms(terms: Callable[[Caregiver, random.Random], Caregiver], seed: int) -> Agency:
    agency = generated("home-health", 14, 0, 170, seed)
    rng = random.Random(seed)
    return replace(agency, caregivers=tuple(terms(own, rng) for own in agency.caregivers))


def part_time(caregiver: Caregiver, rng: random.Random) -> Caregiver:
    return replace(caregiver, max_weekly_minutes=rng.choice([960, 1200, 1800]))


def with_lunch(caregiver: Caregiver, rng: random.Random) -> Caregiver:
    return replace(caregiver, meal_break=LUNCH, max_daily_minutes=rng.choice([420, 480]))


GENERATED: dict[str, Case] = {
    "Hospice, 12 caregivers": partial(generated, "hospice", 12, 0, 90),
    "Home health, 40 caregivers": partial(generated, "home-health", 40, 0, 420),
    "Home health, half full already": partial(generated, "home-health", 24, 130, 150),
    "Home health, part-timers": partial(with_terms, part_time),
    "Home health, meal breaks": partial(with_terms, with_lunch),
    "Domiciliary, 32 caregivers": partial(generated, "domiciliary", 32, 0, 70),
}


def spread(values: Iterable[float]) -> str:
    least, *_, most = sorted([*values] * 2)
    return f"{least:,.0f}" if least == most else f"{least:,.0f} to {most:,.0f}"


def yardstick(path: Path, agency: Agency, seconds: float, seeds: range) -> str:
    """The travel that `plan` needs for one day, or else that of the planted rota."""
    try:
        problem = as_roster_problem(agency)
    except ValueError:
        planted = path.with_stem(f"{path.stem}-rota")
        if not planted.exists():
            return ""
        return f"Planted: {weekly_travel(read_document(planted, read_agency)):,.0f}"
    warm_planner()
    plans = [solve_roster_problem(problem, "auto", seconds, seed) for seed in seeds]
    return f"`plan`: {spread(plan.terms['travel_minutes'] for plan in plans)}"


def cells_for(case: Case, seconds: float, seeds: range) -> list[str]:
    def solved(seed: int, options: SolveOptions) -> SolveResult:
        return solve_agency(case(seed), replace(options, time_limit=seconds, seed=seed))

    auto = [solved(seed, SolveOptions(method="auto")) for seed in seeds]
    lns = [solved(seed, SolveOptions(method="lns")) for seed in seeds]
    gaps = [own.bound / max(len(own.accepted), 1) - 1 for own in auto]
    gains = [len(one.accepted) - len(other.accepted) for one, other in zip(auto, lns, strict=True)]
    return [
        str(len(auto[0].accepted) + len(auto[0].refused)),
        spread(len(own.accepted) for own in auto),
        f"{max(gaps):.0%}",
        spread(own.travel_minutes for own in auto),
        f"{max(own.solve_seconds for own in auto):.1f}",
        spread(gains),
        spread(own.travel_minutes for own in lns),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="Agencies whose priorities are all 1")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--time-limit", type=float, default=10)
    arguments = parser.parse_args()
    seeds = range(FIRST_SEED, FIRST_SEED + arguments.seeds)
    seconds = arguments.time_limit
    warm()
    print_machine()
    columns = (
        "Applicants",
        "Placed",
        "Worst gap",
        "Travel",
        "Most s",
        "More than `lns`",
        "Its travel",
    )
    if not arguments.files:
        print_header("Generated case", *columns)
        for name, case in GENERATED.items():
            print_row(name, *cells_for(case, seconds, seeds))
        return
    print_header("Case", *columns, "Other travel")
    for path in arguments.files:
        agency = read_document(path, read_agency)
        cells = cells_for(partial(_the_same, agency), seconds, seeds)
        print_row(path.stem, *cells, yardstick(path, agency, seconds, seeds))


def _the_same(agency: Agency, _: int) -> Agency:
    return agency


if __name__ == "__main__":
    main()

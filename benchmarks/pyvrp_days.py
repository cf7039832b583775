"""PyVRP beside `plan` and `solve` on one-day cases: `python -m benchmarks.pyvrp_days`.

`make pyvrp` installs it. All three get the same seconds, with the building of their models, and
are pinned to the same two cores. PyVRP searches on one core, so it runs twice side by side, and the
better result counts: once with every visit required, and once with a prize for each.

All three get only the rules that PyVRP can express: windows, shifts and travel. So each visit needs
one caregiver, may start at any minute, and has a patient of its own. The roster checker of `plan`
passes every result, and works out its travel.
"""

import argparse
import os
import random
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import pyvrp
from pyvrp.stop import MaxRuntime

from benchmarks.one_day import as_roster_problem, visit_id
from benchmarks.outsized_cases import travel
from benchmarks.results import print_header, print_machine, print_row
from daemon.queries.solve_document import SolveOptions, solve_agency
from daemon.rostering.solve_document import solve_roster_problem
from domain.agency import Agency
from domain.documents.json import JsonObject, parse_json, read_agency
from domain.needs import Need
from domain.patients import Patient
from domain.rostering.objective import terms_of
from domain.rostering.problem import RosterProblem
from domain.rostering.rosters import Roster, TimedVisit, roads_of
from domain.rostering.shifts import Shift, shifts_of
from domain.rules.check_roster import RosterChecker
from domain.wall_time import DAY, clock_text, day_of
from homeround.warming import warm, warm_planner

CORES = 2
SHARED_CASES = Path(__file__).parents[2] / "shared" / "cases" / "daily"
PRIZE = 1_000
"""In minutes of travel. No detour for one visit comes near it."""
CALLS = ((7 * 60, 10 * 60), (11 * 60, 13 * 60), (15 * 60, 17 * 60), (18 * 60, 21 * 60))
"""When the generated morning, lunch, tea and bed calls begin, at the earliest and the latest."""

Visits = dict[str, TimedVisit]
"""By id, the visits that a solver has placed."""


class DayScore(NamedTuple):
    """The lesser is the better."""

    left_out: int
    travel_minutes: int


def stripped(agency: Agency) -> Agency:
    """The agency with only the rules that PyVRP can express."""
    patients = tuple(
        Patient(
            id=visit_id(patient.id, need.id),
            place=patient.place,
            needs=(Need(id="call", minutes=need.minutes, per_week=1, windows=need.windows),),
        )
        for patient in agency.patients
        for need in patient.needs
    )
    return replace(agency, slot_minutes=1, patients=patients)


def generated(caregivers: int, visits: int, seed: int) -> Agency:
    """Four rounds of calls to homes in a square of 8 km. Half the staff work early."""
    rng = random.Random(seed)
    homes = visits // 3

    def monday(opens: int, closes: int) -> list[JsonObject]:
        return [{"days": ["mon"], "from": clock_text(opens), "to": clock_text(closes)}]

    def patient(number: int) -> JsonObject:
        minutes = rng.choice([15, 20, 30, 30, 45])
        opens = rng.randrange(*rng.choice(CALLS), 15)
        windows = monday(opens, opens + minutes + rng.choice([30, 60, 90]))
        need = {"id": "call", "minutes": minutes, "per_week": 1, "windows": windows}
        return {"id": f"p{number}", "place": f"h{rng.randrange(homes)}", "needs": [need]}

    shifts = monday(6 * 60 + 30, 14 * 60 + 30), monday(14 * 60 + 30, 22 * 60 + 30)
    document = {
        "format": 1,
        "id": f"generated, seed {seed}",
        "timezone": "UTC",
        "caregivers": [
            {"id": f"c{number}", "start": f"h{rng.randrange(homes)}", "shifts": shifts[number % 2]}
            for number in range(caregivers)
        ],
        "patients": [patient(number) for number in range(visits)],
        "travel": travel(homes, table=True, rng=rng),
    }
    return read_agency(document)


def by_pyvrp(agency: Agency, problem: RosterProblem, seconds: float, seed: int) -> Visits:
    ends = time.monotonic() + seconds
    with ProcessPoolExecutor(CORES, get_context("fork")) as pool:
        runs = [
            pool.submit(_one_pyvrp_run, problem, ends, CORES * seed + run, all_required=run == 0)
            for run in range(CORES)
        ]
        return min((run.result() for run in runs), key=lambda found: score(problem, found))


def _one_pyvrp_run(problem: RosterProblem, ends: float, seed: int, all_required: bool) -> Visits:
    """Each shift is a vehicle, and each visit a client. Nothing, where it ends infeasible."""
    midnight = day_of(problem.first_day) * DAY
    roads = roads_of(problem)
    model = pyvrp.Model()
    locations = {place: model.add_location(0, 0) for place in sorted(roads.places)}
    for origin, here in locations.items():
        for goal, there in locations.items():
            if (minutes := roads.minutes(origin, goal)) is not None:
                model.add_edge(here, there, distance=minutes, duration=minutes)
    bases = {place for own in problem.caregivers for place in (own.start, own.end_place)}
    depots = {place: model.add_depot(locations[place]) for place in sorted(bases)}
    drivers = []
    for caregiver in problem.caregivers:
        for shift in shifts_of(problem, caregiver):
            drivers.append(caregiver.id)
            model.add_vehicle_type(
                start_depot=depots[caregiver.start],
                end_depot=depots[caregiver.end_place],
                tw_early=shift.opens - midnight,
                tw_late=shift.closes - midnight,
            )
    place_of = {patient.id: patient.place for patient in problem.patients}
    for visit in problem.visits:
        (window,) = visit.windows
        model.add_client(
            locations[place_of[visit.patient]],
            service_duration=visit.minutes,
            tw_early=window.start,
            tw_late=window.start + window.length - visit.minutes,
            prize=0 if all_required else PRIZE,
            required=all_required,
        )
    data = model.data()
    stop = MaxRuntime(max(ends - time.monotonic(), 0))
    result = pyvrp.solve(data, stop, seed=seed, collect_stats=False)
    if not result.is_feasible():
        return {}
    return {
        problem.visits[stop.idx].id: TimedVisit(
            midnight + stop.start_time, (drivers[route.vehicle_type()],)
        )
        for route in result.best.routes()
        for stop in route
        if stop.is_client()
    }


def by_plan(agency: Agency, problem: RosterProblem, seconds: float, seed: int) -> Visits:
    result = solve_roster_problem(problem, "auto", seconds, seed)
    return {
        visit.id: TimedVisit(day_of(visit.day) * DAY + visit.start, tuple(visit.caregivers))
        for visit in result.visits
    }


def by_solve(agency: Agency, problem: RosterProblem, seconds: float, seed: int) -> Visits:
    result = solve_agency(agency, SolveOptions(time_limit=seconds, seed=seed))
    midnight = day_of(problem.first_day) * DAY
    visits = {}
    for own in result.assignments:
        hours, minutes = map(int, own.start.split(":"))
        timed = TimedVisit(midnight + 60 * hours + minutes, tuple(own.caregivers))
        visits[visit_id(own.patient, own.need)] = timed
    return visits


SOLVERS: dict[str, Callable[[Agency, RosterProblem, float, int], Visits]] = {
    "PyVRP": by_pyvrp,
    "`plan`": by_plan,
    "`solve`": by_solve,
}


def score(problem: RosterProblem, visits: Visits) -> DayScore:
    """Raises `ValueError` where the checker finds a fault."""
    shifts: list[Shift] = [own for one in problem.caregivers for own in shifts_of(problem, one)]
    roster = Roster(tuple(shifts), visits)
    if violations := RosterChecker(problem).check(roster):
        raise ValueError(f"{problem.id}: {violations[0].text}")
    travel_minutes = terms_of(problem, roster, roads_of(problem))["travel_minutes"]
    return DayScore(len(problem.visits) - len(visits), travel_minutes)


def cases(asked: argparse.Namespace) -> Iterator[tuple[Agency, int]]:
    """Each with the seed that the solvers get."""
    for name in () if asked.only_generated else ("day-8", "day-24"):
        if (path := SHARED_CASES / f"{name}.json").exists():
            yield read_agency(parse_json(path.read_bytes())), asked.seeds[0]
    for seed in asked.seeds:
        yield generated(asked.caregivers, asked.visits, seed), seed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--caregivers", type=int, default=20, help="in a generated case")
    parser.add_argument("--visits", type=int, default=180, help="in a generated case")
    parser.add_argument("--only-generated", action="store_true")
    asked = parser.parse_args()
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:CORES])
    warm()
    warm_planner()
    print_machine()
    print("A cell is visits served / minutes of travel, and the seconds taken.\n")
    print_header("Case", "Caregivers", "Visits", *SOLVERS)
    for given, seed in cases(asked):
        agency = stripped(given)
        problem = as_roster_problem(agency)
        cells = []
        for solver in SOLVERS.values():
            began = time.perf_counter()
            visits = solver(agency, problem, asked.time_limit, seed)
            seconds = time.perf_counter() - began
            cells.append(
                f"{len(visits)} / {score(problem, visits).travel_minutes}, {seconds:.1f} s"
            )
        print_row(agency.id, len(agency.caregivers), len(problem.visits), *cells)


if __name__ == "__main__":
    main()

"""Measures cover by chains: `python -m benchmarks.chains [ROTAS]`.

ROTAS is a folder of `*-rota.json` agency documents. Generated agencies are always measured.
Eight of those who work on the first Wednesday call in sick for it, each by themselves. Generated
agencies have room to spare, so there a third of the day's staff are off already.
"""

import argparse
import statistics
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from adapters.files import read_document
from benchmarks.results import print_header, print_machine, print_row
from daemon.decide import decide_and_apply
from daemon.handlers.new_day import advance_event
from daemon.handlers.open_agency import open_agency
from daemon.policy import Policy
from domain.agency import Agency, Retiming
from domain.decisions import Decision
from domain.documents.json import read_agency
from domain.events import BackEarly, SickCall
from domain.state import ONLY, State
from domain.wall_time import DAY, day_of, instant_of
from homeround.warming import warm
from simulation.generators.agencies import generate_agency
from simulation.generators.histories import FIRST_DAY
from simulation.generators.profiles import PRESETS

NOW = datetime.fromisoformat(f"{FIRST_DAY}T05:00:00Z")
WEDNESDAY = day_of(FIRST_DAY) + 2
SICK_CALLS = 8
OFF_ALREADY = 3
"""In a generated agency, one in so many of those at work."""
CHAINS = Retiming(reassign=True)
RULES = {"off": None, "retiming": Retiming(), "chains": CHAINS}


class SickDay(NamedTuple):
    """What came of one sick call."""

    lost: int
    covered: int
    offered: int
    changed: int
    """Colleagues' visits."""
    seconds: float
    left_changed: int
    """The visits that are not as they were before, once the caregiver is back early.

    None are counted for someone who was standing in for others, since they do not get those back.
    """


def opened(agency: Agency) -> State:
    placed = tuple(patient for patient in agency.patients if not patient.unplaced)
    state = open_agency(replace(agency, patients=placed), NOW)
    decide_and_apply(state, advance_event(state, NOW), NOW, Policy())
    return state


def short_staffed(state: State) -> State:
    """Some have called in sick before. Those of their visits that found nobody are called off."""
    for caregiver_id in at_work(state)[1::OFF_ALREADY]:
        timed(state, sick_call(state, caregiver_id), Policy())
    for visit in list(state.uncovered.values()):
        state.put("visit", visit.id, replace(visit, cancelled="coordinator", reasons=()))
    return state


def at_work(state: State) -> list[str]:
    midnight = WEDNESDAY * DAY
    present = (key for key in state.caregivers if key not in state.absences)
    return [key for key in present if state.diary(key, midnight, midnight + DAY)]


def callers(state: State) -> list[str]:
    everyone = at_work(state)
    return everyone[:: max(len(everyone) // SICK_CALLS, 1)][:SICK_CALLS]


def sick_call(state: State, caregiver_id: str, days: int = 1) -> SickCall:
    since = instant_of(WEDNESDAY * DAY, state.zone)
    return SickCall(id="sick", caregiver=caregiver_id, start=since, until=since + timedelta(days))


def timed(state: State, event: SickCall | BackEarly, policy: Policy) -> tuple[Decision, float]:
    began = time.perf_counter()
    decision = decide_and_apply(state, event, NOW, policy)
    seconds = time.perf_counter() - began
    for solve in decision.solves:
        if solve.error:
            raise solve.error
    return decision, seconds


def sick_for(
    state: State, caregiver_id: str, rule: Retiming | None, policy: Policy, days: int = 1
) -> SickDay:
    call = sick_call(state, caregiver_id, days)
    with state.draft() as draft:
        state.put("settings", ONLY, replace(state.settings, retiming=rule))
        decision, seconds = timed(state, call, policy)
        timed(state, BackEarly(id="back", caregiver=caregiver_id, start=call.start), policy)
        left_changed = sum(each.kind == "visit" for each in draft.differences())
    lost = [new for old, new in decision.changes if old and caregiver_id in old.team]
    was_standing_in = any(caregiver_id not in visit.usual_team for visit in lost)
    return SickDay(
        lost=len(lost),
        covered=sum(not visit.open_seats for visit in lost),
        offered=sum(reason.chain is not None for reason in decision.reasons),
        changed=len(decision.changes) - len(lost),
        seconds=seconds,
        left_changed=0 if was_standing_in else left_changed,
    )


def print_sick_days(name: str, setting: str, days: Sequence[SickDay]) -> None:
    seconds = [day.seconds for day in days]
    print_row(
        name,
        setting,
        f"{sum(day.covered for day in days)} of {sum(day.lost for day in days)}",
        sum(day.offered for day in days),
        sum(day.changed for day in days),
        f"{statistics.median(seconds):.2f}",
        f"{max(seconds):.2f}",
        sum(day.left_changed for day in days),
    )


def print_agency(name: str, state: State, seeds: int) -> None:
    """Only chains are tried with further seeds of the search."""
    runs = [(setting, rule, 0) for setting, rule in RULES.items()]
    runs += [(f"chains, seed {seed}", CHAINS, seed) for seed in range(1, seeds)]
    for setting, rule, seed in runs:
        days = [sick_for(state, key, rule, Policy(seed=seed)) for key in callers(state)]
        print_sick_days(name, setting, days)


def print_time_limits(states: dict[str, State]) -> None:
    print_header("Agency", "Days of leave", "Limit s", "Took s", "Covered")
    for name, state in states.items():
        for days, limit in ((1, 0.5), (28, 2.0)):
            leave = sick_for(state, callers(state)[0], CHAINS, Policy(time_limit=limit), days)
            print_row(name, days, limit, f"{leave.seconds:.2f}", f"{leave.covered} of {leave.lost}")


def generated(large: int, seeds: int) -> Iterator[tuple[str, Agency]]:
    for seed in range(1, seeds + 1):
        agency = generate_agency(PRESETS["domiciliary"], caregivers=48, seed=seed)
        yield f"generated domiciliary, 48, seed {seed}", agency
    yield "generated hospice, 20", generate_agency(PRESETS["hospice"], caregivers=20, seed=1)
    if large:
        agency = generate_agency(PRESETS["domiciliary"], caregivers=large, seed=1)
        yield f"generated domiciliary, {large}", agency


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rotas", nargs="?", type=Path)
    parser.add_argument(
        "--seeds", type=int, default=2, help="of the generator, and for the first rota"
    )
    parser.add_argument("--large", type=int, default=500, help="caregivers; 0 skips that agency")
    options = parser.parse_args()
    files = sorted(options.rotas.glob("*-rota.json")) if options.rotas else []
    if options.rotas and not files:
        parser.error(f"{options.rotas} has no file named *-rota.json")
    warm()
    print_machine()
    columns = ("Covered", "Offered", "Others changed", "Median s", "Worst s", "Not unwound")
    print_header("Agency", "Setting", *columns)
    for file in files:
        seeds = options.seeds if file == files[0] else 1
        print_agency(file.stem, opened(read_document(file, read_agency)), seeds)
    states = {}
    for name, agency in generated(options.large, options.seeds):
        states[name] = short_staffed(opened(agency))
        print_agency(name, states[name], seeds=1)
    print()
    first, *_, last = states
    print_time_limits({name: states[name] for name in (first, last)})


if __name__ == "__main__":
    main()

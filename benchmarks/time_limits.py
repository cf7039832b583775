"""Whether time limits hold on outsized input: `python -m benchmarks.time_limits [WORD]...`.

Only the cases that have every WORD in their name are run. Each runs in a process of its own. The
clock covers all that follows the reading of the document, and the memory is that process's peak.
A run is late where it passes its limit by more than 20% and by more than a second.
"""

import argparse
import gc
import multiprocessing
import resource
import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from functools import partial
from multiprocessing.connection import Connection
from typing import NamedTuple, get_args

from benchmarks.outsized_cases import agency, hours, plan, referral, with_discharges
from benchmarks.results import print_header, print_machine, print_row
from daemon.decide import decide
from daemon.handlers.new_day import advance_event
from daemon.handlers.open_agency import open_agency
from daemon.policy import Policy
from daemon.queries.quote import quote
from daemon.queries.solve_document import SolveOptions, solve_agency
from daemon.rostering.proposals import StaffingRequest, propose
from daemon.rostering.solve_document import solve_roster_problem
from domain.agency import Retiming
from domain.documents.json import JsonObject, read_agency, read_event, read_referral
from domain.documents.roster_problems import read_roster_problem
from domain.state import State
from solvers import warm_up
from solvers.rostering import solve as rostering
from solvers.rostering import warm_up as rostering_warm_up
from solvers.search.params import Method

NOW = datetime(2027, 1, 4, 5, tzinfo=UTC)
EIGHT_WEEKS = {"weeks": 8, "first_day": "2027-01-04"}
GIVEN_UP_AFTER = 40
"""Seconds beyond its limit, with the making of its document, after which a run is ended."""

Work = Callable[[float], str]
"""Does the work within so many seconds, and says in a few words what came of it."""


class LimitCase(NamedTuple):
    name: str
    prepare: Callable[[], Work]
    usual_limit: float = 2


class TimedRun(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float
    outcome: str


def solving(
    document: JsonObject,
    patient: JsonObject | None = None,
    method: Method = "auto",
    retiming: Retiming | None = None,
) -> Work:
    patients = [*document["patients"], *([patient] if patient else [])]
    read = read_agency(document | {"patients": patients})
    applicants = sum(own.unplaced for own in read.patients)

    def work(limit: float) -> str:
        options = SolveOptions(method=method, time_limit=limit, retiming=retiming)
        result = solve_agency(read, options)
        codes = sorted({reason.code for own in result.refused for reason in own.reasons})
        return ", ".join([f"{len(result.accepted)} of {applicants} placed", result.status, *codes])

    return work


def quoting(document: JsonObject, patient: JsonObject) -> Work:
    state = _running(document)
    asked = read_referral({"patient": patient})

    def work(limit: float) -> str:
        found = quote(state, asked, NOW, Policy(time_limit=limit))
        codes = sorted({reason.code for reason in found.reasons})
        return ", ".join([f"{len(found.options)} options", *codes])

    return work


def admitting(document: JsonObject, patient: JsonObject) -> Work:
    state = _running(document)
    event = read_event({"id": "referral", "type": "admission", "patient": patient})

    def work(limit: float) -> str:
        decision = decide(state, event, NOW, Policy(time_limit=limit))
        return ", ".join([decision.outcome, *sorted({own.code for own in decision.reasons})])

    return work


def staffing(document: JsonObject, patient: JsonObject | None = None) -> Work:
    patients = [*document["patients"], *([patient] if patient else [])]
    state = _running(document | {"patients": patients})

    def work(limit: float) -> str:
        found = propose(state, StaffingRequest(time_limit=limit), NOW, Policy().without_steps())
        return f"{len(found.shifts)} shifts admit {len(found.admitted)}, {len(found.waiting)} wait"

    return work


def planning(document: JsonObject, method: rostering.Method = "auto") -> Work:
    problem = read_roster_problem(document)

    def work(limit: float) -> str:
        try:
            result = solve_roster_problem(problem, method, limit)
        except rostering.Unsuitable:
            return "refused by the method"
        return f"{len(result.visits)} of {len(problem.visits)} covered, {result.status}"

    return work


def _running(document: JsonObject) -> State:
    state = open_agency(read_agency(document), NOW)
    state.apply(decide(state, advance_event(state, NOW), NOW, Policy(time_limit=1)).writes)
    return state


def referral_cases() -> Iterator[LimitCase]:
    """One referral, as a solve, a quote and an admission. Some fit plainly, and some cannot."""
    fine = partial(agency, slot_minutes=1)
    shapes: dict[str, tuple[Callable[[], JsonObject], JsonObject]] = {
        "12 needs for four, 500 caregivers": (partial(fine, 500, 1_000), referral(12, 4)),
        "100 needs for four, 2,000 caregivers": (partial(fine, 2_000), referral(100, 4, 10)),
        "12 needs for four, eight-week cycle": (
            partial(fine, 500, 500, cycle=EIGHT_WEEKS, max_regulars=4),
            referral(12, 4, per_week=7),
        ),
        "12 needs for four, no room, 200 caregivers": (
            partial(fine, 200, 2_000),
            referral(12, 4, 65),
        ),
        "40 needs that clash, 27 discharges ahead": (
            lambda: with_discharges(fine(100, 100)),
            referral(40, 2, per_week=7),
        ),
        "no room, retiming, 100 caregivers": (
            partial(fine, 100, 1_000, retiming={}),
            referral(4, 2, 65),
        ),
    }
    for name, (make, patient) in shapes.items():
        retiming = Retiming() if "retiming" in name else None
        for kind, begin in (
            ("solve", partial(solving, retiming=retiming)),
            ("quote", quoting),
            ("admission", admitting),
        ):
            yield LimitCase(f"{kind}: {name}", partial(_prepared, begin, make, patient))


def intake_cases() -> Iterator[LimitCase]:
    for method in get_args(Method):
        make = partial(agency, 4, waiting=90)
        begin = partial(solving, method=method)
        yield LimitCase(f"solve: 90 for 4 caregivers, {method}", partial(_prepared, begin, make))
    shapes = {
        "20 beside 5,000 patients": partial(agency, 1_000, 5_000, 20),
        "5,000 for 1,000 caregivers": partial(agency, 1_000, waiting=5_000),
        "a table of 2,000 places": partial(agency, 50, 250, 100, places=2_000, table=True),
    }
    for name, make in shapes.items():
        yield LimitCase(f"solve: {name}", partial(_prepared, solving, make))
    make = partial(agency, 12, 120, 30, slot_minutes=1)
    begin = partial(solving, retiming=Retiming())
    yield LimitCase("solve: retiming 120 patients for 30", partial(_prepared, begin, make))


def staffing_cases() -> Iterator[LimitCase]:
    make = partial(agency, 50, 500, 300)
    yield LimitCase("staffing: 300 waiting", partial(_prepared, staffing, make))
    at_night = referral(100, 4, 4, per_week=7, windows=[hours(22, 6)])
    make = partial(agency, 200, 400, slot_minutes=1, cycle=EIGHT_WEEKS)
    name = "staffing: 100 needs for four, eight-week cycle"
    yield LimitCase(name, partial(_prepared, staffing, make, at_night))


def plan_cases() -> Iterator[LimitCase]:
    week = partial(plan, 7, 20, 500, 100)
    whole_shifts = partial(plan, 7, 12, 300, 0, work_time="whole_shift", slot_minutes=15)
    for method in get_args(rostering.Method):
        begin = partial(planning, method=method)
        name, make = ("whole shifts", whole_shifts) if method == "alr" else ("500 visits", week)
        if method in ("cp-sat", "milp"):
            name, make = "300 visits", partial(plan, 7, 12, 300, 100)
        yield LimitCase(f"plan: {name}, {method}", partial(_prepared, begin, make))
    shapes = {
        "5,000 visits, 42 days, 200 caregivers": partial(plan, 42, 200, 5_000, 2_000, table=True),
        "5,000 visits in 3 days": partial(plan, 3, 200, 5_000, 2_000, shifts=(6, 8, 10, 12, 14)),
        "5,000 visits on any of 42 days": partial(plan, 42, 200, 5_000, 200, window_days=42),
        "5,000 visits, 20 on duty": partial(plan, 28, 200, 5_000, 200, (0, 8, 16), on_duty=20),
    }
    for name, make in shapes.items():
        yield LimitCase(f"plan: {name}", partial(_prepared, planning, make), usual_limit=10)


def _prepared(begin: Callable[..., Work], make: Callable[[], JsonObject], *more: object) -> Work:
    return begin(make(), *more)


def all_cases() -> list[LimitCase]:
    return [*referral_cases(), *intake_cases(), *staffing_cases(), *plan_cases()]


def measure(case: LimitCase, limit: float) -> TimedRun | None:
    """None where the run had to be ended, or failed."""
    ours, theirs = multiprocessing.Pipe()
    child = multiprocessing.get_context("fork").Process(target=_run, args=(case, limit, theirs))
    child.start()
    theirs.close()
    try:
        run: TimedRun | None = ours.recv() if ours.poll(limit + GIVEN_UP_AFTER) else None
    except EOFError:
        run = None
    child.kill()
    child.join()
    return run


def _run(case: LimitCase, limit: float, results: Connection) -> None:
    work = case.prepare()
    gc.collect()
    gc.freeze()  # as the commands and the daemon do once they are ready
    began = time.perf_counter()
    cpu_began = time.process_time()
    outcome = work(limit)
    seconds = time.perf_counter() - began
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    results.send(TimedRun(seconds, time.process_time() - cpu_began, megabytes, outcome))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--limits", type=float, nargs="+", help="seconds; by default 2 or 10")
    asked = parser.parse_args()
    warm_up.warm_up()
    rostering_warm_up.warm_up()
    print_machine()
    print_header("Case", "Limit", "Seconds", "CPU seconds", "MB", "Outcome", "In time")
    for case in all_cases():
        if not all(word in case.name for word in asked.words):
            continue
        for limit in asked.limits or [case.usual_limit]:
            run = measure(case, limit)
            if run is None:
                print_row(case.name, f"{limit:g}", "", "", "", "no answer", "no")
                continue
            in_time = "yes" if run.seconds <= limit + max(1, 0.2 * limit) else "no"
            costs = f"{run.seconds:.1f}", f"{run.cpu_seconds:.1f}", f"{run.megabytes:.0f}"
            print_row(case.name, f"{limit:g}", *costs, run.outcome, in_time)


if __name__ == "__main__":
    main()

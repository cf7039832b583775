"""Times daily care: `python -m benchmarks.daily_care [ROTAS HOSPICE]`.

ROTAS is an agency document with a full rota, or a folder of `*-rota.json` files. HOSPICE is an
agency document to compare with, or the folder of its `agency.json`. By default both are generated.
"""

import argparse
import random
import statistics
import tempfile
import time
from collections import defaultdict
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

from adapters.files import read_document
from benchmarks.daemons import Daemon, call, daemon
from benchmarks.results import print_header, print_machine, print_row
from daemon.decide import decide, decide_and_apply
from daemon.handlers.new_day import advance_event
from daemon.handlers.open_agency import open_agency
from daemon.policy import Policy
from daemon.queries.solve_document import SolveOptions, solve_agency
from domain.agency import Agency
from domain.documents.json import dump_text, read_agency
from domain.events import Admission, RetimingChange, SickCall
from domain.patients import Patient
from domain.standing_week import bookings
from domain.wall_time import DAY, day_of, instant_of
from homeround.warming import warm
from simulation.generators.agencies import generate_agency
from simulation.generators.histories import FIRST_DAY
from simulation.generators.profiles import PRESETS

TAKEN_OFF = 3
NOW = datetime.fromisoformat(f"{FIRST_DAY}T05:00:00Z")
"""On that Monday, before the first call in both Europe and America."""
EVENT_TYPES = ("admission", "sick_call")


class Triple(NamedTuple):
    """What came of placing three patients again. Faces are summed over those who were placed."""

    placed: int
    seconds: float
    faces: int
    planted_faces: int


class Trial(NamedTuple):
    """One event, for an agency to which nothing else has happened."""

    agency: Agency
    event: Admission | SickCall


class Timing(NamedTuple):
    """A trial's milliseconds. `solved` means a place for the patient, or cover for every visit."""

    through_daemon: float
    in_decide: float
    solved: bool


def placed_patients(agency: Agency) -> list[Patient]:
    return [patient for patient in agency.patients if not patient.unplaced]


def place_again(agency: Agency, seconds: float, rng: random.Random) -> Triple:
    taken = {patient.id: patient for patient in rng.sample(placed_patients(agency), TAKEN_OFF)}
    patients = [own.unassigned() if own.id in taken else own for own in placed_patients(agency)]
    began = time.perf_counter()
    result = solve_agency(
        replace(agency, patients=tuple(patients)), SolveOptions(method="auto", time_limit=seconds)
    )
    took = time.perf_counter() - began
    faces = {
        (share.patient, caregiver_id)
        for share in result.assignments
        if share.patient in taken
        for caregiver_id in share.caregivers
    }
    planted = sum(len(taken[patient_id].assigned_caregivers) for patient_id in result.accepted)
    return Triple(len(result.accepted), took, len(faces), planted)


def print_triples(rotas: dict[str, Agency], count: int, seconds: float, seed: int) -> None:
    print_header("Rota", "Placed again", "Median s", "Worst s", "Faces", "Planted faces")
    for name, agency in rotas.items():
        rng = random.Random(seed)
        triples = [place_again(agency, seconds, rng) for _ in range(count)]
        times = [triple.seconds for triple in triples]
        print_row(
            name,
            f"{sum(triple.placed for triple in triples)} of {TAKEN_OFF * count}",
            f"{statistics.median(times):.2f}",
            f"{max(times):.2f}",
            sum(triple.faces for triple in triples),
            sum(triple.planted_faces for triple in triples),
        )


def admission_trial(agency: Agency, rng: random.Random) -> Trial:
    """One patient is taken off, and referred again."""
    patient = rng.choice(placed_patients(agency))
    others = tuple(own for own in placed_patients(agency) if own is not patient)
    event = Admission(id="timed", patient=patient.unassigned())
    return Trial(replace(agency, patients=others), event)


def sick_call_trial(agency: Agency, rng: random.Random) -> Trial:
    """Someone is ill for the first day on which the agency has visits, and has some of them."""
    patients = tuple(placed_patients(agency))
    working = defaultdict[int, set[str]](set)
    for booking in bookings(patients):
        for day in range(day_of(FIRST_DAY), day_of(FIRST_DAY) + agency.rota.length):
            if agency.rota.includes(booking.assignment, day):
                working[day].update(filter(None, booking.assignment.caregivers))
    first = min(working)
    caregiver_id = rng.choice(sorted(working[first]))
    midnight = instant_of(first * DAY, ZoneInfo(agency.timezone))
    until = midnight + timedelta(days=1)
    event = SickCall(id="timed", caregiver=caregiver_id, start=midnight, until=until)
    return Trial(replace(agency, patients=patients), event)


def time_trial(served: Daemon, agency_id: str, trial: Trial) -> Timing:
    through_daemon = _through_daemon(served, replace(trial.agency, id=agency_id), trial.event)
    state = open_agency(trial.agency, NOW)
    decide_and_apply(state, advance_event(state, NOW), NOW, Policy())
    began = time.perf_counter()
    decision = decide(state, trial.event, NOW, Policy())
    in_decide = 1000 * (time.perf_counter() - began)
    if decision.outcome == "rejected":
        raise RuntimeError(decision.reasons[0].text)
    uncovered = any(change.kind == "uncovered" for change in decision.changes)
    return Timing(through_daemon, in_decide, decision.outcome != "waitlisted" and not uncovered)


def _through_daemon(served: Daemon, agency: Agency, event: Admission | SickCall) -> float:
    """An event that changes nothing goes first, so that loading the agency is not timed."""
    connection = served.connect()
    route = f"/v1/agencies/{agency.id}"
    events_route = f"{route}/events?wait=true"
    call(connection, "PUT", route, dump_text(agency))
    unchanged = RetimingChange(id="first", retiming=agency.retiming)
    call(connection, "POST", events_route, dump_text(unchanged))
    body = dump_text(event)
    began = time.perf_counter()
    decision = call(connection, "POST", events_route, body)
    milliseconds = 1000 * (time.perf_counter() - began)
    connection.close()
    if decision["outcome"] == "rejected":
        raise RuntimeError(decision["reasons"][0]["text"])
    return milliseconds


def time_events(
    agencies: dict[str, Agency], count: int, seed: int
) -> dict[tuple[str, str], list[Timing]]:
    """By agency and type of event. The agencies take turns, so that all meet the same noise."""
    timings: dict[tuple[str, str], list[Timing]] = defaultdict(list)
    generators = {name: random.Random(seed) for name in agencies}
    with (
        tempfile.TemporaryDirectory(dir=".") as folder,
        daemon(Path(folder), "--now", NOW.isoformat()) as served,
    ):
        for number in range(count):
            for position, (name, agency) in enumerate(agencies.items()):
                rng = generators[name]
                for trial in (admission_trial(agency, rng), sick_call_trial(agency, rng)):
                    agency_id = f"{trial.event.type}-{position}-{number}"
                    timings[name, trial.event.type].append(time_trial(served, agency_id, trial))
    return timings


def print_events(rotas: dict[str, Agency], hospice: Agency, count: int, seed: int) -> None:
    agencies = {"hospice": hospice, **rotas}
    timings = time_events(agencies, count, seed)

    def medians(name: str, event_type: str) -> tuple[float, float]:
        own = timings[name, event_type]
        through_daemon = statistics.median(timing.through_daemon for timing in own)
        return through_daemon, statistics.median(timing.in_decide for timing in own)

    print_header(
        "Event", "Agency", "Placed or covered", "Daemon ms", "÷ hospice", "`decide` ms", "÷ hospice"
    )
    for event_type in EVENT_TYPES:
        for name in agencies:
            solved = sum(timing.solved for timing in timings[name, event_type])
            cells = []
            for own, usual in zip(
                medians(name, event_type), medians("hospice", event_type), strict=True
            ):
                cells += [f"{own:.1f}", f"{own / usual:.1f}"]
            print_row(event_type, name, f"{solved} of {count}", *cells)


def rotas_in(path: Path | None) -> dict[str, Agency]:
    if path is None:
        return {"generated-domiciliary": generate_agency(PRESETS["domiciliary"], caregivers=48)}
    files = sorted(path.glob("*-rota.json")) if path.is_dir() else [path]
    return {file.stem: read_document(file, read_agency) for file in files}


def hospice_in(path: Path | None) -> Agency:
    if path is None:
        return generate_agency(PRESETS["hospice"], caregivers=20)
    return read_document(path / "agency.json" if path.is_dir() else path, read_agency)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rotas", nargs="?", type=Path)
    parser.add_argument("hospice", nargs="?", type=Path)
    parser.add_argument("--triples", type=int, default=30, help="for each rota; 0 skips them")
    parser.add_argument("--events", type=int, default=21, help="of each type; 0 skips them")
    parser.add_argument("--time-limit", type=float, default=2.0, help="for a triple")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warm()
    rotas = rotas_in(options.rotas)
    if not rotas:
        parser.error(f"{options.rotas} has no file named *-rota.json")
    print_machine()
    if options.triples:
        print_triples(rotas, options.triples, options.time_limit, options.seed)
        print()
    if options.events:
        print_events(rotas, hospice_in(options.hospice), options.events, options.seed)


if __name__ == "__main__":
    main()

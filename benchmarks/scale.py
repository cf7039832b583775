"""One large agency, given by coordinates: `python -m benchmarks.scale [PATIENTS]...`."""

import argparse
import random
import tempfile
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from benchmarks.latency import History, measure
from benchmarks.processes import homeround
from benchmarks.results import percentile, print_header, print_machine, print_row
from domain.agency import Agency
from domain.documents.json import dump_text
from domain.events import Admission, Discharge, Event, SickCall
from domain.travel import Travel
from homeround.warming import warm
from simulation.generators.agencies import generate_agency
from simulation.generators.profiles import PRESETS

REFERRALS = 200
WORKDAYS_AHEAD = [7 * week + weekday for week in range(4) for weekday in range(5)]
"""Days from the first Monday, on any of which somebody may fall ill."""


def a_day_of_events(agency: Agency) -> tuple[Agency, list[Event]]:
    """The agency without its new patients, and the events that bring them.

    Each referral brings a new place, and is followed by a sick call and a discharge.
    """
    rng = random.Random(0)
    points = agency.travel.coordinates or {}
    new = [patient for patient in agency.patients if patient.unplaced]
    existing = [patient for patient in agency.patients if not patient.unplaced]
    at = datetime(2027, 1, 4, 6, tzinfo=ZoneInfo(agency.timezone))
    events: list[Event] = []
    for patient, leaving in zip(new, rng.sample(existing, len(new)), strict=True):
        travel = Travel(coordinates={patient.place: points[patient.place]})
        morning = at + timedelta(days=rng.choice(WORKDAYS_AHEAD))
        midnight = morning + timedelta(hours=18)
        sick = rng.choice(agency.caregivers).id
        events += [
            Admission(id=f"in-{patient.id}", at=at, patient=patient, travel=travel),
            SickCall(id=f"off-{patient.id}", at=at, caregiver=sick, start=morning, until=midnight),
            Discharge(id=f"out-{patient.id}", at=at, patient=leaving.id),
        ]
    unknown = {patient.place for patient in new}
    known = {place: point for place, point in points.items() if place not in unknown}
    travel = replace(agency.travel, coordinates=known)
    return replace(agency, patients=tuple(existing), travel=travel), events


def batch(agency: Agency, seconds: float) -> list[object]:
    """`homeround solve` as a whole process: accepted, bound, seconds and peak megabytes."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "agency.json")
        path.write_text(dump_text(agency))
        options = "--json", "--time-limit", str(seconds)
        result, spent, megabytes = homeround("solve", str(path), *options)
    return [len(result["accepted"]), result["bound"], f"{spent:.1f}", f"{megabytes:.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("patients", nargs="*", type=int, default=[500, 1500, 5000])
    parser.add_argument("--preset", choices=list(PRESETS), default="home-health")
    parser.add_argument("--per-caregiver", type=float, default=10)
    parser.add_argument("--time-limit", type=float, default=28)
    options = parser.parse_args()
    warm()
    print_machine()
    print_header(
        *("Caregivers", "Patients", "Admission: median, p99 ms", "Sick call", "Discharge"),
        *("Daemon MB", f"Of {REFERRALS} at once", "Bound", "Seconds", "MB"),
    )
    for size in options.patients:
        staff = round(size / options.per_caregiver)
        agency = generate_agency(PRESETS[options.preset], staff, size, REFERRALS)
        times, megabytes = measure(History(*a_day_of_events(agency)))
        quantiles = [
            f"{percentile(times[kind], 0.5):.0f}, {percentile(times[kind], 0.99):.0f}"
            for kind in ("admission", "sick_call", "discharge")
        ]
        placed = len(agency.patients) - REFERRALS
        print_row(staff, placed, *quantiles, f"{megabytes:.0f}", *batch(agency, options.time_limit))


if __name__ == "__main__":
    main()

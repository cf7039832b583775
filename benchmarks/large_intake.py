"""A new agency with many unplaced patients, in a real daemon: `python -m benchmarks.large_intake`.

The agency is generated, and created over HTTP. Until the intake ends, another caregiver calls in
sick every second. Each seed is also run with a tenth of the caregivers and of the patients.
"""

import argparse
import os
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

from benchmarks.daemons import Daemon, call, daemon, family_of, timed_decisions
from benchmarks.results import percentile, print_header, print_machine, print_row
from domain.agency import Agency
from domain.documents.json import dump_text, read_agency
from domain.events import SickCall
from domain.rules.check_standing import check_agency, weekly_travel
from homeround.warming import warm
from simulation.generators.agencies import generate_agency
from simulation.generators.profiles import PRESETS

POLL_SECONDS = 0.25
SICK_CALL_SECONDS = 1.0
LONGEST_SECONDS = 300.0


class IntakeRun(NamedTuple):
    """`cpu_seconds` and `megabytes` are those of all the daemon's processes, the latter at most."""

    agency: Agency
    seconds: float
    cpu_seconds: float
    megabytes: float
    sick_call_milliseconds: list[float]


def run_intake(agency: Agency, workers: int | None) -> IntakeRun:
    monday = datetime(2027, 1, 4, 6, tzinfo=ZoneInfo(agency.timezone))
    options = [
        "--now",
        monday.isoformat(),
        *([] if workers is None else ["--workers", str(workers)]),
    ]
    route = f"/v1/agencies/{agency.id}"
    with (
        tempfile.TemporaryDirectory() as folder,
        daemon(Path(folder), *options) as served,
        ThreadPoolExecutor(1) as creator,
    ):
        _warm_the_workers(served, agency)
        document = dump_text(agency)
        cpu_before = _cpu_seconds(served)
        began = time.perf_counter()
        created = creator.submit(call, served.connect(), "PUT", route, document)
        milliseconds: list[float] = []
        megabytes = 0.0
        while True:
            time.sleep(POLL_SECONDS)
            seconds = time.perf_counter() - began
            megabytes = max(megabytes, served.megabytes())
            if created.done():
                created.result()
                if "intake" not in call(served.connect(), "GET", f"{route}/intake"):
                    break
            if seconds > LONGEST_SECONDS:
                raise RuntimeError(f"the intake has not ended after {seconds:.0f} s")
            is_due = seconds > SICK_CALL_SECONDS * (len(milliseconds) + 1)
            if is_due and agency.id in call(served.connect(), "GET", "/v1/agencies")["agencies"]:
                event = _sick_call(agency, len(milliseconds), monday)
                milliseconds += timed_decisions(served, route, [event])
        cpu_seconds = _cpu_seconds(served) - cpu_before
        after = read_agency(call(served.connect(), "GET", route))
    return IntakeRun(after, seconds, cpu_seconds, megabytes, milliseconds)


def _warm_the_workers(served: Daemon, agency: Agency) -> None:
    """Starting them is no cost of an intake, and would flatter the ratio of two intakes."""
    small = generate_agency(PRESETS["home-health"], 2, patients=0, new=5, name=f"not-{agency.id}")
    call(served.connect(), "PUT", f"/v1/agencies/{small.id}", dump_text(small))


def _sick_call(agency: Agency, number: int, monday: datetime) -> str:
    """For the whole of one of the next four days."""
    morning = monday + timedelta(days=1 + number % 4)
    caregiver = agency.caregivers[number % len(agency.caregivers)]
    until = morning + timedelta(hours=18)
    return dump_text(
        SickCall(id=f"off-{number}", caregiver=caregiver.id, start=morning, until=until)
    )


def _cpu_seconds(served: Daemon) -> float:
    """Linux only."""
    ticks = 0
    for pid in family_of(served.pid):
        with suppress(OSError):
            fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
            ticks += int(fields[11]) + int(fields[12])
    return ticks / os.sysconf("SC_CLK_TCK")


def _cells(run: IntakeRun) -> list[object]:
    agency = run.agency
    placed = sum(not patient.unplaced for patient in agency.patients)
    times = run.sick_call_milliseconds
    sick_calls = (
        f"{len(times)}: {percentile(times, 0.5):.0f}, {max(times):.0f}" if times else "none"
    )
    return [
        *(len(agency.caregivers), len(agency.patients), placed, len(check_agency(agency))),
        *(f"{weekly_travel(agency):.0f}", f"{run.seconds:.1f}", f"{run.cpu_seconds:.1f}"),
        *(f"{run.megabytes:.0f}", sick_calls),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--caregivers", type=int, default=200)
    parser.add_argument("--patients", type=int, default=2000)
    parser.add_argument("--preset", choices=list(PRESETS), default="home-health")
    parser.add_argument("--workers", type=int, help="by default, as many as the daemon chooses")
    options = parser.parse_args()
    warm()
    print_machine()
    print_header(
        *("Seed", "Caregivers", "Patients", "Placed", "Broken rules", "Travel minutes a week"),
        *("Seconds", "CPU seconds", "Peak MB", "Sick calls: median, most ms"),
        "Times the tenth's seconds, CPU",
    )
    for seed in options.seeds:
        tenth = None
        for divisor in (10, 1):
            staff = max(options.caregivers // divisor, 1)
            new = options.patients // divisor
            agency = generate_agency(PRESETS[options.preset], staff, 0, new, seed)
            run = run_intake(agency, options.workers)
            ratio = ""
            if tenth:
                ratio = (
                    f"{run.seconds / tenth.seconds:.1f}, {run.cpu_seconds / tenth.cpu_seconds:.1f}"
                )
            print_row(seed, *_cells(run), ratio)
            tenth = run


if __name__ == "__main__":
    main()

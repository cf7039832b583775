"""The commands that simulate: simulate, capacity and generate."""

import json
import os
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from rich.console import Console
from rich.progress import Progress

from adapters.spreadsheets.parsing.grids import Reading
from daemon.policy import Policy
from domain.agency import Agency, Caregiver, Retiming
from domain.documents.json import dump, dump_text, load, read_agency
from homeround.cli.render import schedule as render
from homeround.cli.solve import read_all
from homeround.errors import CommandError
from homeround.histories import read_history
from homeround.warming import warm
from simulation import experiments, report
from simulation.generators.agencies import generate_agency
from simulation.generators.fitting import TooLittleHistory, fit_demand
from simulation.generators.histories import FIRST_DAY, demand_of, generate_history
from simulation.generators.profiles import PRESETS
from simulation.generators.rosters.kinds import GENERATORS
from simulation.results import SimulationFigures
from simulation.runner import Runner
from simulation.scenarios import Scenario, hires


def study_of(
    agency: Path,
    events: Path,
    absences: Path | None,
    reading: Reading,
    replications: int,
    warm_up_weeks: int,
    seed: int,
) -> experiments.Study:
    study = experiments.Study(
        *read_history(agency, events, absences, reading), replications, 7 * warm_up_weeks, seed
    )
    if warm_up_weeks and study.warm_up_days >= (study.history.end - study.history.start).days:
        raise CommandError("--warm-up-weeks: leaves none of the history to measure")
    return study


def what_if(
    agency: Agency,
    add: list[str],
    remove: list[str],
    referrals: float,
    sickness: float,
    retiming: Retiming | None,
) -> list[Scenario]:
    """The agency as it is, and beside it the changed one, if anything is changed."""
    if unknown := set(remove) - {caregiver.id for caregiver in agency.caregivers}:
        raise CommandError(f'--remove-caregiver: the agency has no caregiver "{min(unknown)}"')
    changed = Scenario(
        "what if",
        hires(agency, kinds_of(agency, add)),
        tuple(remove),
        referrals,
        sickness,
        retiming,
    )
    return (
        [Scenario()]
        if replace(changed, name=Scenario().name) == Scenario()
        else [Scenario(), changed]
    )


def kinds_of(agency: Agency, names: list[str]) -> list[Caregiver]:
    """Each name is one of the agency's caregivers, to be copied, or a file that holds one."""
    staff = {caregiver.id: caregiver for caregiver in agency.caregivers}

    def read(document: object) -> Caregiver:
        caregiver = load(Caregiver, document)
        read_agency(dump(replace(agency, caregivers=(caregiver,), patients=())))
        return caregiver

    for name in names:
        if name not in staff and not Path(name).exists():
            raise CommandError(f'"{name}" is neither a caregiver of the agency nor a file')
    return [staff.get(name) or read_all([Path(name)], read)[0] for name in names]


def simulate(
    study: experiments.Study,
    scenarios: list[Scenario],
    policies: list[Policy],
    as_json: bool,
    csv: Path | None,
    html: Path | None,
) -> None:
    for path in filter(None, (csv, html)):
        if path.is_dir() or not path.parent.is_dir():
            raise CommandError(f"{path}: cannot be written: it is a folder, or in none that exists")
    with _running() as progress:
        rows = experiments.compare(study, scenarios, policies, progress)
    _warn_of_rejections(rows[0])
    if as_json:
        _print_lines(rows)
    else:
        render.table(["", *report.labels(rows)], report.table(rows))
    for target, text in (
        (csv, report.as_csv(rows)),
        (html, report.as_html(study.agency.name or study.agency.id, rows)),
    ):
        try:
            if target:
                target.write_text(text, "utf-8", newline="")
        except OSError as error:
            raise CommandError(f"{target}: cannot be written: {error.strerror}") from None


def capacity(
    study: experiments.Study,
    policy: Policy,
    kinds: list[str],
    target: float,
    most: int,
    as_json: bool,
) -> bool:
    distinct = kinds_of(study.agency, list(dict.fromkeys(kinds)))
    with _running() as progress:
        goal = experiments.HiringGoal(distinct, target, most)
        steps = experiments.fewest_hires(study, policy, goal, progress)
    _warn_of_rejections(steps[0])
    if as_json:
        _print_lines(steps)
    else:
        rows = [
            [
                ", ".join(s.hires) or "none",
                f"{s.admission_rate:.1%}",
                f"{s.days_waited:.1f}",
                f"{s.utilisation:.1%}",
            ]
            for s in steps
        ]
        render.table(["Hires, each like", "Admitted", "Days waited", "Utilisation"], rows)
        verdict = "reach" if steps[-1].reached else "do not reach"
        render.say(
            f"\n{len(steps[-1].hires)} hire(s) {verdict} an admission rate of {target:.0%}.",
            "bold",
        )
    return bool(steps[-1].reached)


def print_agency(preset: str, caregivers: int, patients: int | None, new: int, seed: int) -> None:
    warm()
    agency = generate_agency(PRESETS[preset], caregivers, patients, new, seed)
    if patients and (placed := len(agency.patients) - new) < patients:
        print(f"Only {placed} patients fit these caregivers.", file=sys.stderr)
    print(dump_text(agency))


def print_history(
    agency_path: Path, preset: str, fit: Path | None, weeks: int, factor: float, seed: int
) -> None:
    if fit:
        agency, history = read_history(agency_path, fit)
        with _explained():
            demand = fit_demand(agency, history)
    else:
        demand = demand_of(PRESETS[preset], agency := read_all([agency_path], read_agency)[0])
    demand = replace(demand, referrals_per_week=factor * demand.referrals_per_week)
    print(
        f"{demand.referrals_per_week:.1f} referrals a week, {demand.sick_share:.1%} sick days",
        file=sys.stderr,
    )
    for event in generate_history(agency, demand, weeks, seed, FIRST_DAY):
        print(dump_text(event))


def _warn_of_rejections(row: SimulationFigures) -> None:
    if first := row.first_rejection:
        count = row.rejected_events
        print(
            f"warning: {count:g} event(s) were rejected, the first being {first}", file=sys.stderr
        )


def _print_lines(rows: Sequence[SimulationFigures]) -> None:
    for row in rows:
        print(json.dumps(dump(row)))


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except TooLittleHistory as error:
        raise CommandError(f"the history is too short to generate more like it: {error}") from None


@contextmanager
def _running() -> Iterator[Runner]:
    """A bar on a terminal; anywhere else, a line every ten seconds."""
    warm()
    console, told = Console(stderr=True), time.monotonic()
    with (
        _explained(),
        Progress(
            console=console, transient=True, disable=not console.is_terminal, redirect_stdout=False
        ) as bar,
    ):
        task = bar.add_task("Simulating", total=1)

        def progress(share: float) -> None:
            nonlocal told
            bar.update(task, completed=share)
            if not console.is_terminal and time.monotonic() > told + 10:
                told = time.monotonic()
                print(f"Simulating: {share:.0%}", file=sys.stderr, flush=True)

        yield Runner(os.cpu_count() or 1, progress)


def print_plan(kind: str, size: str | None, seed: int) -> None:
    make, sizes = GENERATORS[kind]
    if size is not None and size not in sizes:
        raise CommandError(f"--size: must be one of {', '.join(sizes)}")
    print(json.dumps(make(size or sizes[-1], seed)))

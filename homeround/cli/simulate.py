"""`simulate` and `capacity`: the commands that replay a history."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from homeround.cli.options import (
    AsJson,
    Dates,
    Encoding,
    IgnoredColumns,
    a_number,
    factor_option,
    retime_limit_option,
    table_reading,
)
from homeround.errors import ExitStatus
from homeround.warming import warm

if TYPE_CHECKING:
    from adapters.spreadsheets.parsing.grids import Reading
    from domain.agency import Agency
    from simulation.replay import History
    from simulation.runner import Runner

commands = typer.Typer()


class PolicyChoice(StrEnum):
    GREEDY = "greedy"
    BATCH = "batch"
    LOOKAHEAD = "lookahead"


class BatchMethodChoice(StrEnum):
    LBBD = "lbbd"
    LNS = "lns"


AgencyOrExport = Annotated[Path, typer.Argument(help="An agency document, or an exported agency.")]
EventsFile = Annotated[
    Path, typer.Argument(help="An event file, an exported agency, or a table of stays.")
]
Absences = Annotated[Path | None, typer.Option(help="A table of absences.")]
Replications = Annotated[
    int, typer.Option(min=0, max=1000, help="Use this many histories generated like the given one.")
]
WarmUpWeeks = Annotated[int, typer.Option(min=0, help="Leave the first weeks out of the figures.")]


@commands.command()
def simulate(
    agency: AgencyOrExport,
    events: EventsFile,
    policy: Annotated[
        list[PolicyChoice] | None, typer.Option(help="[default: greedy and lookahead]")
    ] = None,
    absences: Absences = None,
    replications: Replications = 0,
    warm_up_weeks: WarmUpWeeks = 0,
    seed: int = 0,
    batch_days: Annotated[int | None, typer.Option(min=1, max=28, help="[default: 3]")] = None,
    batch_method: Annotated[BatchMethodChoice | None, typer.Option(help="[default: lbbd]")] = None,
    add_caregiver: Annotated[
        list[str] | None, typer.Option(metavar="ID|FILE", help="What if one like this were hired?")
    ] = None,
    remove_caregiver: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="What if this one left?")
    ] = None,
    referrals: Annotated[float, factor_option("What if there were this many times as many?")] = 1.0,
    sickness: Annotated[float, factor_option("What if there were this many times as much?")] = 1.0,
    retime: Annotated[
        bool, typer.Option("--retime", help="What if visits could change their time of day?")
    ] = False,
    retime_limit: Annotated[
        int | None, retime_limit_option("The same, by at most this much.")
    ] = None,
    encoding: Encoding = None,
    dates: Dates = None,
    ignored: IgnoredColumns = None,
    as_json: AsJson = False,
    csv: Annotated[Path | None, typer.Option(help="Also write the results to this file.")] = None,
    report: Annotated[Path | None, typer.Option(help="Also write an HTML report.")] = None,
) -> None:
    """Replay a history under each policy, and under a what-if."""
    from homeround.api import studies
    from homeround.cli.render.simulations import print_results, warn_of_rejections
    from homeround.cli.render.terminal import print_json

    measured = studies.StudyArguments(
        replications=replications, warm_up_weeks=warm_up_weeks, seed=seed
    )
    compared = studies.ComparisonArguments(
        policy=tuple(choice.value for choice in policy) if policy else studies.USUAL_POLICIES,
        batch_days=batch_days,
        batch_method=batch_method.value if batch_method else None,
        add_caregiver=tuple(add_caregiver or ()),
        remove_caregiver=tuple(remove_caregiver or ()),
        referrals=referrals,
        sickness=sickness,
        retime=retime,
        retime_limit=retime_limit,
        csv=csv,
        report=report,
    )
    reading = table_reading(encoding, dates, ignored)
    study = studies.study_of(*read_with_notes(agency, events, absences, reading), measured)
    comparison = studies.PolicyComparison.of(study, compared)
    with _on_all_cores() as runner:
        results = comparison.run(runner)
    warn_of_rejections(results[0])
    if as_json:
        print_json(*results)
    else:
        print_results(results)
    comparison.write_files(results)


@commands.command()
def capacity(
    agency: AgencyOrExport,
    events: EventsFile,
    kind: Annotated[
        list[str], typer.Option(metavar="ID|FILE", help="A kind of caregiver to hire.")
    ],
    target: Annotated[
        float,
        typer.Option(min=0, max=1, callback=a_number, help="The share of referrals to admit."),
    ] = 0.9,
    most: Annotated[int, typer.Option(min=0, max=100, help="The most hires to try.")] = 10,
    policy: Annotated[PolicyChoice | None, typer.Option(help="[default: lookahead]")] = None,
    absences: Absences = None,
    replications: Replications = 0,
    warm_up_weeks: WarmUpWeeks = 0,
    seed: int = 0,
    encoding: Encoding = None,
    dates: Dates = None,
    ignored: IgnoredColumns = None,
    as_json: AsJson = False,
) -> None:
    """Find the fewest hires that reach an admission rate. Exits with 1 if none do."""
    from daemon.policy import Policy
    from homeround.api import studies
    from homeround.cli.render.simulations import print_hiring_steps, warn_of_rejections
    from homeround.cli.render.terminal import print_json
    from simulation.experiments import HiringGoal, fewest_hires

    measured = studies.StudyArguments(
        replications=replications, warm_up_weeks=warm_up_weeks, seed=seed
    )
    reading = table_reading(encoding, dates, ignored)
    study = studies.study_of(*read_with_notes(agency, events, absences, reading), measured)
    kinds = studies.caregivers_like(study.agency, list(dict.fromkeys(kind)))
    goal = HiringGoal(kinds, admission_rate=target, most=most)
    with studies.enough_history(), _on_all_cores() as runner:
        steps = fewest_hires(study, Policy(policy.value) if policy else Policy(), goal, runner)
    warn_of_rejections(steps[0])
    if as_json:
        print_json(*steps)
    else:
        print_hiring_steps(steps, target)
    if not steps[-1].reached:
        raise typer.Exit(ExitStatus.NO)


def read_with_notes(
    agency: Path, events: Path, absences: Path | None, reading: "Reading"
) -> tuple["Agency", "History"]:
    """Read a history, and say what had to be assumed about its tables."""
    from homeround.api.history_input import read_history
    from homeround.cli.render.terminal import print_notes

    found = read_history(agency, events, absences, reading)
    print_notes(reading.notes)
    return found


@contextmanager
def _on_all_cores() -> Iterator["Runner"]:
    from homeround.cli.render.simulations import showing_progress
    from simulation.runner import Runner

    warm()
    with showing_progress() as on_progress:
        yield Runner(os.cpu_count() or 1, on_progress)

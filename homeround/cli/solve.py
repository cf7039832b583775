"""`solve`, `check` and `quote`: the commands that work on files alone."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from homeround.cli.options import AsJson, Now, positive_seconds, retime_limit_option
from homeround.errors import CommandError, ExitStatus
from homeround.warming import warm

commands = typer.Typer()


class MethodChoice(StrEnum):
    AUTO = "auto"
    LBBD = "lbbd"
    LNS = "lns"
    ASSIGNMENT_LBBD = "assignment-lbbd"
    BRANCH_AND_CHECK = "branch-and-check"


class ObjectiveChoice(StrEnum):
    PRIORITY = "priority"
    WEIGHTED = "weighted"


AgencyFile = Annotated[
    Path, typer.Argument(metavar="AGENCY", help="An agency document, or - for standard input.")
]


@commands.command()
def solve(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Agency documents.")],
    method: MethodChoice = MethodChoice.AUTO,
    time_limit: Annotated[
        float, typer.Option(help="Seconds for each file.", callback=positive_seconds)
    ] = 60.0,
    seed: int = 0,
    retime: Annotated[
        bool, typer.Option("--retime", help="Let existing visits change their time of day.")
    ] = False,
    retime_limit: Annotated[
        int | None, retime_limit_option("Retime, by at most this much.")
    ] = None,
    objective: Annotated[
        ObjectiveChoice, typer.Option(help="weighted: matching costs come off the priority sum.")
    ] = ObjectiveChoice.PRIORITY,
    travel_effort: Annotated[
        int, typer.Option(min=1, max=10_000, help="Multiplies the work spent on shortening travel.")
    ] = 1,
    as_json: AsJson = False,
) -> None:
    """Place the patients who have no assignment, without moving anyone."""
    from daemon.errors import BrokenRule
    from homeround.api.placements import SolveArguments, solve_each
    from homeround.cli.render.placements import print_solved
    from homeround.cli.render.terminal import print_json

    arguments = SolveArguments(
        method=method.value,
        time_limit=time_limit,
        seed=seed,
        retime=retime,
        retime_limit=retime_limit,
        objective=objective.value,
        travel_effort=travel_effort,
    )
    results = solve_each(files, arguments, get_ready=warm)
    for path in files:
        try:
            result = next(results)
        except BrokenRule as error:
            message = f"{path}: the solver's result was withheld: {error}"
            raise CommandError(message, ExitStatus.OWN_FAULT) from None
        if as_json:
            print_json(result)
        else:
            print_solved(path, result)


@commands.command()
def check(file: AgencyFile, as_json: AsJson = False) -> None:
    """List the rules that an agency's assignments break. Exits with 1 if there are any."""
    from homeround.api import placements
    from homeround.cli.render.placements import print_conflicts
    from homeround.cli.render.terminal import print_json

    result = placements.check(file)
    if as_json:
        print_json(result)
    else:
        print_conflicts(result)
    if result.conflicts:
        raise typer.Exit(ExitStatus.NO)


@commands.command()
def quote(
    agency: AgencyFile,
    referral: Annotated[Path, typer.Argument(help='A patient, or {"patient": ...}, as JSON.')],
    now: Now = None,
    as_json: AsJson = False,
) -> None:
    """Show the best options for a referral, or the smallest change that would give one."""
    from homeround.api.placements import quote_referral
    from homeround.cli.render.placements import print_quote
    from homeround.cli.render.terminal import print_json

    answer = quote_referral(agency, referral, now, get_ready=warm)
    if as_json:
        print_json(answer)
    else:
        print_quote(answer)

"""The command line. Each command imports its own heavy libraries, so that help is quick."""

import io
import os
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from homeround import cli_operations, cli_planning, cli_simulation, cli_spreadsheets
from homeround.cli_operations import AsJson, Db, Kafka, positive
from homeround.errors import CommandError

app = typer.Typer(
    help="A scheduler for home-care agencies: the same caregiver at the same time every week.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


class Method(StrEnum):
    AUTO = "auto"
    LBBD = "lbbd"
    LNS = "lns"
    ASSIGNMENT_LBBD = "assignment-lbbd"
    BRANCH_AND_CHECK = "branch-and-check"


class Objective(StrEnum):
    PRIORITY = "priority"
    WEIGHTED = "weighted"


AgencyFile = Annotated[
    Path, typer.Argument(metavar="AGENCY", help="An agency document, or - for standard input.")
]
Now = Annotated[
    str | None, typer.Option(metavar="INSTANT", help="Start the clock at this instant.")
]
Host = Annotated[str | None, typer.Option(help="The address to listen on.  [default: 127.0.0.1]")]
Port = Annotated[
    int | None, typer.Option(help="The port to listen on; 0 takes a free one.  [default: 8080]")
]


@app.command()
def solve(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Agency documents.")],
    method: Method = Method.AUTO,
    time_limit: Annotated[
        float, typer.Option(help="Seconds for each file.", callback=positive)
    ] = 60.0,
    seed: int = 0,
    retime: Annotated[
        bool, typer.Option("--retime", help="Let existing visits change their time of day.")
    ] = False,
    retime_limit: Annotated[
        int | None,
        typer.Option(min=0, max=1440, metavar="MINUTES", help="Retime, by at most this much."),
    ] = None,
    objective: Annotated[
        Objective, typer.Option(help="weighted: matching costs come off the priority sum.")
    ] = Objective.PRIORITY,
    travel_effort: Annotated[
        int, typer.Option(min=1, max=10_000, help="Multiplies the work spent on shortening travel.")
    ] = 1,
    as_json: AsJson = False,
) -> None:
    """Place the patients who have no assignment, without moving anyone."""
    from domain.agency import Retiming
    from homeround.cli.solve import solve_files

    retiming = Retiming(limit_minutes=retime_limit) if retime or retime_limit is not None else None
    weighted = objective == Objective.WEIGHTED
    if weighted and method in (Method.LBBD, Method.LNS):
        raise CommandError("--objective weighted: needs auto, assignment-lbbd or branch-and-check")
    solve_files(files, method.value, time_limit, seed, retiming, weighted, travel_effort, as_json)


@app.command()
def check(file: AgencyFile, as_json: AsJson = False) -> None:
    """List the rules that an agency's assignments break. Exits with 1 if there are any."""
    from homeround.cli.solve import check_file

    raise typer.Exit(0 if check_file(file, as_json) else 1)


@app.command()
def quote(
    agency: AgencyFile,
    referral: Annotated[Path, typer.Argument(help='A patient, or {"patient": ...}, as JSON.')],
    now: Now = None,
    as_json: AsJson = False,
) -> None:
    """Show the best options for a referral, or the smallest change that would give one."""
    from homeround.cli.solve import quote_file

    quote_file(agency, referral, now, as_json)


@app.command()
def serve(
    agency: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Create this agency unless the database has it."),
    ] = None,
    db: Db = None,
    kafka: Kafka = None,
    host: Host = None,
    port: Port = None,
    now: Now = None,
    time_limit: Annotated[
        float | None, typer.Option(help="Seconds of solving for one event.  [default: 10]")
    ] = None,
    policy: Annotated[
        str | None, typer.Option(help="greedy, batch or lookahead.  [default: lookahead]")
    ] = None,
    retention_days: Annotated[
        int | None, typer.Option(help="Delete visits and event details older than this.")
    ] = None,
    log_level: Annotated[
        str | None, typer.Option(help="debug, info, warning or error.  [default: info]")
    ] = None,
) -> None:
    """Run the daemon. Each option can also come from a variable: --db from HOMEROUND_DB."""
    from homeround.bootstrap import serve_forever
    from homeround.settings import read_settings

    serve_forever(
        read_settings(
            agency=agency,
            db=db,
            kafka=kafka,
            policy=policy,
            retention_days=retention_days,
            host=host,
            port=port,
            now=now,
            time_limit=time_limit,
            log_level=log_level,
        )
    )


@app.command()
def demo(
    once: Annotated[bool, typer.Option("--once", help="Exit after the events.")] = False,
    port: Port = None,
) -> None:
    """Run the daemon on a generated agency, and tell what it decides about a few events."""
    from homeround.cli.serve import run_demo

    run_demo(once, port)


@app.command("warm-up")
def warm_up(
    planner: Annotated[bool, typer.Option("--planner", help="That of `plan` instead.")] = False,
) -> None:
    """Compile the solver now, so that the first real run need not."""
    from homeround.warming import warm, warm_planner

    (warm_planner if planner else warm)()


app.add_typer(cli_spreadsheets.app)
app.add_typer(cli_planning.app)
app.add_typer(cli_simulation.app)
app.add_typer(cli_operations.app)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # an id may hold what the terminal cannot show
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="homeround")
    except CommandError as error:
        for line in str(error).splitlines():
            print(f"error: {line}", file=sys.stderr)
        sys.exit(error.status)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

"""The commands that plan the staff."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from homeround.cli_operations import AsJson, Db, positive
from homeround.cli_spreadsheets import Dates, Encoding, Ignored, TravelUnit, reading_of

app = typer.Typer()


class PlanMethod(StrEnum):
    AUTO = "auto"
    CP_SAT = "cp-sat"
    PGREEDY = "pgreedy"
    FLOW_ILP = "flow-ilp"
    MILP = "milp"
    LBBD = "lbbd"
    ALR = "alr"


class PlanPreset(StrEnum):
    WEEKLY_STAFFING = "weekly-staffing"
    MULTI_SHIFT = "multi-shift"
    SUPPORTIVE_HOUSING = "supportive-housing"


class Aim(StrEnum):
    BALANCE = "balance"
    SAME_NURSE = "same-nurse"


@app.command()
def plan(
    file: Annotated[
        Path, typer.Argument(help="A plan document, - for standard input, or a table of visits.")
    ],
    method: PlanMethod = PlanMethod.AUTO,
    time_limit: Annotated[float, typer.Option(help="Seconds.", callback=positive)] = 60.0,
    seed: int = 0,
    preset: Annotated[PlanPreset | None, typer.Option(help="Replaces the document's.")] = None,
    prefer: Annotated[
        list[Aim] | None, typer.Option(help="Put this before the last level of the objective.")
    ] = None,
    inequalities: Annotated[
        str, typer.Option(metavar="SETS", help="For milp: some of 1,2,3, or none.")
    ] = "1,2,3",
    sensitivity: Annotated[
        bool, typer.Option("--sensitivity", help="Solve again for three changes to each weight.")
    ] = False,
    caregivers: Annotated[
        Path | None, typer.Option(help="With a table: their shifts.  [default: the same workbook]")
    ] = None,
    travel: Annotated[Path | None, typer.Option(help="With a table: times between places.")] = None,
    travel_unit: TravelUnit = TravelUnit.MINUTES,
    speed_kmh: Annotated[
        float | None, typer.Option(min=1, max=300, help="Between coordinates.  [default: 30]")
    ] = None,
    encoding: Encoding = None,
    dates: Dates = None,
    ignored: Ignored = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Also write a .xlsx or .csv file.")
    ] = None,
    chart: Annotated[Path | None, typer.Option(help="Also write a .svg chart.")] = None,
    as_json: AsJson = False,
) -> None:
    """Choose shifts for dated visits. Exits with 1 where there is no roster."""
    sets = [] if inequalities == "none" else inequalities.replace(" ", "").split(",")
    if not set(sets) <= {"1", "2", "3"}:
        raise typer.BadParameter("--inequalities: must be like 1,3 or none")
    from homeround.cli import rostering as planning

    outputs = planning.Outputs(as_json, output, chart).checked(file, caregivers, travel)
    tables = planning.Tables(caregivers, travel, travel_unit == TravelUnit.SECONDS, speed_kmh)
    settings = {"preset": preset.value} if preset else {}
    found = planning.read_input(file, tables, reading_of(encoding, dates, ignored), settings)
    found = planning.preferring(found, [aim.value for aim in prefer or ()])
    search = planning.Search(method.value, time_limit, seed, [*map(int, sets)], sensitivity)
    raise typer.Exit(0 if planning.plan_staff(found, search, outputs) else 1)


@app.command()
def staffing(
    agency: Annotated[
        str | None, typer.Argument(help="An agency document, or an id.  [default: the only agency]")
    ] = None,
    shift: Annotated[
        list[str] | None,
        typer.Option(metavar="HH:MM-HH:MM", help="Offer only these.  [default: fitted hours]"),
    ] = None,
    agency_workers: Annotated[int, typer.Option(min=0, max=50, help="The most to call in.")] = 5,
    time_limit: Annotated[float, typer.Option(max=100, help="Seconds.", callback=positive)] = 20.0,
    url: Annotated[str | None, typer.Option(help="Ask this daemon, not the database.")] = None,
    db: Db = None,
    now: Annotated[
        str | None, typer.Option(metavar="INSTANT", help="Without --url: plan as of this instant.")
    ] = None,
    events: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the events, for `homeround send`.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Propose extra shifts that would clear an agency's waiting list and uncovered visits."""
    from homeround.cli.staffing import propose_staffing

    hours = [dict(zip(("from", "to"), text.split("-", 1), strict=False)) for text in shift or ()]
    request = {"shifts": hours or None, "agency_workers": agency_workers, "time_limit": time_limit}
    propose_staffing(agency, request, url, db, now, events, as_json)

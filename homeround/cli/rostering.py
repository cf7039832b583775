"""`plan`: reads a plan document or its tables, finds a roster, and writes it out."""

from collections.abc import Sequence
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from homeround.cli.options import (
    AsJson,
    Dates,
    Encoding,
    IgnoredColumns,
    SpeedKmh,
    TravelUnit,
    positive_seconds,
    table_reading,
)
from homeround.cli.outputs import is_one_of, require_ending
from homeround.errors import CommandError, ExitStatus
from homeround.warming import warm_planner

if TYPE_CHECKING:
    from adapters.spreadsheets.parsing.grids import Reading
    from domain.documents.responses.rosters import RosterResult
    from domain.rostering.problem import Level, RosterProblem, Term
    from solvers.rostering.solve import Method

commands = typer.Typer()

WORKBOOK_ENDINGS = (".xlsx", ".xlsm", ".xls")
TEXT_TABLE_ENDINGS = (".csv", ".tsv")


class RosterMethodChoice(StrEnum):
    AUTO = "auto"
    CP_SAT = "cp-sat"
    PGREEDY = "pgreedy"
    FLOW_ILP = "flow-ilp"
    MILP = "milp"
    LBBD = "lbbd"
    ALR = "alr"


class RosterPresetChoice(StrEnum):
    WEEKLY_STAFFING = "weekly-staffing"
    MULTI_SHIFT = "multi-shift"
    SUPPORTIVE_HOUSING = "supportive-housing"


class AimChoice(StrEnum):
    BALANCE = "balance"
    SAME_NURSE = "same-nurse"


TERM_OF_AIM: dict[str, "Term"] = {
    AimChoice.BALANCE: "imbalance",
    AimChoice.SAME_NURSE: "patient_caregiver_pairs",
}


class _RosterInput(NamedTuple):
    """A plan document in `file`, or else a table of visits there and the tables beside it."""

    file: Path
    preset: RosterPresetChoice | None
    caregivers: Path | None
    travel: Path | None
    travel_unit: TravelUnit
    speed_kmh: float | None


class _RosterSearch(NamedTuple):
    method: RosterMethodChoice
    time_limit: float
    seed: int
    inequalities: Sequence[int]
    sensitivity: bool


@commands.command()
def plan(
    file: Annotated[
        Path, typer.Argument(help="A plan document, - for standard input, or a table of visits.")
    ],
    method: RosterMethodChoice = RosterMethodChoice.AUTO,
    time_limit: Annotated[float, typer.Option(help="Seconds.", callback=positive_seconds)] = 60.0,
    seed: int = 0,
    preset: Annotated[
        RosterPresetChoice | None, typer.Option(help="Replaces the document's.")
    ] = None,
    prefer: Annotated[
        list[AimChoice] | None,
        typer.Option(help="Put this before the last level of the objective."),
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
    speed_kmh: SpeedKmh = None,
    encoding: Encoding = None,
    dates: Dates = None,
    ignored: IgnoredColumns = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Also write a .xlsx or .csv file.")
    ] = None,
    chart: Annotated[Path | None, typer.Option(help="Also write a .svg chart.")] = None,
    as_json: AsJson = False,
) -> None:
    """Choose shifts for dated visits. Exits with 1 where there is no roster."""
    from homeround.cli.render.rosters import print_roster
    from homeround.cli.render.terminal import print_json

    search = _RosterSearch(method, time_limit, seed, _inequality_sets(inequalities), sensitivity)
    given = _RosterInput(file, preset, caregivers, travel, travel_unit, speed_kmh)
    if output:
        _check_output(output, (".xlsx", ".csv"), given)
    if chart:
        _check_output(chart, (".svg",), given)
    problem = _read_problem(given, table_reading(encoding, dates, ignored))
    problem = preferring(problem, prefer or ())
    result = _find_roster(problem, search)
    if as_json:
        print_json(result)
    else:
        print_roster(problem, result)
    _write_files(problem, result, output, chart)
    if result.objective is None:
        raise typer.Exit(ExitStatus.NO)


def preferring(problem: "RosterProblem", aims: Sequence[str]) -> "RosterProblem":
    """Add a level for each aim: before the objective's last level, or after its only one."""
    from domain.documents.roster_problems import roster_problem_faults

    if not aims:
        return problem
    added: list[Level] = [{TERM_OF_AIM[aim]: 1} for aim in dict.fromkeys(aims)]
    *earlier, last = problem.objective
    levels = (*earlier, *added, last) if earlier else (last, *added)
    changed = replace(problem, objective=levels)
    if fault := next(roster_problem_faults(changed), None):
        raise CommandError(f"--prefer: {fault}")
    return changed


def _inequality_sets(text: str) -> list[int]:
    numbers = [] if text == "none" else text.replace(" ", "").split(",")
    if not set(numbers) <= {"1", "2", "3"}:
        raise typer.BadParameter("--inequalities: must be like 1,3 or none")
    return [int(number) for number in numbers]


def _check_output(path: Path, endings: Sequence[str], given: _RosterInput) -> None:
    """Before the search, so that a slip costs none of its time."""
    require_ending(path, *endings)
    if not path.parent.is_dir():
        raise CommandError(f"{path}: cannot be written: there is no such folder")
    if is_one_of(path, [given.file, given.caregivers, given.travel]):
        raise CommandError(f"{path}: is one of the inputs, and is not overwritten")


def _read_problem(given: _RosterInput, reading: "Reading") -> "RosterProblem":
    from adapters.files import read_document, read_source
    from adapters.spreadsheets.imports.agencies import Files
    from adapters.spreadsheets.imports.roster_problems import read_tables
    from domain.documents.roster_problems import read_roster_problem
    from homeround.cli.render.terminal import print_notes

    overrides = {"preset": given.preset.value} if given.preset else {}

    def read_overridden(document: Any) -> "RosterProblem":
        return read_roster_problem(document | overrides if isinstance(document, dict) else document)

    ending = given.file.suffix.lower()
    if not given.caregivers and ending not in WORKBOOK_ENDINGS:
        if ending in TEXT_TABLE_ENDINGS:
            raise CommandError(f"{given.file}: a table of visits needs --caregivers")
        if given.travel or given.speed_kmh:
            raise CommandError("--travel and --speed-kmh: are for tables; a document has `travel`")
        return read_document(given.file, read_overridden)
    tables = Files(
        patients=read_source(given.file),
        caregivers=read_source(given.caregivers or given.file),
        travel=read_source(given.travel) if given.travel else None,
        travel_in_seconds=given.travel_unit == TravelUnit.SECONDS,
        speed_kmh=given.speed_kmh,
    )
    problem = read_tables(tables, reading, overrides)
    print_notes(reading.notes)
    return problem


def _find_roster(problem: "RosterProblem", search: _RosterSearch) -> "RosterResult":
    if search.sensitivity and all(len(level) == 1 for level in problem.objective):
        raise CommandError("--sensitivity: needs an objective that weighs terms against each other")
    method: Method = search.method.value
    warm_planner()
    from daemon.errors import BrokenRule
    from daemon.rostering.solve_document import solve_roster_problem, study_weights
    from solvers.rostering.solve import Unsuitable

    try:
        result = solve_roster_problem(
            problem, method, search.time_limit, search.seed, search.inequalities
        )
        if search.sensitivity and result.objective is not None:
            runs = study_weights(problem, method, search.time_limit, search.seed)
            result = replace(result, sensitivity=tuple(runs))
    except Unsuitable as error:
        raise CommandError(f"--method {method}: {error}") from None
    except BrokenRule as error:
        message = f"the solver's result was withheld: {error}"
        raise CommandError(message, ExitStatus.OWN_FAULT) from None
    return result


def _write_files(
    problem: "RosterProblem", result: "RosterResult", table: Path | None, chart: Path | None
) -> None:
    from adapters.exports.roster_chart import roster_chart
    from adapters.files import write_file
    from adapters.spreadsheets.exports.rosters import result_sheets
    from adapters.spreadsheets.exports.writing import as_csv, as_xlsx

    if table:
        sheets = result_sheets(problem, result)
        is_workbook = table.suffix.lower() == ".xlsx"
        write_file(table, as_xlsx(sheets) if is_workbook else as_csv(sheets["roster"]))
    if chart:
        write_file(chart, roster_chart(problem, result))

"""`homeround plan`: reads a plan or its tables, solves it, and writes the result."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from adapters.exports.roster_chart import roster_chart
from adapters.files import read_source, write_file
from adapters.spreadsheets.exports.rosters import result_sheets
from adapters.spreadsheets.exports.writing import as_csv, as_xlsx
from adapters.spreadsheets.imports.agencies import Files
from adapters.spreadsheets.imports.roster_problems import read_tables
from adapters.spreadsheets.parsing.grids import Reading
from domain.documents.json import BadInput, dump
from domain.documents.roster_problems import read_roster_problem, roster_problem_faults
from domain.rostering.problem import Level, RosterProblem, Term
from homeround.cli.render import rosters as render_plans
from homeround.cli.render import schedule as render
from homeround.cli.solve import read_all
from homeround.errors import CommandError
from homeround.warming import warm_planner

if TYPE_CHECKING:
    from solvers.rostering.solve import Method

_WORKBOOKS, _TEXT_TABLES = (".xlsx", ".xlsm", ".xls"), (".csv", ".tsv")
_AIMS: dict[str, Term] = {"balance": "imbalance", "same-nurse": "patient_caregiver_pairs"}


class Tables(NamedTuple):
    caregivers: Path | None
    travel: Path | None
    in_seconds: bool
    speed_kmh: float | None


class Search(NamedTuple):
    method: "Method"
    time_limit: float
    seed: int
    inequalities: Sequence[int]
    sensitivity: bool


class Outputs(NamedTuple):
    as_json: bool
    table: Path | None
    chart: Path | None

    def checked(self, *inputs: Path | None) -> Self:
        """Before the search, so that a slip costs none of its time."""
        for path, endings in ((self.table, (".xlsx", ".csv")), (self.chart, (".svg",))):
            if path is None:
                continue
            if path.suffix.lower() not in endings:
                raise CommandError(f"{path}: must end in {' or '.join(endings)}")
            if not path.parent.is_dir():
                raise CommandError(f"{path}: cannot be written: there is no such folder")
            if path.exists() and any(p and p.exists() and p.samefile(path) for p in inputs):
                raise CommandError(f"{path}: is one of the inputs, and is not overwritten")
        return self


def read_input(
    file: Path, tables: Tables, reading: Reading, settings: dict[str, str]
) -> RosterProblem:
    def from_document(document: Any) -> RosterProblem:
        return read_roster_problem(document | settings if isinstance(document, dict) else document)

    if not (tables.caregivers or file.suffix.lower() in (*_WORKBOOKS, *_TEXT_TABLES)):
        if tables.travel or tables.speed_kmh:
            raise CommandError("--travel and --speed-kmh: are for tables; a document has `travel`")
        return read_all([file], from_document)[0]
    if not (tables.caregivers or file.suffix.lower() in _WORKBOOKS):
        raise CommandError(f"{file}: a table of visits needs --caregivers")
    try:
        visits, staff = read_source(file), read_source(tables.caregivers or file)
        travel = read_source(tables.travel) if tables.travel else None
        files = Files(visits, staff, travel, tables.in_seconds, tables.speed_kmh)
        plan = read_tables(files, reading, settings)
    except BadInput as error:
        raise CommandError(error) from None
    render.notes(reading.notes)
    return plan


def preferring(plan: RosterProblem, aims: Sequence[str]) -> RosterProblem:
    added: list[Level] = [{_AIMS[aim]: 1} for aim in dict.fromkeys(aims)]
    *earlier, last = plan.objective
    levels = (*earlier, *added, last) if earlier else (last, *added)
    changed = replace(plan, objective=levels)
    for fault in roster_problem_faults(changed) if added else ():
        raise CommandError(f"--prefer: {fault}")
    return changed


def plan_staff(plan: RosterProblem, search: Search, outputs: Outputs) -> bool:
    if search.sensitivity and all(len(level) == 1 for level in plan.objective):
        raise CommandError("--sensitivity: needs an objective that weighs terms against each other")
    if search.method not in ("milp", "cp-sat"):
        warm_planner()
    from daemon.errors import BrokenRule
    from daemon.rostering.solve_document import solve_roster_problem, study_weights
    from solvers.rostering.solve import Unsuitable

    try:
        result = solve_roster_problem(plan, *search[:4])
        if search.sensitivity and result.objective is not None:
            result = replace(result, sensitivity=tuple(study_weights(plan, *search[:3])))
    except Unsuitable as error:
        raise CommandError(f"--method {search.method}: {error}") from None
    except BrokenRule as error:
        raise CommandError(f"the solver's result was withheld: {error}", 3) from None
    if outputs.as_json:
        print(json.dumps(dump(result)), flush=True)
    else:
        render_plans.planned(plan, result)
    try:
        if outputs.table:
            sheets, in_excel = result_sheets(plan, result), outputs.table.suffix.lower() == ".xlsx"
            write_file(outputs.table, as_xlsx(sheets) if in_excel else as_csv(sheets["roster"]))
        if outputs.chart:
            write_file(outputs.chart, roster_chart(plan, result))
    except BadInput as error:
        raise CommandError(error) from None
    return result.objective is not None

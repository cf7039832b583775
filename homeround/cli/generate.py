"""`generate`: prints made-up input for the other commands."""

import json
import sys
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from homeround.cli.options import factor_option
from homeround.cli.simulate import read_with_notes
from homeround.errors import CommandError
from homeround.warming import warm

if TYPE_CHECKING:
    from domain.agency import Agency
    from simulation.generators.histories import Demand

commands = typer.Typer()


class ProfileChoice(StrEnum):
    HOSPICE = "hospice"
    HOME_HEALTH = "home-health"
    DOMICILIARY = "domiciliary"


class GeneratedKind(StrEnum):
    HOSPICE = "hospice"
    HOME_HEALTH = "home-health"
    DOMICILIARY = "domiciliary"
    HISTORY = "history"
    WEEKLY_STAFFING = "weekly-staffing"
    MULTI_SHIFT = "multi-shift"
    SUPPORTIVE_HOUSING = "supportive-housing"


@commands.command()
def generate(
    kind: GeneratedKind,
    seed: int = 0,
    caregivers: Annotated[int, typer.Option(min=1, max=2000)] = 20,
    patients: Annotated[
        int | None, typer.Option(min=0, max=15_000, help="With a place.  [default: by the preset]")
    ] = None,
    new: Annotated[int, typer.Option(min=0, max=5000, help="Patients without a place.")] = 0,
    agency: Annotated[Path | None, typer.Option(help="For a history: whose it is.")] = None,
    preset: Annotated[
        ProfileChoice | None,
        typer.Option(
            help="For a history: what it is like.  [default: hospice, or domiciliary with a cycle]"
        ),
    ] = None,
    fit: Annotated[
        Path | None,
        typer.Option(metavar="EVENTS", help="For a history: a real one to imitate instead."),
    ] = None,
    weeks: Annotated[int, typer.Option(min=1, max=1500)] = 26,
    load: Annotated[float, factor_option("For a history: multiplies the referrals.")] = 1.0,
    size: Annotated[
        str | None, typer.Option(help="For a plan: one of its paper's.  [default: the largest]")
    ] = None,
) -> None:
    """Print a generated agency, a generated history for one, or a generated plan."""
    if kind in (GeneratedKind.HOSPICE, GeneratedKind.HOME_HEALTH, GeneratedKind.DOMICILIARY):
        _print_agency(kind.value, caregivers, patients, new, seed)
    elif kind == GeneratedKind.HISTORY:
        if agency is None:
            raise typer.BadParameter("a history needs --agency")
        found, demand = _fitted_demand(agency, fit) if fit else _preset_demand(agency, preset)
        demand = replace(demand, referrals_per_week=load * demand.referrals_per_week)
        _print_history(found, demand, weeks, seed)
    else:
        _print_plan_document(kind.value, size, seed)


def _print_agency(preset: str, caregivers: int, patients: int | None, new: int, seed: int) -> None:
    if preset != GeneratedKind.DOMICILIARY:  # whose rota needs no solver
        warm()
    from domain.documents.json import dump_text
    from simulation.generators.agencies import generate_agency
    from simulation.generators.profiles import PRESETS

    agency = generate_agency(PRESETS[preset], caregivers, patients, new, seed)
    placed = len(agency.patients) - new
    if patients and placed < patients:
        print(f"Only {placed} patients fit these caregivers.", file=sys.stderr)
    print(dump_text(agency))


def _preset_demand(agency_path: Path, preset: ProfileChoice | None) -> tuple["Agency", "Demand"]:
    from adapters.files import read_document
    from domain.documents.json import read_agency
    from simulation.generators.histories import demand_of
    from simulation.generators.profiles import PRESETS

    agency = read_document(agency_path, read_agency)
    usual = ProfileChoice.DOMICILIARY if agency.cycle else ProfileChoice.HOSPICE
    return agency, demand_of(PRESETS[(preset or usual).value], agency)


def _fitted_demand(agency_path: Path, events_path: Path) -> tuple["Agency", "Demand"]:
    from adapters.spreadsheets.parsing.grids import Reading
    from homeround.api.studies import enough_history
    from simulation.generators.fitting import fit_demand

    agency, history = read_with_notes(agency_path, events_path, absences=None, reading=Reading())
    with enough_history():
        return agency, fit_demand(agency, history)


def _print_history(agency: "Agency", demand: "Demand", weeks: int, seed: int) -> None:
    from domain.documents.json import dump_text
    from simulation.generators.histories import generate_history

    rates = f"{demand.referrals_per_week:.1f} referrals a week, {demand.sick_share:.1%} sick days"
    print(rates, file=sys.stderr)
    for event in generate_history(agency, demand, weeks, seed):
        print(dump_text(event))


def _print_plan_document(kind: str, size: str | None, seed: int) -> None:
    from simulation.generators.rosters.kinds import GENERATORS

    make, sizes = GENERATORS[kind]
    if size is not None and size not in sizes:
        raise CommandError(f"--size: must be one of {', '.join(sizes)}")
    print(json.dumps(make(size or sizes[-1], seed)))

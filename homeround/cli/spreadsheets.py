"""`import` and `templates`: the commands that bring spreadsheets in."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from homeround.cli.options import (
    Dates,
    Encoding,
    IgnoredColumns,
    SpeedKmh,
    TravelUnit,
    table_reading,
)
from homeround.cli.outputs import is_one_of, refuse_existing
from homeround.errors import CommandError

if TYPE_CHECKING:
    from domain.agency import Agency

commands = typer.Typer()


@commands.command("import")
def import_tables(
    patients: Annotated[Path, typer.Option(help="CSV, TSV or Excel.")],
    caregivers: Annotated[Path, typer.Option(help="CSV, TSV or Excel.")],
    timezone: Annotated[str, typer.Option(metavar="ZONE", help="Such as Europe/London.")],
    travel: Annotated[Path | None, typer.Option(help="Times between places.")] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE")] = None,
    agency_id: Annotated[str, typer.Option("--id", help="The agency's id.")] = "agency",
    name: Annotated[str | None, typer.Option(help="The agency's name.")] = None,
    slot_minutes: Annotated[int, typer.Option(min=1, max=240)] = 5,
    speed_kmh: SpeedKmh = None,
    travel_unit: TravelUnit = TravelUnit.MINUTES,
    encoding: Encoding = None,
    dates: Dates = None,
    ignored: IgnoredColumns = None,
) -> None:
    """Make an agency document from tables of patients and caregivers."""
    from adapters.files import read_source
    from adapters.spreadsheets.imports.agencies import Files, as_agency, read_people

    reading = table_reading(encoding, dates, ignored)
    if output and is_one_of(output, [patients, caregivers, travel]):
        raise CommandError(f"{output}: is one of the tables, and is not overwritten")
    tables = Files(
        patients=read_source(patients),
        caregivers=read_source(caregivers),
        travel=read_source(travel) if travel else None,
        travel_in_seconds=travel_unit == TravelUnit.SECONDS,
        speed_kmh=speed_kmh,
    )
    people = read_people(tables, reading)
    agency = as_agency(
        people, id=agency_id, name=name, timezone=timezone, slot_minutes=slot_minutes
    )
    _write_agency(agency, output, reading.notes)


@commands.command()
def templates(folder: Annotated[Path, typer.Argument()] = Path()) -> None:
    """Write tables to fill in for `import`, as CSV and as Excel."""
    from adapters.files import write_file
    from adapters.spreadsheets.exports.templates import template, template_files
    from homeround.cli.render.terminal import say

    paths = [folder / name for name in template_files()]
    for path in paths:
        refuse_existing(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise CommandError(error) from None
    for path in paths:
        write_file(path, template(path.name))
    say("\n".join(map(str, paths)))


def _write_agency(agency: "Agency", output: Path | None, notes: list[str]) -> None:
    """To the file or to standard output, with notes on what was assumed and what breaks a rule."""
    from adapters.files import write_file
    from domain.documents.json import adapter
    from domain.rules.check_standing import check_agency
    from homeround.cli.render.terminal import print_notes

    text = adapter(type(agency)).dump_json(agency, exclude_none=True, indent=1) + b"\n"
    if output:
        write_file(output, text)
    print_notes(notes)
    print_notes(f"an existing visit breaks a rule: {rule.text}" for rule in check_agency(agency))
    if output:
        unplaced = sum(patient.unplaced for patient in agency.patients)
        counts = f"{len(agency.caregivers)} caregivers and {len(agency.patients)} patients"
        print(f"{output}: {counts}, of whom {unplaced} have no place yet", file=sys.stderr)
    else:
        sys.stdout.buffer.write(text)

"""`import` and `templates`: the commands that bring spreadsheets in."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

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
    from domain.cycles import Cycle

commands = typer.Typer()


def _date_option(help_text: str, *names: str) -> Any:
    return typer.Option(*names, formats=["%Y-%m-%d"], metavar="DATE", help=help_text)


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
    cycle_weeks: Annotated[
        int | None, typer.Option(min=1, max=8, help="The rota repeats after so many weeks.")
    ] = None,
    cycle_start: Annotated[datetime | None, _date_option("The first day of a week 1.")] = None,
    max_regulars: Annotated[
        int | None, typer.Option(min=1, max=14, help="How many may share a need's days.")
    ] = None,
    holidays: Annotated[
        list[datetime] | None, _date_option("A public holiday. Repeat it for more.", "--holiday")
    ] = None,
    speed_kmh: SpeedKmh = None,
    parking_minutes: Annotated[
        int | None, typer.Option(min=0, max=1440, help="Added to every drive.")
    ] = None,
    travel_by: Annotated[
        list[str] | None, typer.Option(metavar="MODE=FILE", help="Times by foot, bicycle or other.")
    ] = None,
    speed_by: Annotated[
        list[str] | None, typer.Option(metavar="MODE=KMH", help="That mode's speed.")
    ] = None,
    travel_unit: TravelUnit = TravelUnit.MINUTES,
    encoding: Encoding = None,
    dates: Dates = None,
    ignored: IgnoredColumns = None,
) -> None:
    """Make an agency document from tables of patients and caregivers."""
    from adapters.files import read_source
    from adapters.spreadsheets.imports.agencies import Files, as_agency, read_people
    from adapters.spreadsheets.imports.destination import Destination
    from adapters.spreadsheets.imports.modes import ModeSource

    reading = table_reading(encoding, dates, ignored)
    destination = Destination(cycle=_cycle(cycle_weeks, cycle_start), max_regulars=max_regulars)
    holiday_dates = [_date_in_range("--holiday", day) for day in holidays or ()]
    mode_paths = [(mode, Path(path)) for mode, path in _by_mode("--travel-by", "FILE", travel_by)]
    speeds = [
        ModeSource(mode, speed_kmh=_speed(text))
        for mode, text in _by_mode("--speed-by", "KMH", speed_by)
    ]
    inputs = [patients, caregivers, travel, *(path for _, path in mode_paths)]
    if output and is_one_of(output, inputs):
        raise CommandError(f"{output}: is one of the tables, and is not overwritten")
    tables = Files(
        patients=read_source(patients),
        caregivers=read_source(caregivers),
        travel=read_source(travel) if travel else None,
        travel_in_seconds=travel_unit == TravelUnit.SECONDS,
        speed_kmh=speed_kmh,
        parking_minutes=parking_minutes,
        modes=(*(ModeSource(mode, read_source(path)) for mode, path in mode_paths), *speeds),
    )
    people = read_people(tables, reading, destination)
    agency = as_agency(
        people,
        destination,
        holiday_dates,
        id=agency_id,
        name=name,
        timezone=timezone,
        slot_minutes=slot_minutes,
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


def _cycle(weeks: int | None, start: datetime | None) -> "Cycle | None":
    from domain.cycles import Cycle

    if weeks is None and start is None:
        return None
    if weeks is None or start is None:
        raise CommandError("--cycle-weeks and --cycle-start go together: give both")
    return Cycle(weeks=weeks, first_day=_date_in_range("--cycle-start", start))


def _date_in_range(option: str, given: datetime) -> date:
    from domain.fields import YEARS

    if given.year not in YEARS:
        raise CommandError(f"{option}: the year must be from {YEARS[0]} to {YEARS[-1]}")
    return given.date()


def _by_mode(option: str, what: str, values: list[str] | None) -> Iterator[tuple[str, str]]:
    """The two sides of each value such as `foot=walking.csv`."""
    for value in values or ():
        mode, _, given = value.partition("=")
        if not (mode.strip() and given):
            raise CommandError(f"{option}: must be MODE={what}, where MODE is foot or the like")
        yield mode.strip(), given


def _speed(text: str) -> float:
    from adapters.spreadsheets.parsing.cells import decimal

    with suppress(ValueError):
        if 1 <= (speed := decimal(text.strip())) <= 300:
            return speed
    raise CommandError("--speed-by: the speed must be a number of km/h from 1 to 300")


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

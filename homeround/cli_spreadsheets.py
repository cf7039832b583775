"""The commands that bring spreadsheets in and show the schedule."""

from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from homeround.cli_operations import Db

if TYPE_CHECKING:
    from adapters.spreadsheets.parsing.grids import Reading

app = typer.Typer()


class DateOrder(StrEnum):
    DMY = "dmy"
    MDY = "mdy"


class TravelUnit(StrEnum):
    MINUTES = "minutes"
    SECONDS = "seconds"


Encoding = Annotated[
    str | None, typer.Option(help="Of tables that are not Unicode.  [default: cp1252]")
]
Dates = Annotated[DateOrder | None, typer.Option(help="How to read 03/04/2027.")]
Ignored = Annotated[
    list[str] | None, typer.Option("--ignore-column", metavar="NAME", help="Pass over this column.")
]
Output = Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE")]


def reading_of(
    encoding: str | None, dates: DateOrder | None, ignored: list[str] | None
) -> "Reading":
    from adapters.spreadsheets.parsing.grids import Reading

    try:
        b"a".decode(encoding or "ascii", "ignore")
    except (LookupError, ValueError):
        raise typer.BadParameter("--encoding: must be a name like cp1250 or mac-roman") from None
    return Reading(encoding, dates.value if dates else None, tuple(ignored or ()))


@app.command("import")
def import_tables(
    patients: Annotated[Path, typer.Option(help="CSV, TSV or Excel.")],
    caregivers: Annotated[Path, typer.Option(help="CSV, TSV or Excel.")],
    timezone: Annotated[str, typer.Option(metavar="ZONE", help="Such as Europe/London.")],
    travel: Annotated[Path | None, typer.Option(help="Times between places.")] = None,
    output: Output = None,
    agency_id: Annotated[str, typer.Option("--id", help="The agency's id.")] = "agency",
    name: Annotated[str | None, typer.Option(help="The agency's name.")] = None,
    slot_minutes: Annotated[int, typer.Option(min=1, max=240)] = 5,
    speed_kmh: Annotated[
        float | None, typer.Option(min=1, max=300, help="Between coordinates.  [default: 30]")
    ] = None,
    travel_unit: TravelUnit = TravelUnit.MINUTES,
    encoding: Encoding = None,
    dates: Dates = None,
    ignored: Ignored = None,
) -> None:
    """Make an agency document from tables of patients and caregivers."""
    from homeround.cli.spreadsheets import import_files

    import_files(
        [patients, caregivers, travel],
        travel_unit == TravelUnit.SECONDS,
        speed_kmh,
        reading_of(encoding, dates, ignored),
        {"id": agency_id, "name": name, "timezone": timezone, "slot_minutes": slot_minutes},
        output,
    )


@app.command()
def templates(folder: Annotated[Path, typer.Argument()] = Path()) -> None:
    """Write tables to fill in for `import`, as CSV and as Excel."""
    from homeround.cli.spreadsheets import write_templates

    write_templates(folder)


@app.command()
def show(
    agency: Annotated[
        str | None, typer.Argument(help="An agency document, or an id.  [default: the only agency]")
    ] = None,
    day: Annotated[
        datetime | None, typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="[default: today]")
    ] = None,
    week: Annotated[bool, typer.Option("--week", help="The whole week of that day.")] = False,
    caregiver: Annotated[str | None, typer.Option(metavar="ID")] = None,
    patient: Annotated[str | None, typer.Option(metavar="ID")] = None,
    url: Annotated[str | None, typer.Option(help="Ask this daemon, not the database.")] = None,
    db: Db = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write a .csv or .xlsx file instead.")
    ] = None,
) -> None:
    """Print the visits of a day or a week."""
    from homeround.cli.show import Choice, show_visits

    show_visits(
        agency, Choice(day.date() if day else None, week, caregiver, patient), url, db, output
    )

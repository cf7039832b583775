"""The options that several groups of commands have."""

import math
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from adapters.spreadsheets.parsing.grids import Reading


class DateOrder(StrEnum):
    DMY = "dmy"
    MDY = "mdy"


class TravelUnit(StrEnum):
    MINUTES = "minutes"
    SECONDS = "seconds"


AsJson = Annotated[bool, typer.Option("--json", help="Print JSON for programs.")]
Now = Annotated[
    str | None, typer.Option(metavar="INSTANT", help="Start the clock at this instant.")
]

# Where the agency is.
AgencyName = Annotated[
    str | None, typer.Argument(help="An agency document, or an id.  [default: the only agency]")
]
Db = Annotated[str | None, typer.Option(metavar="URL", help="[default: sqlite:///homeround.db]")]
DaemonUrl = Annotated[str | None, typer.Option(help="Ask this daemon, not the database.")]
Kafka = Annotated[str | None, typer.Option(metavar="HOST:PORT", help="Kafka's bootstrap servers.")]

# How to read tables.
Encoding = Annotated[
    str | None, typer.Option(help="Of tables that are not Unicode.  [default: cp1252]")
]
Dates = Annotated[DateOrder | None, typer.Option(help="How to read 03/04/2027.")]
IgnoredColumns = Annotated[
    list[str] | None, typer.Option("--ignore-column", metavar="NAME", help="Pass over this column.")
]
SpeedKmh = Annotated[
    float | None, typer.Option(min=1, max=300, help="Between coordinates.  [default: 30]")
]


def positive_seconds(seconds: float) -> float:
    if math.isnan(seconds) or seconds <= 0:
        raise typer.BadParameter("must be more than 0 seconds")
    return seconds


def a_number(value: float) -> float:
    """Typer's `min` and `max` let "nan" through."""
    if math.isnan(value):
        raise typer.BadParameter("must be a number")
    return value


def factor_option(help_text: str) -> Any:
    return typer.Option(min=0, max=20, callback=a_number, help=help_text)


def retime_limit_option(help_text: str) -> Any:
    return typer.Option(min=0, max=1440, metavar="MINUTES", help=help_text)


def table_reading(
    encoding: str | None, dates: DateOrder | None, ignored_columns: list[str] | None
) -> "Reading":
    """What `--encoding`, `--dates` and `--ignore-column` say about the user's tables."""
    from homeround.api.options import BadOption, reading_of

    try:
        return reading_of(encoding, dates.value if dates else None, tuple(ignored_columns or ()))
    except BadOption as error:
        raise typer.BadParameter(error.on_command_line) from None

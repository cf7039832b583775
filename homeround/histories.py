"""Reads a history as a command does, which fails with a `CommandError`."""

from pathlib import Path

from adapters.spreadsheets.parsing.grids import Reading
from domain.agency import Agency
from domain.documents.json import BadInput
from homeround.api import history_input
from homeround.errors import CommandError
from simulation.replay import History


def read_history(
    agency: Path, events: Path, absences: Path | None = None, reading: Reading | None = None
) -> tuple[Agency, History]:
    try:
        return history_input.read_history(agency, events, absences, reading)
    except BadInput as error:
        raise CommandError(error) from None

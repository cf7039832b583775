"""The commands that bring spreadsheets in."""

import sys
from pathlib import Path

from adapters.files import read_source, write_file
from adapters.spreadsheets.exports.templates import template, template_files
from adapters.spreadsheets.imports.agencies import Files, as_agency, read_people
from adapters.spreadsheets.parsing.grids import Reading
from domain.documents.json import BadInput, adapter
from domain.rules.check_standing import check_agency
from homeround.cli.render import schedule as render
from homeround.errors import CommandError


def import_files(
    paths: list[Path | None],
    in_seconds: bool,
    speed_kmh: float | None,
    reading: Reading,
    settings: dict[str, object],
    output: Path | None,
) -> None:
    if output and output.exists() and any(p and p.exists() and p.samefile(output) for p in paths):
        raise CommandError(f"{output}: is one of the tables, and is not overwritten")
    try:
        patients, caregivers, travel = (read_source(path) if path else None for path in paths)
        found = read_people(Files(patients, caregivers, travel, in_seconds, speed_kmh), reading)
        agency = as_agency(found, **settings)
        text = adapter(type(agency)).dump_json(agency, exclude_none=True, indent=1) + b"\n"
        if output:
            write_file(output, text)
    except BadInput as error:
        raise CommandError(error) from None
    conflicts = [f"an existing visit breaks a rule: {c.text}" for c in check_agency(agency)]
    render.notes([*reading.notes, *conflicts])
    if output:
        new = sum(patient.unplaced for patient in agency.patients)
        counts = f"{len(agency.caregivers)} caregivers and {len(agency.patients)} patients"
        print(f"{output}: {counts}, of whom {new} have no place yet", file=sys.stderr)
    else:
        sys.stdout.buffer.write(text)


def write_templates(folder: Path) -> None:
    paths = [folder / name for name in template_files()]
    if taken := [path for path in paths if path.exists()]:
        raise CommandError(f"{taken[0]}: exists already, and is not overwritten")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path in paths:
            write_file(path, template(path.name))
    except (OSError, BadInput) as error:
        raise CommandError(error) from None
    render.say("\n".join(map(str, paths)))

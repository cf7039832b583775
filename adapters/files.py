"""Reads users' files. Every error names the file."""

import gzip
import json
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from adapters.spreadsheets.parsing.grids import Source
from domain.documents.json import MOST_FAULTS, BadInput, parse_json, read_event
from domain.documents.validation import Fault
from domain.events import Event

T = TypeVar("T")

MOST_BYTES = 64 * 1024 * 1024
MOST_LOG_BYTES = 1024 * 1024 * 1024


def read_document(path: Path, reader: Callable[[Any], T]) -> T:
    """`-` is standard input."""
    try:
        return reader(parse_json(read_bytes(path)))
    except BadInput as error:
        raise located(error, str(path)) from None


def read_lines(path: Path, data: bytes | None = None) -> list[tuple[int, bytes]]:
    """The lines that are not blank, as UTF-8, each after its number."""
    try:
        data = read_bytes(path, MOST_LOG_BYTES) if data is None else data
    except BadInput as error:
        raise located(error, str(path)) from None
    if (encoding := json.detect_encoding(data)) != "utf-8":
        try:
            data = data.decode(encoding).encode()
        except UnicodeError:
            raise BadInput([Fault(str(path), f"is not valid {encoding} text")]) from None
    return [(number, line) for number, line in enumerate(data.splitlines(), 1) if line.strip()]


def read_events(
    path: Path, reader: Callable[[Any], Event | None] = read_event, data: bytes | None = None
) -> list[Event]:
    """One JSON event a line. The faults of all lines are reported together."""
    events, faults, lines = [], list[Fault](), read_lines(path, data)
    if lines and lines[0][1].strip() == b"{":  # a single event, laid out over several lines
        lines = [(lines[0][0], b"\n".join(line for _, line in lines))]
    for number, line in lines:
        try:
            events.append(reader(parse_json(line, first_line=number)))
        except BadInput as error:
            positioned = error.faults[0].field.startswith(f"line {number}")
            faults += located(error, str(path) if positioned else f"{path}: line {number}").faults
        if len(faults) >= MOST_FAULTS:
            break
    if faults:
        raise BadInput(faults)
    return list(filter(None, events))


def archive_lines(path: Path) -> Iterator[bytes]:
    """The lines of a file of any size, compressed with gzip or not."""
    with path.open("rb") as file:
        yield from gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file


def read_bytes(path: Path, most: int = MOST_BYTES) -> bytes:
    try:
        if str(path) == "-":
            data = sys.stdin.buffer.read(most + 1)
        else:
            with path.open("rb") as file:
                data = file.read(most + 1)
    except OSError as error:
        raise BadInput(
            [Fault("", f"cannot be read: {(error.strerror or 'no access').lower()}")]
        ) from None
    if len(data) > most:
        raise BadInput([Fault("", f"is larger than the limit of {most >> 20} MiB")])
    return data


def read_source(path: Path) -> Source:
    try:
        return Source(str(path), read_bytes(path))
    except BadInput as error:
        raise located(error, str(path)) from None


def write_file(path: Path, data: bytes) -> None:
    """The file appears whole or not at all. A new one is readable by its owner only."""
    partial = path.with_name(f".{path.name[:100]}.{os.getpid()}.partial") if path.name else path
    try:
        if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
            path.write_bytes(data)
            return
        with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            try:
                file.write(data)
                file.flush()
                if path.exists():
                    shutil.copymode(path, partial)
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)
    except OSError as error:
        raise BadInput([Fault(str(path), f"cannot be written: {error.strerror}")]) from None


def located(error: BadInput, where: str) -> BadInput:
    return BadInput(
        Fault(f"{where}: {field}" if field else where, cause) for field, cause in error.faults
    )

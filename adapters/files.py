"""Reads and writes users' files. Every error names the file."""

import gzip
import json
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, TypeVar

from adapters.spreadsheets.parsing.grids import Source
from domain.documents.faults import Fault
from domain.documents.json import MOST_FAULTS, BadInput, parse_json, read_event
from domain.events import Event

T = TypeVar("T")

MOST_BYTES = 64 * 1024 * 1024
MOST_LOG_BYTES = 1024 * 1024 * 1024
_GZIP_MARK = b"\x1f\x8b"


class _NumberedLine(NamedTuple):
    number: int
    text: bytes


def located(error: BadInput, where: str) -> BadInput:
    """The same faults, each said to be in `where`."""
    return BadInput(
        Fault(f"{where}: {field}" if field else where, cause) for field, cause in error.faults
    )


@contextmanager
def faults_in(where: Path | str) -> Iterator[None]:
    """Whatever bad input the block finds is said to be in `where`."""
    try:
        yield
    except BadInput as error:
        raise located(error, str(where)) from None


def read_document(path: Path, reader: Callable[[Any], T]) -> T:
    """Give the JSON in a file to `reader`. `-` is standard input."""
    with faults_in(path):
        return reader(parse_json(read_bytes(path)))


def read_source(path: Path) -> Source:
    """A table's file, for the spreadsheet readers."""
    with faults_in(path):
        return Source(str(path), read_bytes(path))


def read_events(path: Path, data: bytes | None = None) -> list[Event]:
    """One JSON event a line. The faults of all lines are reported together.

    `data` is the file's content, where the caller has read it already.
    """
    with faults_in(path):
        lines = _event_lines(read_bytes(path, MOST_LOG_BYTES) if data is None else data)
    events = []
    faults: list[Fault] = []
    for number, text in lines:
        try:
            events.append(read_event(parse_json(text, first_line=number)))
        except BadInput as error:
            names_its_line = error.faults[0].field.startswith(f"line {number}")
            where = str(path) if names_its_line else f"{path}: line {number}"
            faults += located(error, where).faults
        if len(faults) >= MOST_FAULTS:
            break
    if faults:
        raise BadInput(faults)
    return events


def _event_lines(data: bytes) -> list[_NumberedLine]:
    """The lines that are not blank, as UTF-8. A single event may be laid out over several."""
    encoding = json.detect_encoding(data)
    if encoding != "utf-8":
        try:
            data = data.decode(encoding).encode()
        except UnicodeError:
            raise BadInput([Fault("", f"is not valid {encoding} text")]) from None
    numbered = enumerate(data.splitlines(), 1)
    lines = [_NumberedLine(number, text) for number, text in numbered if text.strip()]
    if lines and lines[0].text.strip() == b"{":
        return [_NumberedLine(lines[0].number, b"\n".join(line.text for line in lines))]
    return lines


def archive_lines(path: Path) -> Iterator[bytes]:
    """The lines of a file of any size, compressed with gzip or not."""
    with path.open("rb") as file:
        is_compressed = file.peek(len(_GZIP_MARK)).startswith(_GZIP_MARK)
        yield from gzip.GzipFile(fileobj=file) if is_compressed else file


def read_bytes(path: Path, most: int = MOST_BYTES) -> bytes:
    """The caller has to say which file a fault is in: see `faults_in`."""
    try:
        if str(path) == "-":
            data = sys.stdin.buffer.read(most + 1)
        else:
            with path.open("rb") as file:
                data = file.read(most + 1)
    except OSError as error:
        cause = (error.strerror or "no access").lower()
        raise BadInput([Fault("", f"cannot be read: {cause}")]) from None
    except ValueError as error:  # a name that no file can have
        raise BadInput([Fault("", f"cannot be read: {error}")]) from None
    if len(data) > most:
        raise BadInput([Fault("", f"is larger than the limit of {most >> 20} MiB")])
    return data


def write_file(path: Path, data: bytes) -> None:
    """Write a file that appears whole or not at all. A new one is readable by its owner only."""
    try:
        if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
            path.write_bytes(data)
            return
        with _replacing(path) as file:
            file.write(data)
    except OSError as error:
        raise _unwritable(path, error) from None


def write_archive_file(path: Path, lines: Iterator[bytes]) -> None:
    """Like `write_file`, for any size, and safely on disk on return. `.gz` compresses it."""
    try:
        with _replacing(path) as file:
            if path.suffix == ".gz":
                with gzip.GzipFile(path.stem, "wb", compresslevel=6, fileobj=file) as packed:
                    packed.writelines(lines)
            else:
                file.writelines(lines)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise _unwritable(path, error) from None


@contextmanager
def _replacing(path: Path) -> Iterator[BinaryIO]:
    """A private file beside `path`, which takes its place if the block succeeds."""
    partial = path.with_name(f".{path.name[:100]}.{os.getpid()}.partial")
    with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        try:
            yield file
            file.close()  # Windows renames and deletes no file that is open
            if path.exists():
                shutil.copymode(path, partial)
            partial.replace(path)
        finally:
            with suppress(OSError):  # on a full disk, it fails to write the rest
                file.close()
            partial.unlink(missing_ok=True)


def _unwritable(path: Path, error: OSError) -> BadInput:
    return BadInput([Fault(str(path), f"cannot be written: {error.strerror}")])

"""Reads users' files. Every error names the file."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from domain.consistency import Fault
from domain.documents import BadInput, parse_json

T = TypeVar("T")

MOST_BYTES = 64 * 1024 * 1024


def read_document(path: Path, reader: Callable[[Any], T]) -> T:
    """`-` is standard input."""
    try:
        return reader(parse_json(read_bytes(path)))
    except BadInput as error:
        raise located(error, str(path)) from None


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


def located(error: BadInput, where: str) -> BadInput:
    return BadInput(
        Fault(f"{where}: {field}" if field else where, cause) for field, cause in error.faults
    )

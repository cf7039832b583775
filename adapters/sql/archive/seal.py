"""An archive's first and last lines, which give its format and show that it is whole.

The checksum is the SHA-256 of all lines before the last, each ending in one line feed.
"""

import json
from collections.abc import Iterable, Iterator
from hashlib import sha256
from typing import Any, NamedTuple

from domain.documents.faults import Fault
from domain.documents.json import BadInput

FORMAT = 3
"""From format 2 on, records may say what is owed, arranged and pending, and there is a checksum.

From format 3 on, they may hold the fields of daily care, such as cycles, shares and transport.
"""
FORMAT_WITHOUT_CHECKSUM = 1


class NumberedLine(NamedTuple):
    number: int
    text: bytes


def sealed(lines: Iterable[str]) -> Iterator[str]:
    """The lines between a first and a last."""
    header = json.dumps({"homeround_archive": FORMAT})
    checksum = sha256(f"{header}\n".encode())
    yield header
    count = 0
    for line in lines:
        checksum.update(f"{line}\n".encode())
        count += 1
        yield line
    yield json.dumps({"end": count, "sha256": checksum.hexdigest()})


def unsealed(lines: Iterable[bytes]) -> Iterator[NumberedLine]:
    """The lines between the first and the last. It raises at the end unless they were whole."""
    numbered = (NumberedLine(number, text.strip()) for number, text in enumerate(lines, 1))
    filled = (line for line in numbered if line.text)
    header = next(filled, None)
    if header is None:
        raise _fault("the archive is empty")
    archive_format = _format_of(header)
    checksum = sha256(header.text + b"\n")
    count = 0
    last = next(filled, header)
    for following in filled:
        checksum.update(last.text + b"\n")
        count += 1
        yield last
        last = following
    _check_end(last, archive_format, count, checksum.hexdigest())


def check_archive(lines: Iterable[bytes]) -> None:
    """Raises `BadInput` unless the archive is as it was written."""
    for _ in unsealed(lines):
        pass


def _format_of(header: NumberedLine) -> int:
    archive_format = _fields_of(header).get("homeround_archive")
    if not isinstance(archive_format, int) or archive_format < FORMAT_WITHOUT_CHECKSUM:
        raise BadInput([Fault(f"line {header.number}", "is not part of a Homeround archive")])
    if archive_format > FORMAT:
        raise _fault("the archive was written by a newer release of Homeround")
    return archive_format


def _check_end(last: NumberedLine, archive_format: int, count: int, checksum: str) -> None:
    end = _fields_of(last)
    written = end.get("end")
    if not isinstance(written, int):
        raise _fault(f"the archive is incomplete: it breaks off at line {last.number}")
    if count < written:
        raise _fault(f"the archive is incomplete: it lacks {written - count} of its lines")
    if count > written:
        raise _fault(f"the archive is damaged: it has gained {count - written} line(s)")
    if archive_format == FORMAT_WITHOUT_CHECKSUM and "sha256" not in end:
        return
    if end.get("sha256") != checksum:
        raise _fault("the archive is damaged: its content does not match its checksum")


def _fields_of(line: NumberedLine) -> dict[str, Any]:
    """Empty unless the line is a JSON object."""
    try:
        value = json.loads(line.text)
    except (ValueError, RecursionError):
        return {}
    return value if isinstance(value, dict) else {}


def _fault(cause: str) -> BadInput:
    return BadInput([Fault("", cause)])

"""Checks on the files that a command is to write, made before it does its work."""

from collections.abc import Iterable
from pathlib import Path

from homeround.errors import CommandError


def refuse_existing(path: Path) -> None:
    if path.exists():
        raise CommandError(f"{path}: exists already, and is not overwritten")


def require_ending(path: Path, *endings: str) -> None:
    if path.suffix.lower() not in endings:
        raise CommandError(f"{path}: must end in {' or '.join(endings)}")


def is_one_of(path: Path, inputs: Iterable[Path | None]) -> bool:
    """True also where it is the same file under another name."""
    existing = (other for other in inputs if other and other.exists())
    return path.exists() and any(other.samefile(path) for other in existing)

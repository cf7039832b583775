"""Documents as callers give them, in a dictionary or a file, and results as JSON values."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from adapters.files import faults_in, located, read_document
from domain.documents.faults import Fault
from domain.documents.json import BadInput, dump

T = TypeVar("T")

PathText = str | os.PathLike[str]
DocumentOrPath = Mapping[str, Any] | PathText


class Argument(NamedTuple):
    """What a caller gave for one of a function's arguments. It has not been checked yet."""

    name: str
    value: object

    @property
    def path(self) -> Path | None:
        """None where the value is not a path."""
        if isinstance(self.value, str | os.PathLike):
            return Path(os.fsdecode(self.value))
        return None

    @property
    def where(self) -> str:
        """What a fault is said to be in: the file, or else the argument."""
        return str(self.path or self.name)

    def read(self, reader: Callable[[Any], T]) -> T:
        """Give the document, or the JSON in the file, to `reader`."""
        if self.path:
            return read_document(self.path, reader)
        if not isinstance(self.value, Mapping):
            raise self.fault("must be a document (a dict) or a path")
        with faults_in(self.name):
            return reader(dict(self.value))

    def fault(self, cause: str, field: str = "") -> BadInput:
        return located(BadInput([Fault(field, cause)]), self.where)


def read_all(name: str, documents: Sequence[DocumentOrPath], reader: Callable[[Any], T]) -> list[T]:
    """Read several documents, and report the faults of all before anything is done with any."""
    records = []
    faults: list[Fault] = []
    for document in documents:
        try:
            records.append(Argument(name, document).read(reader))
        except BadInput as error:
            faults += error.faults
    if faults:
        raise BadInput(faults, most=len(faults))
    return records


def to_dict(result: object) -> dict[str, Any]:
    """A result, or any record within one, as the JSON values that `--json` prints."""
    if not is_dataclass(result) or isinstance(result, type):
        raise TypeError(f"to_dict takes one result, not a {type(result).__name__}")
    values: dict[str, Any] = dump(result)
    return values

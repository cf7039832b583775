"""What is wrong with a document."""

from typing import NamedTuple


class Fault(NamedTuple):
    """What is wrong with one field of a document. A `path` names a field the same way."""

    field: str
    cause: str

    def __str__(self) -> str:
        return f"{self.field}: {self.cause}" if self.field else self.cause

"""Turns a failure to decode a row into an error that names the row, and quotes none of it."""

from types import TracebackType

from daemon.ports import Unreadable
from domain.documents.json import BadInput

_DECODING_ERRORS = (ValueError, KeyError, TypeError, RecursionError, BadInput)


class DamagedRow(Unreadable):
    """`row` says which it is, as in `the patient record "p1"`."""

    def __init__(self, agency: str, row: str) -> None:
        super().__init__(agency, row)
        self.agency = agency
        self.row = row

    def __str__(self) -> str:
        return f'the stored data of the agency "{self.agency}" is damaged: cannot read {self.row}'


class Decoding:
    """A block that decodes one row. `row` is a template for its name, which `parts` fill in."""

    def __init__(self, agency: str, row: str, *parts: object) -> None:
        self._agency = agency
        self._row = row
        self._parts = parts

    def __enter__(self) -> None:
        pass

    def __exit__(
        self, kind: type[BaseException] | None, error: object, trace: TracebackType | None
    ) -> None:
        if isinstance(error, _DECODING_ERRORS):
            raise DamagedRow(self._agency, self._row.format(*self._parts)) from None


def decoding_record(agency: str, kind: str, key: str) -> Decoding:
    return Decoding(agency, 'the {} record "{}"' if key else "the {} record", kind, key)


def decoding_visits(agency: str, week: str) -> Decoding:
    return Decoding(agency, 'the visits "{}"', week)


def decoding_event(agency: str, number: int) -> Decoding:
    return Decoding(agency, "event number {}", number)


def decoding_decision(agency: str, version: int | None) -> Decoding:
    return Decoding(agency, "the decision of version {}", version)


def decoding_origin(agency: str) -> Decoding:
    return Decoding(agency, "the document that opened it")

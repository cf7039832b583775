"""Reads and writes JSON documents. Every fault is reported with its field and its cause."""

import json
from array import array
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields, is_dataclass, replace
from difflib import get_close_matches
from functools import cache
from itertools import accumulate, islice
from typing import Any, TypeVar, get_args, get_type_hints

from pydantic import TypeAdapter, ValidationError
from pydantic.fields import FieldInfo

from domain.agency import Agency
from domain.documents import validation
from domain.documents.faults import Fault
from domain.events import Admission, Event, PlanChange, Referral
from domain.patients import Patient

T = TypeVar("T")

JsonObject = dict[str, Any]
"""An input document before it is read. Answers are records: see `responses`."""

MOST_FAULTS = 20
MOST_NESTING = 32
EVENT_TYPES: dict[str, type[Event]] = {
    name: kind for kind in get_args(Event) for name in get_args(get_type_hints(kind)["type"])
}

_CAUSES = {
    "missing": "is required",
    "dataclass_type": "must be an object",
    "dict_type": "must be an object",
    "tuple_type": "must be a list",
    "string_type": "must be text, written in quotes",
    "string_unicode": "is not valid Unicode text",
    "bool_type": "must be true or false",
    "int_type": "must be a whole number",
    "int_parsing": "must be a whole number",
    "int_from_float": "must be a whole number",
    "float_type": "must be a number",
    "greater_than_equal": "must be at least {ge}",
    "less_than_equal": "must be at most {le}",
    "literal_error": "must be {expected}",
    "too_short": "must hold at least {min_length}",
    "too_long": "may hold at most {max_length}",
    "string_too_long": "may be at most {max_length} characters long",
    "value_error": "{error}",
}
_SEVERAL_CALLS = ': for several calls a day, give an `order` such as "BID" or "TID" in its place'


class BadInput(Exception):
    """A document that cannot be used. Nothing has been changed."""

    def __init__(self, faults: Iterable[Fault], most: int = MOST_FAULTS) -> None:
        self.faults = tuple(islice(faults, most))
        super().__init__("\n".join(map(str, self.faults)))

    def __reduce__(self) -> tuple[type["BadInput"], tuple[tuple[Fault, ...], int]]:
        """It has to arrive whole from another process."""
        return BadInput, (self.faults, len(self.faults))


def parse_json(data: bytes, first_line: int = 1) -> Any:
    """JSON in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    try:
        text = data.decode(json.detect_encoding(data))
        if _too_deep(text):
            raise RecursionError
        return json.loads(text, object_pairs_hook=_without_repeats)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + first_line
        fault = Fault(f"line {line}", "is not UTF-8 or UTF-16 text: save the file as UTF-8")
    except json.JSONDecodeError as error:
        line = error.lineno - 1 + first_line
        fault = Fault(f"line {line}, column {error.colno}", f"broken JSON: {error.msg}")
    except RecursionError:
        fault = Fault("", f"is nested too deeply: the limit is {MOST_NESTING} levels")
    except ValueError:
        fault = Fault("", "broken JSON: a number has too many digits")
    raise BadInput([fault])


def read_agency(document: Any) -> Agency:
    agency = load(Agency, document)
    if agency.cycle and "week_starts" not in document:
        agency = replace(agency, week_starts=agency.cycle.first_day.weekday())
    _refuse(validation.agency_faults(agency))
    return replace(agency, patients=tuple(patient.in_calls() for patient in agency.patients))


def read_event(document: Any) -> Event:
    if not isinstance(document, dict):
        raise BadInput([Fault("", "an event must be an object")])
    event_type = document.get("type")
    if not isinstance(event_type, str) or event_type not in EVENT_TYPES:
        raise BadInput([Fault("type", f"must be one of {', '.join(EVENT_TYPES)}")])
    event = load(EVENT_TYPES[event_type], document)
    # A record cannot tell a null from a field that was left out, and here the two differ.
    if isinstance(event, PlanChange) and document["patient"].get("last_day", "") is None:
        event = replace(event, open_ended=True)
    _refuse(validation.event_faults(event))
    if isinstance(event, Admission | PlanChange):
        return replace(event, patient=event.patient.in_calls())
    return event


def read_referral(document: Any) -> Referral:
    referral = load(Referral, document)
    _refuse(validation.referral_faults(referral))
    return replace(referral, patient=referral.patient.in_calls())


def load(kind: type[T], document: Any, context: str | None = None) -> T:
    """Build a record, checking each field by itself."""
    try:
        loaded: T = adapter(kind).validate_python(document, context=context)
    except ValidationError as error:
        raise BadInput(_faults(kind, error)) from None
    return loaded


def dump(value: Any) -> Any:
    """A record as plain JSON values."""
    return adapter(type(value)).dump_python(value, mode="json", exclude_none=True)


def dump_text(value: Any) -> str:
    return adapter(type(value)).dump_json(value, exclude_none=True).decode()


_adapters: dict[Any, TypeAdapter[Any]] = {}


def adapter(kind: Any) -> TypeAdapter[Any]:
    """Pydantic's reader and writer for a type, built once."""
    if kind not in _adapters:
        _adapters[kind] = TypeAdapter(kind)
    return _adapters[kind]


def _too_deep(text: str) -> bool:
    """Counts brackets before parsing, since the parser would recurse into them."""
    if text.count("[") + text.count("{") <= MOST_NESTING:
        return False
    without_escapes = text.replace("\\\\", "").replace('\\"', "")
    outside_strings = "".join(without_escapes.split('"')[::2])
    steps = array("b", outside_strings.encode().translate(_BRACKETS, _NOT_BRACKETS))
    depths = accumulate(steps)
    return max(depths, default=0) > MOST_NESTING


_BRACKETS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")  # one level in, or one out
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[{]}"))


def _refuse(faults: Iterator[Fault]) -> None:
    if found := list(islice(faults, MOST_FAULTS)):
        raise BadInput(found)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise BadInput([Fault(_printable(key), "appears twice in one object")])
        found[key] = value
    return found


def _faults(kind: Any, error: ValidationError) -> Iterator[Fault]:
    for detail in error.errors(include_url=False):
        path = detail["loc"]
        given = detail["input"]
        if detail["type"] == "too_short" and given:
            continue  # only short because its items failed, and those are reported
        if detail["type"] == "unexpected_keyword_argument":
            cause = _unknown_field(kind, path)
        else:
            context: Mapping[str, Any] = detail.get("ctx", {})
            cause = _CAUSES.get(detail["type"], "").format_map(context) or detail["msg"].lower()
            if not isinstance(given, dict | list) and detail["type"] != "missing":
                cause += f" (found {json.dumps(given, default=str)[:60]})"
            if path[-1:] == ("per_week",) and detail["type"] == "less_than_equal":
                cause += _SEVERAL_CALLS
        parts = (f"[{part}]" if isinstance(part, int) else f".{_printable(part)}" for part in path)
        yield Fault("".join(parts).removeprefix("."), cause)


def _printable(text: str) -> str:
    return text[:60] if text.isprintable() else ascii(text[:60])


def _unknown_field(kind: Any, path: tuple[int | str, ...]) -> str:
    for part in path[:-1]:
        kind = _record_within(_field_types(kind).get(str(part))) or kind
    if kind is Patient and path[-1] == "max_regulars":
        return "is not a field of a patient: it belongs on a need, or on the agency"
    known = list(_field_types(kind))
    if near := get_close_matches(str(path[-1]).lower()[:60], known, n=1):
        return f'is not a known field: did you mean "{near[0]}"?'
    return f"is not a known field: the fields here are {', '.join(known)}"


@cache
def _field_types(kind: Any) -> dict[str, Any]:
    """A record's field types, by the names that documents use."""
    hints = get_type_hints(kind, include_extras=True)
    types = {}
    for field in fields(kind):
        notes = getattr(hints[field.name], "__metadata__", ())
        aliases = [note.alias for note in notes if isinstance(note, FieldInfo) and note.alias]
        types[aliases[0] if aliases else field.name] = hints[field.name]
    return types


def _record_within(hint: Any) -> Any:
    if isinstance(hint, type) and is_dataclass(hint):
        return hint
    return next(filter(None, map(_record_within, get_args(hint))), None)

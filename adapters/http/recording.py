"""How a route that gives patients' data records that in the access log.

A route that has the patients' ids at hand calls `record_read`. One that has only its JSON answer
returns `recorded_json`, which finds the ids in the text without parsing it.
"""

import json
import re
from collections.abc import Iterable, Iterator
from urllib.parse import unquote

from fastapi import Request, Response

from adapters.http.access_log import Access, AccessLog
from adapters.http.answers import stored_json

# Within a JSON string every quotation mark is escaped, so these match fields, and never wording.
_STRING = r'"[^"\\]*(?:\\.[^"\\]*)*"'
_STRINGS = rf"\[{_STRING}(?:,{_STRING})*\]"
_PATIENT = re.compile(f'"patient":({_STRING})')
_ADMITTED = re.compile(f'"admitted":({_STRINGS})')
_VISIT = re.compile(f'"visit":({_STRING})')
_VISITS = re.compile(f'"visits":({_STRINGS})')
_REJECTED = '"outcome":"rejected"'
_OF_AN_ADMISSION = '"type":"admission"'
_SUBJECT = '"subject":{'


def access_of(request: Request, agency: str | None = None) -> Access:
    """Who asks for what. Give `agency` only where the route's address has none."""
    return Access(
        who=getattr(request.state, "who", None),
        agency=agency or request.path_params.get("agency"),
        operation=request.scope["route"].name,
    )


def record_read(request: Request, patient_ids: Iterable[str], agency: str | None = None) -> None:
    """Record whose data is in the answer."""
    access_log: AccessLog = request.app.state.access_log
    access_log.read(access_of(request, agency), set(patient_ids))


def recorded_json(request: Request, text: str) -> Response:
    """Answer with this JSON text, and record whose data is in it."""
    record_read(request, patients_in(text))
    return stored_json(text)


def patients_in(text: str) -> set[str]:
    """The patients in a compact JSON answer, which is one decision or holds none.

    They are those that its `patient` and `admitted` fields name, and those of the visits that its
    `visit` and `visits` fields name. The subject of a rejected event may be any text, and is left
    out.
    """
    if _REJECTED not in text:
        return _named_in(text)
    decision, _, subject = text.partition(_SUBJECT)
    never_admitted = _named_in(subject) if _OF_AN_ADMISSION in decision else set()
    return _named_in(decision) - never_admitted


def patient_of_visit(visit_id: str) -> str | None:
    """None for a patient whose id is so long that a visit's id holds only its hash."""
    escaped = visit_id.partition(":")[0]
    return None if escaped.startswith("+") else unquote(escaped)


def _named_in(text: str) -> set[str]:
    visit_ids = [*_values(_VISIT, text), *_items(_VISITS, text)]
    of_visits = filter(None, map(patient_of_visit, visit_ids))
    return {*_values(_PATIENT, text), *_items(_ADMITTED, text), *of_visits}


def _values(field: re.Pattern[str], text: str) -> Iterator[str]:
    for found in set(field.findall(text)):
        yield json.loads(found) if "\\" in found else found[1:-1]


def _items(field: re.Pattern[str], text: str) -> Iterator[str]:
    for found in field.findall(text):
        yield from json.loads(found)

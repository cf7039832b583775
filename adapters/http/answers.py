"""How a route declares what it answers, and how it then answers.

Routes return a finished `Response`. FastAPI would otherwise validate each record once more, which
costs more than building it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeVar
from urllib.parse import quote

from fastapi import Response

from adapters.spreadsheets.exports.writing import XLSX
from domain.documents.json import dump_text
from domain.documents.responses.decision_log import UndecidedEvent

Endpoint = TypeVar("Endpoint", bound=Callable[..., object])

JSON = "application/json"
MEDIA_TYPES = {
    "html": "text/html",
    "css": "text/css",
    "js": "text/javascript",
    "svg": "image/svg+xml",
    "csv": "text/csv",
    "ics": "text/calendar",
    "xlsx": XLSX,
}
"""By a file name's ending."""


@dataclass(frozen=True, slots=True)
class FileAnswer:
    """An answer that is not JSON."""

    description: str
    media_types: tuple[str, ...]


Answers = Mapping[int, type | FileAnswer | None]
"""By status: the record that is answered as JSON, or a file, or None for no body."""


def answers(by_status: Answers) -> Callable[[Endpoint], Endpoint]:
    """Declare a route's answers, for the OpenAPI document.

    Leave out the errors that follow from its token, its agency, its query or its body: `openapi`
    adds those.
    """

    def declare(endpoint: Endpoint) -> Endpoint:
        vars(endpoint)["answers"] = by_status
        return endpoint

    return declare


def declared_answers(endpoint: Callable[..., object]) -> Answers:
    if "answers" not in vars(endpoint):
        raise TypeError(f"the route {endpoint.__name__} has to declare its @answers")
    declared: Answers = vars(endpoint)["answers"]
    return declared


def as_json(
    record: object, status: int = 200, headers: Mapping[str, str] | None = None
) -> Response:
    return Response(dump_text(record), status, headers, JSON)


def stored_json(text: str) -> Response:
    """Decisions are stored as JSON text, and are answered without being read."""
    return Response(text, media_type=JSON)


def undecided(agency: str, event_id: str) -> Response:
    """202 for an event that is stored, with the address at which its decision will be."""
    location = f"/v1/agencies/{quote(agency, safe='')}/events/{quote(event_id, safe='')}"
    return as_json(UndecidedEvent(event=event_id), 202, {"Location": location})


def download(file_name: str, body: bytes) -> Response:
    """A file for the browser to save. `file_name` is our own, never a user's text."""
    headers = {
        "Content-Disposition": f'attachment; filename="{file_name}"',
        "Cache-Control": "no-store",
    }
    return Response(body, headers=headers, media_type=media_type_of(file_name))


def media_type_of(file_name: str) -> str:
    return MEDIA_TYPES[file_name.rpartition(".")[2]]

"""Reads and describes the JSON bodies of requests."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, TypeVar, get_args

from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from pydantic import Field, TypeAdapter

from adapters.http.errors import HttpError
from domain.agency import Agency
from domain.documents.json import adapter, parse_json
from domain.events import Event, Referral
from domain.fields import Id, Ids, Name, Number, Zone, record

T = TypeVar("T")


@record
class FeedRequest:
    caregiver: Id | None = None
    patient: Id | None = None


@record
class Upload:
    name: Id
    base64: Annotated[str, Field(strict=True)]


@record
class Uploads:
    """`timezone` and `name` are for a new agency."""

    patients: Upload | None = None
    caregivers: Upload | None = None
    travel: Upload | None = None
    timezone: Zone | None = None
    name: Name | None = None
    travel_unit: Literal["minutes", "seconds"] = "minutes"
    speed_kmh: Annotated[Number, Field(ge=1, le=300)] | None = None
    encoding: Annotated[str, Field(pattern=r"^(cp\d{3,4}|iso-8859-\d\d?|mac-roman)$")] | None = None
    dates: Literal["dmy", "mdy"] | None = None
    ignored_columns: Ids = ()


def json_body(*kinds: type) -> dict[str, Any]:
    """Describes a route's body for OpenAPI. Routes read bodies themselves, for better messages."""
    options = [{"$ref": f"#/components/schemas/{kind.__name__}"} for kind in kinds]
    return {
        "requestBody": {
            "required": True,
            "content": {"application/json": {"schema": {"anyOf": options}}},
        }
    }


def document_schemas() -> dict[str, Any]:
    kinds: list[Any] = [
        (k, "validation", adapter(k))
        for k in (Agency, Referral, FeedRequest, Uploads, *get_args(Event))
    ]
    _, found = TypeAdapter.json_schemas(kinds, ref_template="#/components/schemas/{model}")
    schemas: dict[str, Any] = found["$defs"]
    for kind in get_args(Event):
        schemas[kind.__name__]["required"].append("type")
    return schemas


async def read_body(request: Request, reader: Callable[[Any], T], most_bytes: int) -> T:
    too_large = HttpError(413, "too_large", f"the body is over the limit of {most_bytes >> 20} MiB")
    declared = request.headers.get("content-length", "")
    if declared.isdecimal() and (len(declared) > 15 or int(declared) > most_bytes):
        raise too_large
    data = bytearray()
    async for chunk in request.stream():
        data += chunk
        if len(data) > most_bytes:
            raise too_large
    if len(data) < 16_384:
        return reader(parse_json(bytes(data)))
    return await run_in_threadpool(lambda: reader(parse_json(bytes(data))))

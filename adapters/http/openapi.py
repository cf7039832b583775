"""The OpenAPI document. FastAPI describes paths and parameters; bodies and answers are added."""

import inspect
from collections.abc import Iterable
from typing import NamedTuple

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from fastapi.routing import APIRoute

from adapters.http.answers import JSON, Answers, FileAnswer, declared_answers
from adapters.http.bodies import JsonBody
from adapters.http.errors import ERROR_HEADERS
from adapters.http.schemas import Schemas, schemas_for
from domain.documents.json import JsonObject
from domain.documents.responses.errors import BadInputResponse, ErrorResponse

_DESCRIPTIONS = {
    204: "Done.",
    401: "Tokens are in use, and no valid one was sent.",
    403: "The token does not allow this, or there are no tokens and the caller is not local.",
    404: "Something that the request names does not exist.",
    408: "The body came too slowly. Nothing has changed.",
    409: "The id has been used already, or the person has left.",
    413: "The body is too large.",
    422: "The body or a parameter cannot be used. Nothing has changed.",
    429: "Too much is waiting. Send the same request again.",
    500: "Homeround failed on this request.",
    503: "The database, or something else that is needed, is not available. Try again.",
}
"""Any other status is described by its record."""
_HEADERS: dict[int, Iterable[str]] = {202: ["Location"], **ERROR_HEADERS}


class _Operation(NamedTuple):
    """A route's part of the document, and what has to be filled in there."""

    described: JsonObject
    body: JsonBody | None
    answers: Answers


def openapi_document(app: FastAPI, routes: Iterable[APIRoute]) -> JsonObject:
    document = get_openapi(
        title=app.title,
        version=app.version,
        description=app.description,
        routes=app.routes,
        servers=app.servers,
    )
    operations = [_operation(document, route) for route in routes if route.include_in_schema]
    schemas = schemas_for(
        request_types=[operation.body.kind for operation in operations if operation.body],
        answer_types=[
            answer
            for operation in operations
            for answer in operation.answers.values()
            if isinstance(answer, type)
        ],
    )
    for operation in operations:
        _fill_in(operation, schemas)
    document["components"]["schemas"] = schemas.definitions
    return document


def _operation(document: JsonObject, route: APIRoute) -> _Operation:
    (method,) = route.methods or set()
    described = document["paths"][route.path_format][method.lower()]
    dependencies = (dependency.call for dependency in route.dependant.dependencies)
    body = next((call for call in dependencies if isinstance(call, JsonBody)), None)
    answers = {**_common_errors(described, body), **declared_answers(route.endpoint)}
    return _Operation(described, body, answers)


def _common_errors(described: JsonObject, body: JsonBody | None) -> Answers:
    """The errors that follow from what a route takes."""
    parameters = described.get("parameters", [])
    errors: dict[int, type] = {}
    if "security" in described:  # tokens are looked up in the database
        errors |= dict.fromkeys((401, 403, 500, 503), ErrorResponse)
    if any(parameter["in"] == "path" for parameter in parameters):
        errors[404] = ErrorResponse
    if body:
        errors |= dict.fromkeys((408, 413), ErrorResponse)
    if body or any(parameter["in"] == "query" for parameter in parameters):
        errors[422] = BadInputResponse
    return errors


def _fill_in(operation: _Operation, schemas: Schemas) -> None:
    described = operation.described
    if operation.body:
        schema = schemas.of_request[operation.body.kind]
        described["requestBody"] = {"required": True, "content": {JSON: {"schema": schema}}}
    described["responses"] = {
        str(status): _response(status, operation.answers[status], schemas)
        for status in sorted(operation.answers)
    }
    for parameter in described.get("parameters", []):
        parameter["schema"] = _never_null(parameter["schema"])


def _response(status: int, answer: type | FileAnswer | None, schemas: Schemas) -> JsonObject:
    response: JsonObject
    if answer is None:
        response = {"description": _DESCRIPTIONS[status]}
    elif isinstance(answer, FileAnswer):
        content = {kind: {"schema": _file_schema(kind)} for kind in answer.media_types}
        response = {"description": answer.description, "content": content}
    else:
        first_line = inspect.cleandoc(answer.__doc__ or "").partition("\n")[0]
        response = {
            "description": _DESCRIPTIONS.get(status, first_line),
            "content": {JSON: {"schema": schemas.of_answer[answer]}},
        }
    if status in _HEADERS:
        header = {"required": True, "schema": {"type": "string"}}
        response["headers"] = dict.fromkeys(_HEADERS[status], header)
    return response


def _file_schema(media_type: str) -> JsonObject:
    if media_type.startswith("text/"):
        return {"type": "string"}
    return {"type": "string", "format": "binary"}


def _never_null(schema: JsonObject) -> JsonObject:
    """FastAPI calls an optional parameter nullable, but an address cannot say null."""
    if "anyOf" not in schema:
        return schema
    (given,) = (option for option in schema["anyOf"] if option["type"] != "null")
    return dict(given)

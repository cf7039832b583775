"""Every error is `{"error": code, "detail": text}`; bad input adds each field and its cause."""

from collections.abc import Awaitable, Callable

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from adapters.monitoring import log_failure
from daemon.ports import (
    MOST_UNDECIDED,
    AgencyExists,
    IdReused,
    QueueFull,
    Unavailable,
    UnknownAgency,
)
from domain.documents.json import BadInput
from domain.documents.validation import Fault

_HEADERS = {
    401: {"WWW-Authenticate": "Bearer"},
    429: {"Retry-After": "1"},
    503: {"Retry-After": "1"},
}


class HttpError(Exception):
    def __init__(self, status: int, code: str, detail: str) -> None:
        super().__init__(detail)
        self.status, self.code, self.detail = status, code, detail

    def response(self, **more: object) -> Response:
        body = {"error": self.code, "detail": self.detail, **more}
        return JSONResponse(body, self.status, _HEADERS.get(self.status))


def answer_errors(app: FastAPI) -> None:
    handler: Callable[[Request, Exception], Awaitable[Response]] = _answer
    for kind in (
        HttpError, BadInput, RequestValidationError, HTTPException, ClientDisconnect,
        UnknownAgency, AgencyExists, IdReused, QueueFull, Unavailable, Exception,
    ):  # fmt: skip
        app.add_exception_handler(kind, handler)


async def _answer(_: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        error = BadInput(
            Fault(str(e["loc"][-1]), e["msg"].removeprefix("Value error, ")) for e in error.errors()
        )
    if isinstance(error, BadInput):
        faults = [fault._asdict() for fault in error.faults]
        return HttpError(422, "bad_input", str(error)).response(faults=faults)
    response = _problem(error).response()
    if isinstance(error, HTTPException):
        response.headers.update(error.headers or {})
    return response


def _problem(error: Exception) -> HttpError:
    match error:
        case HttpError():
            return error
        case HTTPException():
            return HttpError(
                error.status_code, error.detail.lower().replace(" ", "_"), error.detail
            )
        case ClientDisconnect():
            return HttpError(400, "incomplete", "the request ended before its body did")
        case UnknownAgency():
            return HttpError(404, "unknown_agency", f'there is no agency "{error}"')
        case AgencyExists():
            return HttpError(409, "agency_exists", f'the agency "{error}" exists: events change it')
        case QueueFull():
            return HttpError(429, "queue_full", f"{MOST_UNDECIDED} events await a decision already")
        case IdReused():
            return HttpError(
                409, "id_reused", f'id: "{error}" was used for an event with other content'
            )
    log_failure("request failed", error)
    if isinstance(error, Unavailable):
        return HttpError(
            503, "unavailable", f"storage failed, and nothing was acknowledged: {error}"
        )
    return HttpError(500, "internal_error", "Homeround failed on this request: see its log")

"""Turns every exception into an `ErrorResponse` with the right status."""

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from adapters.http.access_log import AccessLog
from adapters.http.answers import as_json
from adapters.http.recording import access_of
from adapters.monitoring.logs import log_failure
from daemon.ports import (
    MOST_UNDECIDED,
    AgencyExists,
    IdReused,
    QueueFull,
    Unavailable,
    UnknownAgency,
)
from domain.documents.faults import Fault
from domain.documents.json import BadInput
from domain.documents.responses.errors import BadInputResponse, ErrorResponse, FaultResponse

ERROR_HEADERS = {
    401: {"WWW-Authenticate": "Bearer"},
    429: {"Retry-After": "1"},
    503: {"Retry-After": "1"},
}


class HttpError(Exception):
    """Ends a request with this status, a stable code for programs and a sentence for people."""

    def __init__(self, status: int, code: str, detail: str) -> None:
        super().__init__(detail)
        self.status = status
        self.code = code
        self.detail = detail


class Refused(HttpError):
    """A caller may not have what they asked for. The access log records it."""

    def __init__(self, status: int, code: str, detail: str, agency: str | None = None) -> None:
        super().__init__(status, code, detail)
        self.agency = agency
        """For a route whose address has none."""


def not_in_agency(kind: str) -> HttpError:
    """404 for a patient, caregiver, event or feed. The id may be private, and is not repeated."""
    return HttpError(404, f"unknown_{kind}", f"the agency has no {kind} with this id")


# Starlette closes the connection after an error that only the handler for `Exception` catches.
_EXPECTED = (
    HttpError,
    BadInput,
    RequestValidationError,
    HTTPException,
    ClientDisconnect,
    UnknownAgency,
    AgencyExists,
    IdReused,
    QueueFull,
    Unavailable,
)


def answer_errors(app: FastAPI) -> None:
    for kind in (*_EXPECTED, Exception):
        app.add_exception_handler(kind, _answer)


async def _answer(request: Request, error: Exception) -> Response:
    if isinstance(error, Refused):
        await _record_refusal(request, error)
    if isinstance(error, RequestValidationError):
        return _answer_bad_input(_bad_parameters(error))
    if isinstance(error, BadInput):
        return _answer_bad_input(error)
    failure = _as_http_error(error)
    body = ErrorResponse(error=failure.code, detail=failure.detail)
    response = as_json(body, failure.status, ERROR_HEADERS.get(failure.status))
    if isinstance(error, HTTPException):
        response.headers.update(error.headers or {})
    if failure.status == 408:
        response.headers["Connection"] = "close"
    return response


async def _record_refusal(request: Request, refusal: Refused) -> None:
    access = access_of(request, refusal.agency)
    access_log: AccessLog = request.app.state.access_log
    await access_log.refused(access, refusal.code)


def _bad_parameters(error: RequestValidationError) -> BadInput:
    """FastAPI's findings about a query, in the form of our own."""
    return BadInput(
        Fault(field=str(found["loc"][-1]), cause=found["msg"].removeprefix("Value error, "))
        for found in error.errors()
    )


def _answer_bad_input(error: BadInput) -> Response:
    faults = tuple(FaultResponse(field=fault.field, cause=fault.cause) for fault in error.faults)
    return as_json(BadInputResponse(error="bad_input", detail=str(error), faults=faults), 422)


def _as_http_error(error: Exception) -> HttpError:
    match error:
        case HttpError():
            return error
        case HTTPException():
            code = error.detail.lower().replace(" ", "_")
            return HttpError(error.status_code, code, error.detail)
        case ClientDisconnect():
            return HttpError(400, "incomplete", "the request ended before its body did")
        case UnknownAgency():
            return HttpError(404, "unknown_agency", f'there is no agency "{error}"')
        case AgencyExists():
            return HttpError(409, "agency_exists", f'the agency "{error}" exists: events change it')
        case IdReused():
            detail = f'id: "{error}" was used for an event with other content'
            return HttpError(409, "id_reused", detail)
        case QueueFull():
            return HttpError(429, "queue_full", f"{MOST_UNDECIDED} events await a decision already")
    log_failure("request failed", error)
    if isinstance(error, Unavailable):
        detail = f"storage failed, and nothing was acknowledged: {error}"
        return HttpError(503, "unavailable", detail)
    return HttpError(500, "internal_error", "Homeround failed on this request: see its log")

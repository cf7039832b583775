"""Bounds what a connection may take before a route has its request.

Uvicorn with httptools waits for ever for a request's headers, and keeps however many it is sent.
It also goes on for ever discarding the body of a request that has been refused. `bodies` bounds
a body that a route does read.
"""

import asyncio
from http import HTTPStatus

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from domain.documents.json import dump_text
from domain.documents.responses.errors import ErrorResponse

HEADER_SECONDS = 30
"""From a connection's start, or its last answer, to the end of the next request's headers."""
MOST_HEADER_BYTES = 64 * 1024
"""Checked after each read from the socket, so headers that end within that read still pass."""


class BoundedProtocol(HttpToolsProtocol):
    """Give it to `uvicorn.Config` as `http`."""

    _timer: asyncio.TimerHandle | None = None
    _is_within_headers = False
    _bytes_held = 0
    """Received since the parser last passed on a request or a piece of a body."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._await_headers()

    def connection_lost(self, exc: Exception | None) -> None:
        self._stop_waiting()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        self._bytes_held += len(data)
        super().data_received(data)
        if self._bytes_held > MOST_HEADER_BYTES:
            detail = f"the headers are over the limit of {MOST_HEADER_BYTES // 1024} KiB"
            error = ErrorResponse(error="headers_too_large", detail=detail)
            self._hang_up(HTTPStatus.REQUEST_HEADER_FIELDS_TOO_LARGE, error)

    def on_message_begin(self) -> None:
        self._is_within_headers = True
        super().on_message_begin()

    def on_headers_complete(self) -> None:
        self._is_within_headers = False
        self._bytes_held = 0
        self._stop_waiting()
        super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._bytes_held = 0
        super().on_body(body)

    def on_response_complete(self) -> None:
        super().on_response_complete()
        if self._owes_no_answer() and not self.transport.is_closing():
            self._await_headers()

    def _owes_no_answer(self) -> bool:
        return self.cycle is None or self.cycle.response_complete

    def _await_headers(self) -> None:
        self._stop_waiting()
        self._timer = self.loop.call_later(HEADER_SECONDS, self._time_out)

    def _stop_waiting(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None

    def _time_out(self) -> None:
        detail = f"the headers did not arrive within {HEADER_SECONDS} seconds"
        self._hang_up(HTTPStatus.REQUEST_TIMEOUT, ErrorResponse(error="too_slow", detail=detail))

    def _hang_up(self, status: HTTPStatus, error: ErrorResponse) -> None:
        """Says why only where the client would take that as the answer to the request at fault."""
        if self._is_within_headers and self._owes_no_answer() and not self.transport.is_closing():
            body = dump_text(error)
            head = (
                f"HTTP/1.1 {status.value} {status.phrase}\r\n"
                "content-type: application/json\r\n"
                f"content-length: {len(body)}\r\n"
                "connection: close\r\n"
            )
            self.transport.write(f"{head}\r\n{body}".encode())
        self.transport.close()

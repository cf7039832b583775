"""The JSON bodies of requests.

Routes read them with the readers of `domain.documents`, whose messages are better than FastAPI's
and the same as the command line's.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from fastapi import Request
from fastapi.concurrency import run_in_threadpool

from adapters.http.errors import HttpError
from domain.documents.json import parse_json

T = TypeVar("T")

MIB = 1024 * 1024
QUICK_TO_READ_BYTES = 16 * 1024
"""A larger body is read on a thread, so that it holds up no other request."""
LONGEST_LENGTH_DIGITS = 15


@dataclass(frozen=True, slots=True)
class UnreadBody:
    """A request's body, before any of it has been received."""

    request: Request
    most_bytes: int

    async def read(self, reader: Callable[[Any], T]) -> T:
        """Receive the body, parse it as JSON, and give that to `reader`."""
        data = await self.receive()
        if len(data) < QUICK_TO_READ_BYTES:
            return reader(parse_json(data))
        return await run_in_threadpool(lambda: reader(parse_json(data)))

    async def receive(self) -> bytes:
        """The body as it was sent."""
        length = self.request.headers.get("content-length", "")
        if length.isdecimal() and (
            len(length) > LONGEST_LENGTH_DIGITS or int(length) > self.most_bytes
        ):
            raise self._too_large()
        data = bytearray()
        async for chunk in self.request.stream():
            data += chunk
            if len(data) > self.most_bytes:
                raise self._too_large()
        return bytes(data)

    def _too_large(self) -> HttpError:
        detail = f"the body is over the limit of {self.most_bytes // MIB} MiB"
        return HttpError(413, "too_large", detail)


@dataclass(frozen=True, slots=True)
class JsonBody:
    """The dependency through which a route gets its body.

    The OpenAPI document takes the body's schema from `kind`, so no route has a body without one.
    """

    kind: object
    most_bytes: int

    async def __call__(self, request: Request) -> UnreadBody:
        return UnreadBody(request, self.most_bytes)

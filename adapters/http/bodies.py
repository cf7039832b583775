"""The JSON bodies of requests.

Routes read them with the readers of `domain.documents`, whose messages are better than FastAPI's
and the same as the command line's.
"""

import asyncio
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
PAUSE_SECONDS = 30
"""A body may stop for this long, or fall this far behind the slowest pace."""
SLOWEST_BYTES_A_SECOND = 8 * 1024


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
        try:
            return await self._receive_in_time()
        except TimeoutError:
            detail = (
                f"the body stopped for {PAUSE_SECONDS} seconds, or came at less than "
                f"{SLOWEST_BYTES_A_SECOND // 1024} KiB a second: send it again"
            )
            raise HttpError(408, "too_slow", detail) from None

    async def _receive_in_time(self) -> bytes:
        """Each piece puts the deadline off by the time that it may take at the slowest pace."""
        now = asyncio.get_running_loop().time
        deadline = now() + PAUSE_SECONDS
        data = bytearray()
        async with asyncio.timeout_at(deadline) as timeout:
            async for chunk in self.request.stream():
                data += chunk
                if len(data) > self.most_bytes:
                    raise self._too_large()
                earned = len(chunk) / SLOWEST_BYTES_A_SECOND
                deadline = min(deadline + earned, now() + PAUSE_SECONDS)
                timeout.reschedule(deadline)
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

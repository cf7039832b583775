"""Makes an agency's slow requests queue behind each other, and not behind another agency's."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field

from adapters.http.errors import HttpError


@dataclass
class _Queue:
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)
    requests: int = 0
    """Those that wait, and the one whose turn it is."""


class Lanes:
    """One lane for each agency, for one kind of request. `what` names that kind, in the plural."""

    def __init__(self, what: str) -> None:
        self._what = what
        self._queues: dict[str, _Queue] = {}

    def refuse_if_busy(self, agency: str, most_waiting: int) -> None:
        queue = self._queues.get(agency)
        waiting = queue.requests - 1 if queue else 0
        if waiting >= most_waiting:
            raise HttpError(429, "busy", f"{most_waiting} {self._what} are waiting already")

    @asynccontextmanager
    async def turn(self, agency: str) -> AsyncIterator[None]:
        queue = self._queues.setdefault(agency, _Queue())
        queue.requests += 1
        try:
            async with queue.lock:
                yield
        finally:
            queue.requests -= 1
            if not queue.requests:
                del self._queues[agency]

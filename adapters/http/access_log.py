"""The log's record of who read which patients' data, and of who was refused.

Its lines are JSON, and are written whatever the log level. They hold only ids that the daemon
itself knows, so that no caller can put words of their own there.
"""

import asyncio
import json
import logging
import threading
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from time import monotonic
from typing import NamedTuple

import structlog
from fastapi.concurrency import run_in_threadpool

from daemon.ports import Store, Unavailable

LEVEL = "audit"
"""It is none of the levels that `--log-level` turns off."""
READ_PERIOD_SECONDS = 600
"""In one such period, a read that is the same as an earlier one is not written again."""
REFUSAL_PERIOD_SECONDS = 60
"""The repeats of a refusal are counted for this long, and then written as one line."""
MOST_KINDS_OF_REFUSAL = 50
"""In one period. Further ones are told apart by their caller and their cause alone."""
MOST_ID_BYTES_A_LINE = 3000
"""A pipe mixes longer lines with those of other processes, and log collectors cut them."""


class Access(NamedTuple):
    """Who asked for what. `who` is `token:ID`, `link:ID`, `local`, or None for a stranger."""

    who: str | None
    agency: str | None
    operation: str | None


class _Refusal(NamedTuple):
    access: Access
    cause: str


class AccessLog:
    """`read` may be called on any thread, and the rest only on the web server's loop."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._agencies: frozenset[str] = frozenset()
        self._log = structlog.wrap_logger(
            None,
            processors=[
                structlog.processors.TimeStamper("iso"),
                structlog.processors.JSONRenderer(),
            ],
            wrapper_class=structlog.make_filtering_bound_logger(logging.NOTSET),
            cache_logger_on_first_use=True,
        )
        self._patients_read: dict[Access, set[str]] = {}
        self._read_period_ends = 0.0
        self._reads_lock = threading.Lock()
        self._repeats = Counter[_Refusal]()

    def read(self, access: Access, patient_ids: set[str]) -> None:
        if not patient_ids:
            return
        with self._reads_lock:
            if monotonic() >= self._read_period_ends:
                self._read_period_ends = monotonic() + READ_PERIOD_SECONDS
                self._patients_read.clear()
            written = self._patients_read.setdefault(access, set())
            unwritten = patient_ids - written
            written |= unwritten
        for line in _in_lines(sorted(unwritten)):
            self._log.info("read", level=LEVEL, **access._asdict(), patients=line)

    async def refused(self, access: Access, cause: str) -> None:
        """The first of its kind is written at once. `access.agency` may be any text."""
        if not await self._is_agency(access.agency):
            access = access._replace(agency=None)
        refusal = _Refusal(access, cause)
        if refusal not in self._repeats and len(self._repeats) >= MOST_KINDS_OF_REFUSAL:
            refusal = _Refusal(Access(access.who, None, None), cause)
        if refusal in self._repeats:
            self._repeats[refusal] += 1
            return
        if not self._repeats:
            asyncio.get_running_loop().call_later(REFUSAL_PERIOD_SECONDS, self.write_repeats)
        self._repeats[refusal] = 0
        self._write_refusal(refusal, 1)

    def write_repeats(self) -> None:
        """End the period of refusals, and write how often each came again."""
        for refusal, count in self._repeats.items():
            if count:
                self._write_refusal(refusal, count)
        self._repeats.clear()

    def _write_refusal(self, refusal: _Refusal, count: int) -> None:
        self._log.info(
            "refused", level=LEVEL, **refusal.access._asdict(), cause=refusal.cause, count=count
        )

    async def _is_agency(self, text: str | None) -> bool:
        if text is not None and text not in self._agencies:
            with suppress(Unavailable):
                self._agencies = frozenset(await run_in_threadpool(self._store.agencies))
        return text in self._agencies


def _in_lines(ids: Iterable[str]) -> Iterator[list[str]]:
    line: list[str] = []
    size = 0
    for one_id in ids:
        own_size = len(json.dumps(one_id)) + len(", ")
        if line and size + own_size > MOST_ID_BYTES_A_LINE:
            yield line
            line = []
            size = 0
        line.append(one_id)
        size += own_size
    if line:
        yield line

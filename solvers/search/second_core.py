"""The thread on which a search runs half of its compiled work."""

import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

T = TypeVar("T")


class _SecondCore:
    """A forked worker process inherits no thread, so it needs a pool of its own."""

    def __init__(self) -> None:
        self._begin_anew()
        os.register_at_fork(after_in_child=self._begin_anew)

    def _begin_anew(self) -> None:
        self._pool = ThreadPoolExecutor(1, thread_name_prefix="second-core")

    def submit(self, work: Callable[..., T], *arguments: Any) -> Future[T]:
        return self._pool.submit(work, *arguments)


second_core = _SecondCore()

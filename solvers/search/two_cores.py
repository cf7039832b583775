"""Shares independent pieces of compiled work between two cores."""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

T = TypeVar("T")

_second = ThreadPoolExecutor(1, thread_name_prefix="second-core")


def on_both_cores(work: Callable[[int, int], T], items: Sequence[int], worthwhile: bool) -> list[T]:
    """`work(core, item)` for each item, in their order. Where the second core is busy with
    another solve, the first does it all."""
    left, results = deque(items), dict[int, T]()

    def drain(core: int) -> None:
        while left:
            item = None
            with suppress(IndexError):
                item = left.popleft()
            if item is not None:
                results[item] = work(core, item)

    helping = _second.submit(drain, 1) if worthwhile and len(items) > 1 else None
    try:
        drain(0)
    finally:
        if helping and not helping.cancel():
            helping.result()
    return [results[item] for item in items]

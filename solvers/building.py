"""Building a model counts as time. This gives one up that would take too long to build."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from solvers.deadline import Deadline

Item = TypeVar("Item")


class NotBuilt(Exception):
    """A model is too large for the time that is left, or for memory. Nothing follows from it."""


def need_time(deadline: Deadline | None, seconds: float = 0) -> None:
    """Raises `NotBuilt` unless more than so many seconds are left. None never passes."""
    if deadline is not None and deadline.left <= seconds:
        raise NotBuilt


def in_time(items: Iterable[Item], deadline: Deadline | None) -> Iterator[Item]:
    """The items, for a loop that builds something. Raises `NotBuilt` once the deadline passes."""
    for item in items:
        need_time(deadline)
        yield item

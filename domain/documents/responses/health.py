"""The answers to the health checks."""

from typing import Literal

from domain.documents.responses.errors import ErrorResponse
from domain.fields import response


@response
class Alive:
    """The process is running."""

    status: Literal["alive"] = "alive"


@response
class Ready:
    """The daemon is deciding events.

    `checks` has `started`, `database`, `clock` and, where they are used, `workers` and `kafka`.
    """

    status: Literal["ready"] = "ready"
    checks: dict[str, bool]


@response
class NotReady(ErrorResponse):
    """The daemon cannot do all of its work. The `checks` that fail are false."""

    checks: dict[str, bool]

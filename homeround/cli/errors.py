"""Turns a command's failure into lines on standard error and an exit status."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from homeround.errors import CommandError


@contextmanager
def reported() -> Iterator[None]:
    """Only a failure that nobody foresaw ends in a traceback."""
    try:
        yield
    except BrokenPipeError:
        # The reader has left, as `head` does. Python would complain on flushing at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        failure = _foreseen(error)
        if failure is None:
            raise
        for line in str(failure).splitlines():
            print(f"error: {line}", file=sys.stderr)
        sys.exit(failure.status.value)


def _foreseen(error: Exception) -> CommandError | None:
    if isinstance(error, CommandError):
        return error
    from domain.documents.json import BadInput
    from homeround.api.options import BadOption

    if isinstance(error, BadOption):
        return CommandError(error.on_command_line)
    return CommandError(error) if isinstance(error, BadInput) else None

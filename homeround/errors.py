"""How a command or the daemon's start fails: with a message and an exit status."""

from enum import IntEnum


class ExitStatus(IntEnum):
    NO = 1
    """A rule is broken, a target is missed, or something could not be sent."""
    BAD_INPUT = 2
    OWN_FAULT = 3


class CommandError(Exception):
    """Ends a command without a traceback. Each line of the message is printed as an error."""

    def __init__(self, message: object, status: ExitStatus = ExitStatus.BAD_INPUT) -> None:
        super().__init__(str(message))
        self.status = status

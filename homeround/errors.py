"""How a command fails: with a message and an exit status, never a traceback."""


class CommandError(Exception):
    """Status 2 is bad input or set-up, and 3 a fault of Homeround's own."""

    def __init__(self, message: object, status: int = 2) -> None:
        super().__init__(str(message))
        self.status = status

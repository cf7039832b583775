"""The daemon's log. Each of its processes writes whole lines to standard error."""

import logging
import sys
import traceback
from contextlib import suppress
from pathlib import PurePath

import structlog

from daemon.errors import BrokenRule
from daemon.ports import Unavailable
from daemon.runtime.clocks import WrongTime

MOST_FRAMES = 8

log = structlog.get_logger()


class _StandardError:
    """A log that cannot be written, on a full disk say, must not stop the work that it reports."""

    def msg(self, line: str) -> None:
        with suppress(OSError, ValueError):
            sys.stderr.write(line + "\n")
            sys.stderr.flush()

    debug = info = warning = error = msg


def configure_logs(level: str) -> None:
    """Log to standard error: readably on a terminal, and one JSON object a line anywhere else."""
    on_terminal = sys.stderr.isatty()
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper("iso"),
            structlog.dev.ConsoleRenderer() if on_terminal else structlog.processors.JSONRenderer(),
        ],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: _StandardError(),
    )
    logging.getLogger("apscheduler").setLevel(logging.ERROR)
    for library in ("sqlalchemy.pool", "psycopg"):  # their failures reach our own log
        logging.getLogger(library).setLevel(logging.CRITICAL)


def log_failure(what: str, error: BaseException, **ids: object) -> None:
    """Log an exception's type and place. Only our own messages are sure to quote no patient."""
    frames = traceback.extract_tb(error.__traceback__)[-MOST_FRAMES:]
    places = [f"{PurePath(frame.filename).name}:{frame.lineno}" for frame in frames]
    cause = str(error) if isinstance(error, Unavailable | BrokenRule | WrongTime) else None
    log.error(what, error=type(error).__name__, cause=cause, at=places, **ids)

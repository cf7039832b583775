"""Gets the solver ready, and keeps it quiet, in a process that belongs to someone else."""

import os
import re
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Protocol

_STANDARD_ERROR = 2
_SCIP_NOISE = re.compile(rb"\[(scip_event\.c|gscip_event_handler\.cc):")
_diverting = threading.Lock()


class SolverLoader(Protocol):
    """Compiles or loads the solver, so that this does not use up a search's time limit."""

    def __call__(self, with_cp_sat: bool = True) -> None: ...


@cache
def load_solver(with_cp_sat: bool = True) -> None:
    """The `SolverLoader` of the functions. The commands have `homeround.warming.warm`."""
    from solvers.warm_up import warm_up

    warm_up(with_cp_sat)


@contextmanager
def without_scip_noise() -> Iterator[None]:
    """MathOpt makes SCIP print two harmless error lines whenever a callback is registered.

    It has no switch for them, so standard error is held back and then passed on without them.
    """
    with (
        _diverting,
        tempfile.TemporaryFile() as held_back,
        open(os.dup(_STANDARD_ERROR), "wb") as original,
    ):
        os.dup2(held_back.fileno(), _STANDARD_ERROR)
        try:
            yield
        finally:
            os.dup2(original.fileno(), _STANDARD_ERROR)
            held_back.seek(0)
            original.writelines(line for line in held_back if not _SCIP_NOISE.match(line))

"""Gets the solvers ready before the first real problem, and says so where that takes a while."""

import gc
import subprocess
import sys

GC_THRESHOLDS = (50_000, 20, 100)
"""Visits are many and long-lived, so looking through them for cycles as often as usual is waste."""
SWITCH_SECONDS = 0.001
"""A request gives up the interpreter at every read and write, and waits this long for it."""


def tune_interpreter() -> None:
    """For each process of a daemon."""
    gc.set_threshold(*GC_THRESHOLDS)
    sys.setswitchinterval(SWITCH_SECONDS)


def warm(with_cp_sat: bool = True) -> None:
    """Compile or load the solvers of admission and cover."""
    gc.disable()  # importing makes many objects and next to no garbage
    from solvers.kernel_cache import is_cold
    from solvers.warm_up import warm_up

    has_to_compile = is_cold()
    if has_to_compile:
        _tell("Compiling the solver. This takes about a minute, once.")
        _compile_on_two_cores()
    warm_up(with_cp_sat)
    if has_to_compile:
        gc.collect()
    # The compiler leaves a large heap behind, which every full collection would walk again.
    gc.freeze()
    gc.enable()


def _compile_on_two_cores() -> None:
    """Another process compiles the searches for intakes and shares meanwhile, into the cache.

    If that fails, they are compiled here afterwards.
    """
    from solvers.cover.chains.warm_up import warm_up_chains
    from solvers.kernel_cache import cache_folder
    from solvers.warm_up import warm_up_patterns

    if cache_folder() is None:
        return
    program = "from solvers import warm_up as w; w.warm_up_intakes(); w.warm_up_shares()"
    quiet = subprocess.DEVNULL
    command = [sys.executable, "-P", "-c", program]
    with subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet):
        warm_up_patterns(with_cp_sat=False)
        warm_up_chains()


def warm_planner() -> None:
    """Compile or load the solvers of rostering."""
    from solvers.kernel_cache import is_cold
    from solvers.rostering.warm_up import warm_up

    if is_cold("greedy.take_over"):
        _tell("Compiling the planner. This takes about a minute, once.")
    warm_up()
    gc.freeze()  # a large plan has a million objects, which every full collection would walk


def _tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)

"""Warms the solver up, and says so where that takes a while."""

import gc
import sys


def warm(with_cp_sat: bool = True) -> None:
    gc.disable()  # importing makes many objects and next to no garbage
    from solvers.kernel_cache import is_cold
    from solvers.warm_up import warm_up

    if is_cold():
        print(
            "Compiling the solver. This takes about half a minute, once.",
            file=sys.stderr,
            flush=True,
        )
    warm_up(with_cp_sat)
    gc.enable()


def warm_planner() -> None:
    from solvers.kernel_cache import is_cold
    from solvers.rostering.warm_up import warm_up

    if is_cold("greedy.take_over"):
        print(
            "Compiling the planner. This takes about a minute, once.", file=sys.stderr, flush=True
        )
    warm_up()

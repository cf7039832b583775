"""Warms the solver up, and says so where that takes a while."""

import gc
import sys


def warm(with_cp_sat: bool = True) -> None:
    gc.disable()  # importing makes many objects and next to no garbage
    from solvers.kernels.compiled import is_cold
    from solvers.warm_up import warm_up

    if is_cold():
        print(
            "Compiling the solver. This takes about half a minute, once.",
            file=sys.stderr,
            flush=True,
        )
    warm_up(with_cp_sat)
    gc.enable()


def warm_planner(method: str) -> None:
    from solvers.kernels.compiled import is_cold
    from solvers.planning.warm_up import warm_up

    if method in ("milp", "cp-sat"):
        return
    if is_cold("annealing.anneal"):
        print("Compiling the planner. This takes about half a minute, once.", file=sys.stderr)
    warm_up(with_greedy=method in ("pgreedy", "flow-ilp"))

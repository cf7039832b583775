"""Warms the solver up, and says so where that takes a while."""

import sys


def warm() -> None:
    from solvers.kernels.compiled import is_cold
    from solvers.warm_up import warm_up

    if is_cold():
        print(
            "Compiling the solver. This takes about half a minute, once.",
            file=sys.stderr,
            flush=True,
        )
    warm_up()

"""What the two families of kernels share: the array type, its limits and random numbers."""

from typing import Any

from solvers.compiled import helper

Array = Any
"""A NumPy array. Inside kernels, rows of the structured ones have their fields as attributes."""

HUGE = 1 << 30
"""Beyond any time or limit."""


@helper
def uniform(state: Array) -> float:
    """The next number in [0, 1) from Knuth's 64-bit linear congruential generator.

    The first entry of `state` is the seed, which this moves on.
    """
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return float((state[0] >> 33) & 0x7FFFFFFF) / 2147483648.0

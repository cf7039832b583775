"""What the two families of kernels share: arrays, tables with named fields, and random numbers."""

from collections.abc import Iterable
from typing import Annotated, Any

import numpy as np

from solvers.compiled import helper

Array = Any
"""A NumPy array. Inside kernels, the rows of a table have their fields as attributes."""

Wide = Annotated[int, "64 bits"]
"""The type of a field that needs more than the 32 bits of a plain `int` field."""

HUGE = 1 << 30
"""Beyond any time or limit."""

_STORED_AS = {int: np.int32, Wide: np.int64, float: np.float64}


def row_type(row: type[tuple[Any, ...]], more: Iterable[str] = ()) -> np.dtype[np.void]:
    """The NumPy type of a table whose rows are this named tuple, and then `more` whole numbers.

    The named tuple documents the fields and lets them be filled by name:
    `np.array([Stop(start=540, end=600, node=2)], row_type(Stop))`.
    """
    declared = [(name, _STORED_AS[kind]) for name, kind in row.__annotations__.items()]
    return np.dtype([*declared, *((name, np.int32) for name in more)], align=True)


@helper
def uniform(state: Array) -> float:
    """The next number in [0, 1) from Knuth's 64-bit linear congruential generator.

    The first entry of `state` is the seed, which this moves on.
    """
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return float((state[0] >> 33) & 0x7FFFFFFF) / 2147483648.0

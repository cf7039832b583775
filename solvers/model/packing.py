"""Turns rows into tables by way of bytes, which is much quicker than `np.array` on named tuples."""

import struct
from collections.abc import Iterable
from functools import cache
from itertools import starmap

import numpy as np

from solvers.arrays import Array

RowType = np.dtype[np.void]
Rows = Iterable[tuple[int, ...]]


def packed(rows: Rows, row_type: RowType) -> bytes:
    """The bytes of a table with these rows."""
    return b"".join(starmap(_layout(row_type).pack, rows))


def joined(parts: Iterable[bytes], row_type: RowType) -> Array:
    """A new table that holds these packed rows, one part after the other."""
    return np.frombuffer(bytearray().join(parts), row_type)


def table_of(rows: Rows, row_type: RowType) -> Array:
    return joined(starmap(_layout(row_type).pack, rows), row_type)


@cache
def _layout(row_type: RowType) -> struct.Struct:
    """Both `struct` and `row_type` align fields as C does, but only the latter pads a row."""
    fields = "".join(row_type[name].char for name in row_type.names or ())
    padding = row_type.itemsize - struct.calcsize(fields)
    return struct.Struct(f"{fields}{padding}x")

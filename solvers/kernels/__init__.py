"""The compiled inner loops of admission and cover, and the tables that they work on.

Start with `tables`. Every rule on a caregiver's week is in `feasibility`.

The loops share a few short names: `m` is the `Model`, and `c`, `u`, `j` and `p` are the row
numbers of a caregiver, a unit, a job and a pattern. Effort is counted as *work* in `m.notes`; one
unit of it takes about ten nanoseconds.
"""

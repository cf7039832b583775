"""Pure functions from a problem to a result: no clock but a deadline, no I/O, seeded randomness.

`admission` and `cover` pose their questions as one problem, which `model` turns into tables and
`search` solves with the compiled `kernels`. `rostering` has a model and methods of its own. The
modules at this level are what both families share. `docs/solvers.md` explains the methods.
"""

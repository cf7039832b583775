"""Importing this module readies the solvers.

The process that workers are forked from can only be told to import something.
"""

from homeround.warming import warm

warm()

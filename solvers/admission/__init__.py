"""Placing patients in the standing week: posing it, solving it, quoting it and explaining it.

`request` is the question and `result` the answer. `solve.admit` leads from one to the other, by
way of the problem that `pose` makes.
"""

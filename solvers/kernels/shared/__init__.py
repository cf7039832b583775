"""The inner loops for problems whose days and teams are chosen one by one.

Daily care has too many patterns to list: every way to split a cycle's days among caregivers would
be one. So here a row of `Model.patterns` is a *share* that is written when a task is placed: one
caregiver's days in one seat. Weeks are judged by `week_cost`, as everywhere else.

Start with `tables`. `s` is the `Shared` tables, and `t` is the row number of a task.
"""

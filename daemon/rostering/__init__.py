"""Rosters for a plan document, and extra shifts for a running agency.

`solve_document` and `proposals` are the two ways in. Both pose a rostering problem to the solvers,
and have the rule checker pass what comes back.
"""

"""Covering one day's visits by changing colleagues' visits: their times, and perhaps their hands.

`request` is the question, and `solve` answers it. `colleagues` chooses whom to involve, `pose`
makes the insertion problem, and `tables` and `lanes` lay it out for the search in `kernels`.
"""

"""Choosing shifts and routes for dated visits. It shares no search with admission and cover.

`solve` is the way in. It numbers the problem as an `instance`, and then has the `exact` models and
the `heuristics` improve one `incumbent`.
"""

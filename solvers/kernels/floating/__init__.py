"""The inner loops of the search in which start times float.

Each shift is a *route*: its visits in order. A task has one start for all its visits, and so ties
the routes that they are in together. The search keeps the earliest and the latest start that the
routes leave each task, and a new visit pushes its neighbours aside within them. Every task has a
present start too, at which `week_cost` judges the caregivers' weeks, as everywhere else.

Start with `tables`. `f` is the `Floating` tables, `t` a task, `u` a unit and `c` a caregiver.
"""

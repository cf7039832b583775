"""The problem that admission and cover both pose, and the code that turns it into tables.

`problem` states it, `instance` holds its tables, and `explainer` says why a part of it has no
solution. Nothing here searches.
"""

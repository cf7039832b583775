"""The methods that solve an insertion problem. They know nothing of patients or dates.

`solve` is the entry, and `methods` says how each method combines the other modules.
"""

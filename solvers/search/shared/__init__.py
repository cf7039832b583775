"""The methods for shared problems, in which a need's days and teams are chosen one by one.

That is every admission in an agency whose cycle is longer than a week, and any whose needs may be
split among regulars. Start with `solve`.
"""

"""Finding stand-ins for dated visits: posing it, solving it and explaining what is left.

`request` is the question. `large_agency.cover_at_any_size` decides whom to ask, and `solve.cover`
answers, by way of the problem that `pose` makes.
"""

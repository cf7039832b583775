"""The simulator: replays a history through the daemon's own `decide`, on a virtual clock.

`replay` runs one history and `tally` counts what it achieved, as the records in `results`.
`experiments` runs many replays side by side, under the what-ifs of `scenarios`, and `statistics`
compares them. `report` and `charts` present the results, and `generators` makes up the input.
Nothing here reads a user's file or prints.
"""

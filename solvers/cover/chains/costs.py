"""The order of preference among days that cover as much, and how the search feels it."""

from solvers.cover.chains.kernels.tables import ChainCosts
from solvers.cover.chains.request import Leeway

WITH_CHAINS = ChainCosts(
    change=1 << 52,
    new_face=1 << 43,
    minute_moved=1 << 28,
    other_time=1 << 22,
    stand_in=1 << 16,
    travel_minute=1 << 7,
    minute_off=1,
)
"""The fewest changes, then known faces, and then the least shift in time."""

WITH_RETIMING = ChainCosts(
    change=1 << 52,
    minute_moved=1 << 37,
    other_time=1 << 30,
    new_face=1 << 23,
    stand_in=1 << 16,
    travel_minute=1 << 7,
    minute_off=1,
)
"""The fewest moves, then the shortest, and then as for any other cover."""

FELT_CHANGE = 1_000
MAKING_ROOM = ChainCosts(
    change=FELT_CHANGE,
    new_face=150,
    minute_moved=2,
    other_time=20,
    stand_in=20,
    travel_minute=25,
    minute_off=0,
)
"""As felt while room is short. Travel weighs much, since what is saved of it makes room."""

FINISHING = ChainCosts(
    change=FELT_CHANGE,
    new_face=250,
    minute_moved=3,
    other_time=10,
    stand_in=5,
    travel_minute=1,
    minute_off=0,
)
"""As felt at the end."""


def real_costs(leeway: Leeway) -> ChainCosts:
    return WITH_CHAINS if leeway.reassign else WITH_RETIMING

"""The arrays that the rostering kernels read and write. They mirror `solvers.rostering.numbered`.

Every kernel takes the same three bundles of arrays first: `t` for the `RosterTables`, `r` for the
`Routes` and `w` for the `Scratch` in which it works. `v` is a visit, `s` a shift and `c` a
caregiver. The rows from `first_x` up to `past_x`, which is not one of them, belong together.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Array
from solvers.rostering.limits import NUMERIC_LIMITS

NEVER = 1 << 61
"""The cost of what cannot be done."""

# Costs are reckoned twice: as they really are, and as the search feels them, with the levels of the
# objective close enough together to be traded for a while.
REAL, FELT = range(2)
# Columns of `RosterTables.weights`.
WORKING, TRAVEL, PREFERRED, PAIRS, IMBALANCE, BEYOND_CONTRACT = range(6)
# Entries of `RosterTables.settings`, and the values of the first.
WORK_TIME, NO_BACK_TO_BACK, ONE_A_DAY = range(3)
VISITS, FROM_SHIFT_START, WHOLE_SHIFT = range(3)
# Columns of `Routes.facts`.
SIZE, BEGINS, ENDS, DRIVING, OFF_PREFERRED = range(5)
FIRST_START, FIRST_PLACE, LAST_END, LAST_PLACE = range(5, 9)  # of a route that has visits
FACTS = 9


def _table(names: str, *more_names: str) -> np.dtype[np.void]:
    return np.dtype([(name, np.int64) for name in (*names.split(), *more_names)])


VISIT = _table(
    "minutes place patient grid preferred priority fixed possible "
    "first_seat past_seat first_window past_window first_link past_link"
)
SEAT = _table("visit first_option past_option")
WINDOW = _table("first last")
LINK = _table("other after before in_days")  # this visit is `after` later, or `before` sooner
SHIFT = _table("caregiver opens closes reach day week forced meal_opens meal_closes")
CAREGIVER = _table(
    "mode start end commutes chained door_to_door splits_unpaid contracted_minutes "
    "grade first_shift past_shift "
    "max_total_minutes meal_after_minutes meal_minutes judge_each_visit",
    *NUMERIC_LIMITS,
)


class RosterTables(NamedTuple):
    """The problem, which no kernel changes."""

    visits: Array
    seats: Array
    options: Array  # the shifts that could hold each seat
    windows: Array
    links: Array
    shifts: Array  # a `forced` one is on the roster with or without visits
    caregivers: Array  # one route of a `chained` one may begin where the one before it ends
    caps: Array  # [patient, grade], and last the cap on all grades together
    drive: Array  # [mode, from, to]
    weights: Array  # [REAL or FELT, term]
    shift_costs: Array  # [REAL or FELT, shift]: of giving it its first visit
    caregiver_costs: Array
    settings: Array


class Routes(NamedTuple):
    """A solution. All its arrays are views of `whole`, so that one loop copies it."""

    start: Array  # [visit]: -1 where it is left out
    first: Array  # [visit]: how far it may slide, given the visits that it is linked to
    last: Array
    shift: Array  # [seat]
    after: Array  # [seat]: the next seat in its route, or -1
    head: Array  # [shift]: its first seat
    facts: Array  # [shift, fact]
    care: Array  # [caregiver]: minutes of visits
    meetings: Array  # [patient, caregiver]
    whole: Array  # it ends with the score: the priorities left out, and the real cost


class Scratch(NamedTuple):
    """Room to work in, since the kernels allocate nothing."""

    route: Array  # the visits of the route that is being timed, and then its times and facts
    times: Array
    latest: Array
    facts: Array
    held: Array  # the visits of the route that is being inserted into, and their bounds
    soonest: Array
    at_most: Array
    dirty: Array  # [shift]: a visit has left it since it was timed
    allowed: Array  # [caregiver]: may be given visits
    team: Array
    queue: Array
    keys: Array
    urgency: Array  # [visit]: what leaving it out feels like
    saved: Array  # a copy of `Routes.whole`, to go back to
    best: Array  # another, of the best solution so far
    random: Array

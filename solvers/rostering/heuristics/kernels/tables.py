"""The arrays that the planning kernels read and write. They mirror `solvers.rostering.instance`."""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Array

NEVER = 1 << 61
"""The cost of what cannot be done."""

# Costs are reckoned twice: as they really are, and as the search feels them, with the levels of the
# objective close enough together to be traded for a while.
REAL, FELT = range(2)
# Columns of `Tables.weights`.
WORKING, TRAVEL, PREFERRED, PAIRS, IMBALANCE = range(5)
# Entries of `Tables.notes`, and the values of the first.
WORK_TIME, NO_BACK_TO_BACK, ONE_A_DAY = range(3)
VISITS, FROM_SHIFT_START, WHOLE_SHIFT = range(3)
# Columns of `Routes.facts`.
SIZE, BEGINS, ENDS, DRIVING, OFF_PREFERRED = range(5)


def _table(names: str) -> np.dtype[np.void]:
    return np.dtype([(name, np.int64) for name in names.split()])


VISIT = _table(
    "minutes place patient grid preferred priority fixed possible "
    "first_seat past_seat first_window past_window first_link past_link"
)
SEAT = _table("visit first_option past_option")
WINDOW = _table("first last")
LINK = _table("other after before in_days")  # this visit is `after` later, or `before` sooner
DUTY = _table("carer opens closes day week forced meal_opens meal_closes")
CARER = _table(
    "daily weekly least_paid most_paid rest in_a_row meal_after meal_minutes "
    "start end door_to_door grade first_duty past_duty"
)


class Tables(NamedTuple):
    visits: Array
    seats: Array
    options: Array
    windows: Array
    links: Array
    duties: Array  # a `forced` one is on the roster with or without visits
    carers: Array
    caps: Array  # [patient, grade], and last the cap on all grades together
    drive: Array
    weights: Array  # [REAL or FELT, term]
    duty_costs: Array  # [REAL or FELT, shift]: of giving it its first visit
    carer_costs: Array
    notes: Array


class Routes(NamedTuple):
    """A solution. All its arrays are views of `whole`, so that one loop copies it."""

    start: Array  # [visit]: -1 where it is left out
    first: Array  # [visit]: how far it may slide, given the visits that it is linked to
    last: Array
    duty: Array  # [seat]
    after: Array  # [seat]: the next seat in its route, or -1
    head: Array  # [shift]: its first seat
    facts: Array
    care: Array  # [carer]: minutes of visits
    meetings: Array  # [patient, carer]
    whole: Array


class Scratch(NamedTuple):
    route: Array  # the visits of the route that is being timed, and then its times and facts
    times: Array
    latest: Array
    facts: Array
    held: Array  # the visits of the route that is being inserted into, and their bounds
    soonest: Array
    at_most: Array
    dirty: Array  # [shift]: a visit has left it since it was timed
    allowed: Array  # [carer]: may be given visits
    team: Array
    queue: Array
    keys: Array
    urgency: Array  # [visit]: what leaving it out feels like
    saved: Array
    best: Array
    random: Array

"""The tables that the search for chains reads and writes.

Every kernel takes the same bundles first: `m` for the `Model`, `t` for the `ChainTables`, `d` for
the `DayPlan` and `w` for the `ChainScratch`. `v` is a visit, `s` a seat, which is a job of the
model, and `c` a caregiver. Times count from the day's midnight.
"""

from typing import NamedTuple

from solvers.arrays import Array, Wide, row_type

NOTHING = -1
"""In place of a seat, a lane, a caregiver or a start."""

# Who a caregiver is to a seat.
BARRED, OWN, KNOWN_FACE, NEW_FACE = range(4)

# Costs are reckoned twice: as they really are, and as the search feels them, with the levels close
# enough together to be traded for a while.
REAL, FELT = range(2)


class DayVisitRow(NamedTuple):
    worth: Wide  # what it is worth to fill its open seats; 0 where it has none, or is not asked for
    home: Wide  # the start at which it is unchanged
    minutes: int
    first: int  # its first and last allowed start
    last: int
    held: int  # how many of its seats are filled already, and have to stay so
    first_seat: int
    past_seat: int
    first_tie: int
    past_tie: int


class DaySeatRow(NamedTuple):
    holder: Wide  # the caregiver who has it already, or NOTHING
    visit: int


class TieRow(NamedTuple):
    """How far another visit of the same patient starts from this one. HUGE rules an order out."""

    other: int
    least_later: int  # where the other comes later
    most_later: int
    least_sooner: int  # where it comes sooner
    most_sooner: int


class LaneRow(NamedTuple):
    """A stretch of a caregiver's shift with no fixed visit and no absence in it."""

    caregiver: Wide
    opens: int
    closes: int
    origin: int  # the node that the caregiver comes from, or NO_NODE
    goal: int
    is_bridged: int = 0  # whether the direct way is too long, so that it has to keep a visit


class ChainCosts(NamedTuple):
    """What each thing costs."""

    change: Wide  # a colleague's visit that changes
    new_face: Wide
    minute_moved: Wide  # of a visit to which somebody was going
    other_time: Wide  # a visit that is covered, but not at its own time
    stand_in: Wide
    travel_minute: Wide
    minute_off: Wide  # from its own time, for a visit that is covered


class Stage(NamedTuple):
    """How one call of the search goes. All costs are felt ones."""

    iterations: Wide
    work: Wide  # it ends on whichever of these two runs out first
    temperature: Wide
    urgency: Wide  # what it feels like at first to leave a visit out, for each unit of its worth
    urgency_growth: Wide  # with every iteration that tries it in vain


DAY_VISIT = row_type(DayVisitRow)
DAY_SEAT = row_type(DaySeatRow)
TIE = row_type(TieRow)
LANE = row_type(LaneRow)
CHAIN_COSTS = row_type(ChainCosts)
STAGE = row_type(Stage)


class LaneOpeningRow(NamedTuple):
    """A position in a lane, and the starts at which the visit in hand could take it."""

    lane: int
    before: int  # the seats on either side, or NOTHING
    after: int
    first: int  # if the others give way as far as they can
    last: int
    first_free: int  # if nobody moves
    last_free: int
    detour: int


OPENING = row_type(LaneOpeningRow)

# Entries of `DayPlan.score`.
WORTH_MISSED, REAL_COST = range(2)


class ChainTables(NamedTuple):
    """The problem, which no kernel changes."""

    visits: Array
    seats: Array
    ties: Array
    lanes: Array  # by caregiver, in order of time
    first_lane: Array  # [caregiver], and one more
    roles: Array  # [caregiver, seat]
    counts_to_cap: Array  # [caregiver, seat]: whether they are one more face for the patient
    next_start: Array  # [visit, minute]: the first allowed start from then on, or DAY
    previous_start: Array  # the last one up to then, or NOTHING
    travel: Array  # as in the model
    costs: Array  # [REAL or FELT]


class DayPlan(NamedTuple):
    """A solution. All its arrays are views of `whole`, so that one loop copies it."""

    start: Array  # [visit]: one that is left out keeps its last
    filled: Array  # [visit]: how many of its seats have somebody
    lane: Array  # [seat]
    before: Array  # [seat]: its neighbours in the lane
    after: Array
    head: Array  # [lane]: its first seat
    driving: Array  # [caregiver]: as of when they were last judged
    score: Array
    whole: Array


class ChainScratch(NamedTuple):
    """Room to work in, since the kernels allocate nothing."""

    by_start: Array  # the visits, kept nearly in order
    soonest: Array  # [visit]: how far it could give way
    latest: Array
    start_before: Array  # [visit]: before the push in hand
    pending: Array  # visits whose neighbours have yet to give way
    is_pending: Array
    is_touched: Array  # [caregiver]: their day has changed since they were judged
    is_disturbed: Array  # [caregiver]: by the push in hand
    refusals: Array  # [caregiver]: how often the visit in hand has failed with them
    is_ruined: Array  # [caregiver]: the ruin in hand takes their visits
    is_taken_out: Array  # [visit]: by that ruin
    picks: Array
    openings: Array
    team: Array  # [seat of the visit in hand]: an opening, or NOTHING
    best_team: Array
    queue: Array  # visits to choose from
    keys: Array  # [visit]: the highest is put back first
    urgency: Array  # [visit]: what it feels like to leave it out
    saved: Array  # a copy of `DayPlan.whole`, to go back to
    best: Array  # another, of the best solution so far
    random: Array

"""The tables of the floating search, beside its `Model`. A *task* is one need, with its seats."""

from typing import NamedTuple

from solvers.arrays import HUGE, Array, Wide, row_type
from solvers.kernels.tables import UNPLACED

FIXED = -1
"""As a stop's task. It is the last row of `Floating.times`, which is all zeros."""
NO_STOP = -1
NO_LAG = -HUGE
NO_PRICE = 1e300

# Columns of `Floating.times`.
EARLIEST, START, LATEST = range(3)


class FloatingUnitRow(NamedTuple):
    rank: Wide  # its weight, and below that its place in the order of waiting, if that counts
    weight: Wide
    first_task: int
    past_task: int
    care: int  # the minutes of all its visits, for each of their seats
    is_simple: int  # whether one caregiver makes all its visits
    is_hopeful: int = 1  # 0 once it has found no place with nobody else placed


class FloatingTaskRow(NamedTuple):
    open_days: Wide  # the days of all its forms
    unit: int
    first_job: int
    past_job: int
    minutes: int
    care: int
    first_form: int
    past_form: int
    first_stop: int  # the rows of `Floating.stops` that it may write
    first_lag: int  # its row of lags, with one for each task of the unit
    opens: int  # the earliest and the latest start of any form
    closes: int
    is_on_grid: int
    most_regulars: int  # besides those who have a share of the need already
    has_regulars: int


class FormRow(NamedTuple):
    """Days that suit a task, with every start on the grid from `first` to `last`."""

    days: Wide
    penalty: Wide  # for the days
    first: int
    last: int
    ideal: int  # the start with the least penalty, or UNPLACED where they are all alike
    first_slot: int


class RouteRow(NamedTuple):
    day: int
    opens: int
    closes: int
    meal_opens: int
    meal_closes: int
    head: int  # the stop at the base, as the shift opens


class CarerRow(NamedTuple):
    """What the floating search adds to a row of `Model.caregivers`."""

    first_route: int
    past_route: int
    is_strict: int  # whether visits that fit into the routes can still break a rule
    minds_times: int  # whether a visit that only slides can change their cost
    most_busy: int


class RouteStopRow(NamedTuple):
    """A visit in a route, or the base at one of its ends."""

    offset: int  # it starts this long after its task's start
    minutes: int
    node: int  # for a new visit, that is its job
    caregiver: int
    before: int = NO_STOP
    after: int = NO_STOP
    task: int = FIXED
    drive: int = 0  # from the stop before
    day: int = 0


class PlaceRow(NamedTuple):
    """Where a task is."""

    form: int = UNPLACED
    stop_count: int = 0


class ProgressRow(NamedTuple):
    """How far a unit is placed."""

    missing: int
    faces: int = 0


class LoadRow(NamedTuple):
    """What a caregiver's routes come to."""

    time_used: float = 0.0  # at `Floating.time_prices`
    travel: Wide = 0  # or the negated fault
    penalty: Wide = 0
    days: Wide = 0  # those on which they work
    busy: Wide = 0  # the minutes of visits, and of the drives between them


class Totals(NamedTuple):
    value: Wide = 0
    rank: Wide = 0
    travel: Wide = 0
    penalty: Wide = 0


class OpeningRow(NamedTuple):
    """A place in a route for the task in hand, with the starts that it allows."""

    price: float
    day: int
    first: int
    last: int
    before: int
    offset: int


class OfferRow(NamedTuple):
    """The cheapest opening on each of one caregiver's days, for any start from first to last."""

    days: Wide
    price: float  # of all those openings
    least: float  # of the cheapest
    entry: float  # what it costs to bring the caregiver in
    key: float
    caregiver: int
    first: int
    last: int


class SeatRow(NamedTuple):
    """One step in putting a crew together: how things stand, and then who joins."""

    wanted: Wide  # the days on which the seat is still empty
    days: Wide
    price: float
    job: int
    first: int
    last: int
    regulars: int
    strangers: int
    cursor: int
    offer: int


class FloatingGauges(NamedTuple):
    """Single numbers. The search is steered by the first ones, and the rest are scratch."""

    grid: Wide
    face_cost: Wide
    is_polishing: Wide = 0  # no rank is given up, whatever that saves
    allows_parts: Wide = 0  # a unit may keep some tasks while it lacks others
    most_removed: Wide = 0
    most_newcomers: Wide = 0
    temperature: float = 0.0
    penalty_scale: float = 1.0  # the minutes of travel that a point of penalty feels like
    impatience: float = 0.0  # how much a task's credit grows each time that it is left out
    blink: float = 0.0  # the chance that an offer is overlooked
    iterations: Wide = 0
    is_broken: Wide = 0  # a visit has left a route in which it was a bridge
    stack_size: Wide = 0
    moved_count: Wide = 0
    dirty_count: Wide = 0
    asked_count: Wide = 0
    queue_size: Wide = 0
    offer_count: Wide = 0
    stamp: Wide = 0
    strangers: Wide = 0  # among those who visit the patient in hand
    best_price: float = NO_PRICE  # this and the rest: the best crew for the task in hand
    best_form: Wide = UNPLACED
    best_aim: Wide = 0
    best_size: Wide = 0
    best_first: Wide = 0  # the starts at which it has that price
    best_last: Wide = 0


FLOATING_UNIT = row_type(FloatingUnitRow)
FLOATING_TASK = row_type(FloatingTaskRow)
FORM = row_type(FormRow)
ROUTE = row_type(RouteRow)
CARER = row_type(CarerRow)
ROUTE_STOP = row_type(RouteStopRow)
PLACE = row_type(PlaceRow)
PROGRESS = row_type(ProgressRow)
LOAD = row_type(LoadRow)
TOTALS = row_type(Totals)
OPENING = row_type(OpeningRow)
OFFER = row_type(OfferRow)
SEAT = row_type(SeatRow)
GAUGES = row_type(FloatingGauges)


class Timing(NamedTuple):
    """All that it takes to work start times out."""

    units: Array
    tasks: Array
    forms: Array
    round_up: Array  # [minute of the day]: the next one on the grid
    round_down: Array
    # These four are part of `Floating.state`.
    stops: Array
    places: Array
    times: Array  # [task, column]
    lags: Array  # how much later than a task each of its unit's tasks starts at least
    # The rest is scratch.
    stack: Array  # the tasks whose times are to be worked out again
    is_stacked: Array
    moved: Array  # the tasks whose times have changed since the last `keep_times`
    is_moved: Array
    times_before: Array
    gauges: Array  # one row of `GAUGES`


class Floating(NamedTuple):
    """One search. A *crew* is the caregivers who make a task's visits between them."""

    line: Timing
    slots: Array
    routes: Array
    carers: Array
    blocks: Array
    terms: Array  # [job, caregiver]: a row of `SEAT_TERMS`
    is_regular: Array  # [task, caregiver]: whether they have a share of the need already
    is_familiar: Array  # [unit, caregiver]
    related: Array  # [task]: itself, and then the tasks nearest in place and time
    # What things feel like, in minutes of travel.
    time_prices: Array  # [day]: a minute of a shift, for care or for travel
    credit: Array  # [task]: leaving it out
    bonus: Array  # [unit]: leaving any of it out
    burden: Array  # [unit]: the time that it takes, for each point of its weight
    # The schedule, as one array of which the others are views, and two copies.
    state: Array
    progress: Array
    loads: Array
    totals: Array
    saved: Array
    best: Array
    best_totals: Array
    # The rest is scratch.
    openings: Array
    offers: Array
    offered: Array  # [offer, day]: the row of the opening
    order: Array  # the offers, as they are to be tried
    crew: Array
    best_crew: Array
    stamps: Array  # [caregiver]: the gauges' stamp, if they visit the patient in hand
    asked: Array  # the caregivers to ask for offers
    is_asked: Array
    dirty: Array  # the caregivers whose loads are out of date
    is_dirty: Array
    is_ruined: Array  # [caregiver]: whether this iteration took visits from them
    share_of: Array  # [job]: its row in `Model.patterns`, while a caregiver is judged
    picks: Array
    queue: Array  # the units to complete
    is_queued: Array
    keys: Array  # [unit]

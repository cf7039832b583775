"""The tables that kernels read and write. Each named tuple here declares the rows of one.

A *job* is one seat of one need, a *unit* is the jobs that are accepted together or not at all,
and a *pattern* is one way to do a job: a caregiver, days and a start. Fields named `first_x` and
`past_x` are a half-open range of rows in another table. Times are minutes from the start of day 0,
and a set of days is a mask with one bit for each.
"""

from typing import NamedTuple, get_args, get_type_hints

from domain.caregivers import LIMITS, Caregiver
from solvers.arrays import HUGE, Array, Wide, row_type

# Layers of `Model.travel`. Travel need not obey the triangle inequality, so a week that is
# impossible can become possible when one more visit *bridges* a long drive. RELAXED takes every
# such shortcut for granted: what it rules out stays ruled out whatever is added, which makes it
# safe for pruning. APART also cuts through fixed visits: it is the least time between two jobs
# on one day, next to each other or not.
EXACT, RELAXED, APART = range(3)
LAYERS = 3

# Faults say why a week fails. The higher the number, the nearer it came to working: the limits
# come after the others, and a weekly limit last. `week_cost` returns a fault negated.
NOT_TRIED, OFF_SHIFT, ABSENT, NO_GAP, TRAVEL = range(5)
_WEEKLY_LAST = sorted(LIMITS, key=lambda field: LIMITS[field].weekly)
LIMIT_FAULTS = {field: fault for fault, field in enumerate(_WEEKLY_LAST, TRAVEL + 1)}
"""The fault for each of a caregiver's limits, by the name of its field."""
FITS = max(LIMIT_FAULTS.values()) + 1

_CAREGIVER_FIELDS = get_type_hints(Caregiver)
LIMIT_COLUMNS = {
    field: 0 if field.startswith("min_") else HUGE
    for field in LIMITS
    if int in get_args(_CAREGIVER_FIELDS[field])
}
"""The limits that are a number, each with the value that stands for no limit.

Each is a column of the caregiver table, under the name of its field.
"""

FORBIDDEN = -1
"""As a penalty: not at any price."""
UNPLACED = -1
"""In a solution: the job has no pattern."""
NO_NODE = -1
NO_NEED = -1


class UnitRow(NamedTuple):
    weight: Wide
    first_job: int
    past_job: int


class JobRow(NamedTuple):
    unit: int
    place: int
    minutes: int
    visit: int  # the same number for all the seats of one visit
    need: int  # among one patient's jobs, the same number for those of one need
    min_gap: int  # minutes to keep from the patient's other needs
    rest_days: int  # see `Task.rest_days`
    max_strangers: int  # how many caregivers who are new to the patient may be sent
    home_day: int  # as a mask, the day on which a dated visit was due
    last_day: int
    leader: int  # the `need` whose visit this one follows, or NO_NEED
    min_after: int  # the minutes from the end of that visit to the start of this one
    max_after: int
    night_ends: int  # a start before this time of day belongs to the day before
    urgent: int  # whether no other visit is tied to this one
    first_peer: int  # the jobs of the same patient, this one included
    past_peer: int
    first_slot: int
    past_slot: int
    # The rest is filled in as the patterns are listed.
    first_ranked: int = 0
    past_ranked: int = 0
    bridges: int = 0  # whether a stop at this job can shorten a drive
    least_penalty: Wide = 0
    floor: Wide = 0  # no pattern adds less than this to any week's cost
    detour: Wide = 0  # the most driving that one more visit can save, negated


class SlotRow(NamedTuple):
    """Days and a start that suit the patient."""

    penalty: Wide
    days: Wide
    start: int


class SeatTerms(NamedTuple):
    """What it means for one caregiver to do one job."""

    penalty: Wide  # or FORBIDDEN
    stranger: Wide  # whether they count against the job's `max_strangers`


class PatternRow(NamedTuple):
    penalty: Wide
    alone: Wide  # what it adds to the cost of a week that has no other pattern
    days: Wide
    job: int
    caregiver: int
    start: int
    end: int
    stranger: int
    past_run: int  # the end of its *run*: the patterns that differ from it only in their start


class CaregiverRow(NamedTuple):
    """The columns that come before those of `LIMIT_COLUMNS`."""

    door_to_door: int
    has_limits: int  # whether any of `LIMITS` is set
    commutes: int
    splits_unpaid: int
    contracted: int  # the weekly minutes that are paid for in any case
    joins: int  # whether some visit may run from one shift on into the next
    wraps: int  # whether the last visit of a repeating week can bear on its first
    meal_after: int
    meal_minutes: int
    on_shift: int  # whether every fixed visit lies inside a shift
    nights: int  # whether a shift runs past midnight
    first_week: int
    past_week: int
    first_block: int
    past_block: int
    first_node: int
    past_node: int
    # `link_caregivers` fills these in.
    travel_row: int = 0  # their drives in `Model.travel`
    base: int = 0  # the node at which a shift starts; the next is the one at which it ends


class FixedWeekRow(NamedTuple):
    """A caregiver's fixed visits, as they are from the day `since` on."""

    since: int
    first_day: int
    past_day: int


class WorkdayRow(NamedTuple):
    """The shifts that open on one day."""

    day: int
    closes_week: int  # whether it is the last workday of a calendar week
    meal_opens: int
    meal_closes: int
    first_shift: int
    past_shift: int
    # What the fixed visits already use and break, which `week_cost` notes in its survey.
    fixed_work: int = 0
    fixed_week_work: int = 0  # in the week so far
    fixed_rest: int = HUGE  # since the workday before
    fixed_no_meal: int = 0
    fixed_visits: int = 0
    # When work begins and ends, and how many visits it has, in the week that was last costed.
    begins: int = 0
    ends: int = 0
    work: int = 0
    visits: int = 0
    new_minutes: int = 0  # the length of its new visits


class ShiftRow(NamedTuple):
    opens: int
    closes: int
    is_joined: int  # whether another shift closes as this one opens
    runs_until: int  # when the shift closes that opens as this one closes; else `closes`
    first_stop: int
    past_stop: int


class StopRow(NamedTuple):
    """A fixed visit on one day."""

    start: int
    end: int
    node: int


class NodeRow(NamedTuple):
    """A place on a caregiver's routes, other than a job's."""

    place: int
    stay: int  # the least time spent there on the way between two jobs


class BlockRow(NamedTuple):
    """Time that new visits should keep clear of."""

    penalty: Wide  # or FORBIDDEN
    start: int
    end: int
    node: int = NO_NODE  # with one, the drives there and back are kept clear too
    since: int = -HUGE  # a job that ends before this day does not meet it


class DayHours(NamedTuple):
    """A day's first start and last end, from its own midnight."""

    fixed_first: Wide = HUGE
    fixed_last: Wide = -HUGE
    first: Wide = 0  # scratch: the same, with new visits
    last: Wide = 0


class Notes(NamedTuple):
    """Single numbers that kernels share with each other and with Python."""

    cyclic: Wide  # whether the week repeats, so that day `days` is day 0
    days: Wide  # how many days new visits may start on: 7, or a whole cycle
    now: Wide  # nobody sets out for a new visit before this
    travel_weight: Wide  # the cost of a minute of driving
    spare_weight: Wide  # the minutes of driving that a minute of care beyond a contract is worth
    halt: Wide = 0  # raised from another thread, once the time is up
    work: Wide = 0  # the effort spent so far
    fault_from: Wide = 0  # the gap in which the last drive that failed did not fit
    fault_to: Wide = 0
    # The last visit of the latest shift that had any, for `hand_overs`.
    last_node: Wide = NO_NODE
    last_end: Wide = 0
    last_is_new: Wide = 0
    last_closes: Wide = 0  # of its shift
    last_runs_on: Wide = 0  # whether it lasts into a shift that joins its own
    drives_saved: Wide = 0  # ways home that were counted, and then not made


UNIT = row_type(UnitRow)
JOB = row_type(JobRow)
SLOT = row_type(SlotRow)
SEAT_TERMS = row_type(SeatTerms)
PATTERN = row_type(PatternRow)
CAREGIVER = row_type(CaregiverRow, more=LIMIT_COLUMNS)
FIXED_WEEK = row_type(FixedWeekRow)
WORKDAY = row_type(WorkdayRow)
SHIFT = row_type(ShiftRow)
STOP = row_type(StopRow)
NODE = row_type(NodeRow)
BLOCK = row_type(BlockRow)
DAY_HOURS = row_type(DayHours)
NOTES = row_type(Notes)


class Model(NamedTuple):
    """One problem. A caregiver has fixed weeks, made of workdays, made of shifts, made of stops."""

    units: Array
    jobs: Array
    patterns: Array  # sorted by caregiver, job, days and start
    spans: Array  # [caregiver, job]: the first of their patterns, and the one past the last
    ranked: Array  # each job's patterns, from the cheapest up
    caregivers: Array
    fixed_weeks: Array
    workdays: Array
    shifts: Array
    stops: Array
    nodes: Array
    # [caregiver, layer, node, node]. The nodes are the jobs, then the caregiver's start and end,
    # then the places of their fixed visits. In a *pooled* model, the caregivers of each mode of
    # transport share one row, which has the nodes of them all and only the EXACT layer.
    travel: Array
    notes: Array  # one row of `NOTES`
    random: Array  # the state of `uniform`


class Schedule(NamedTuple):
    """A solution, laid out by caregiver."""

    chosen: Array  # [job]: its pattern, or UNPLACED
    picks: Array  # [caregiver]: their patterns, in order of start
    size: Array  # [caregiver]: how many of `picks` are in use
    cost: Array  # [caregiver]: the cost of their week

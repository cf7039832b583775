"""The tables of a shared problem, beside its `Model`. A *task* is one need, with all its seats."""

from typing import NamedTuple

from solvers.arrays import Array, Wide, row_type
from solvers.kernels.tables import UNPLACED

NEVER = 1 << 62
"""As a score: above that of any place."""


class SharedUnitRow(NamedTuple):
    first_task: int
    past_task: int
    faces: int = 0  # how many caregivers its shares bring who are new to the patient


class TaskRow(NamedTuple):
    unit: int
    first_job: int
    past_job: int
    first_slot: int
    past_slot: int
    first_share: int  # the rows of `Model.patterns` that it may write
    past_share: int
    most_regulars: int  # besides those who have a share of the need already
    rest_days: int
    # Where it has been put.
    slot: int = UNPLACED
    days: Wide = 0
    cost: Wide = 0  # of the slot and the days


class GapRow(NamedTuple):
    """Free time on one of a caregiver's days, in which the task's visit could be made."""

    day: int
    first: int  # the earliest and the latest start, as times of that day
    last: int
    detour: int


class MemberRow(NamedTuple):
    """One step in putting a crew together: how things stand, and then who joins."""

    room: Wide  # the days that are still possible: the earlier seats are filled on them
    filled: Wide  # the days on which this seat is filled
    wanted: Wide  # whoever joins has to be free on one of these
    penalty: Wide  # of the members so far, and chance
    job: int
    regulars: int  # these three count the members so far
    faces: int
    strangers: int
    cursor: int  # the next candidate to try
    caregiver: int
    days: Wide
    cost_before: Wide  # that of their week, while the crew is tried out


class CrewNotes(NamedTuple):
    """Single numbers: what things cost, and the best place so far for the task in hand."""

    face_cost: Wide
    uneven_cost: Wide  # for each week whose weekdays differ from the first's
    noise: Wide = 0  # the most that chance adds to a caregiver or a slot
    face_count: Wide = 0  # how much of `Shared.faces` is in use
    strangers: Wide = 0  # among the shares that the unit has so far
    best_score: Wide = NEVER
    best_own_score: Wide = NEVER  # the same, without the effect on the unit's other tasks
    best_slot: Wide = UNPLACED
    best_days: Wide = 0
    best_size: Wide = 0


SHARED_UNIT = row_type(SharedUnitRow)
TASK = row_type(TaskRow)
GAP = row_type(GapRow)
MEMBER = row_type(MemberRow)
CREW_NOTES = row_type(CrewNotes)


class Shared(NamedTuple):
    """A *crew* is the caregivers who make a task's visits between them."""

    units: Array
    tasks: Array
    slots: Array
    open_days: Array  # [slot, week]: as in `Sharing`
    visits: Array  # [slot, week]
    day_penalty: Array  # [task, day]
    blocks: Array
    terms: Array  # [caregiver, job]: a row of `SEAT_TERMS`
    may_go: Array  # [caregiver, job]: the days on which they may fill the seat
    is_regular: Array  # [caregiver, task]: whether they have a share of the need already
    is_familiar: Array  # [caregiver, unit]
    # The rest is scratch.
    free: Array  # [slot, caregiver]: the days on which they have a gap for the visit
    room: Array  # [slot]: the days on which anyone has, and which suit the patient
    gaps: Array  # of the task in hand, caregiver by caregiver
    first_gap: Array  # [caregiver], and one more
    route: Array  # the stops of one shift
    faces: Array  # the caregivers whom the patient of the unit in hand knows by now
    has_share: Array  # [caregiver]: whether they have one with that unit
    luck: Array  # [caregiver]
    candidates: Array
    ranks: Array  # beside `candidates`
    day_price: Array
    crew: Array
    best_crew: Array
    notes: Array  # one row of `CREW_NOTES`

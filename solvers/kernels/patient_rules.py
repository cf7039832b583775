"""What two visits of one patient ask of each other: a gap, rest days and links."""

from domain.wall_time import DAY
from solvers.arrays import Array
from solvers.compiled import helper

FURTHEST_DAYS = 2
"""A visit and the gap after it never reach further."""


@helper
def days_later(notes: Array, days: int, count: int) -> int:
    """Each of `days`, so many days on. Where the week repeats, they go round."""
    every_day = (1 << notes.days) - 1
    if not notes.cyclic:
        return int((days << count if count >= 0 else days >> -count) & every_day)
    steps = count % notes.days
    staying = days & every_day >> steps
    return int(staying << steps | days >> (notes.days - steps))


@helper
def days_ruled_out(
    notes: Array, job: Array, days: int, start: int, other: Array, other_start: int
) -> int:
    """The days on which `other` cannot begin at `other_start`, once `job` has these visits."""
    gap = job.min_gap if job.need != other.need else 0
    end = start + job.minutes
    ruled_out = 0
    for later in range(-FURTHEST_DAYS, FURTHEST_DAYS + 1):
        at = other_start + later * DAY
        if end + gap > at and at + other.minutes + gap > start:
            ruled_out |= days_later(notes, days, later)
    # Two visits of one day of care start on different dates, where one is after midnight.
    later = int(other_start < other.night_ends) - int(start < job.night_ends)
    at = other_start + later * DAY
    if _breaks_link(job, other, at - end) or _breaks_link(other, job, start - at - other.minutes):
        ruled_out |= days_later(notes, days, later)
    return ruled_out


@helper
def _breaks_link(leader: Array, follower: Array, gap: int) -> bool:
    is_linked = follower.leader == leader.need and not leader.urgent
    return bool(is_linked and not follower.min_after <= gap <= follower.max_after)


@helper
def suits_patient(jobs: Array, one: Array, other: Array, notes: Array) -> bool:
    """Whether two patterns for the same patient go together."""
    a = jobs[one.job]
    b = jobs[other.job]
    if a.visit == b.visit:
        return bool(
            one.days == other.days and one.start == other.start and one.caregiver != other.caregiver
        )
    ruled_out = days_ruled_out(notes, a, one.days, one.start, b, other.start)
    at_home = one.days == a.home_day and other.days == b.home_day
    if a.need == b.need and not at_home:
        rest_days = min(a.rest_days, b.rest_days)
        for later in range(-rest_days, rest_days + 1):
            ruled_out |= days_later(notes, one.days, later)
    return bool(ruled_out & other.days == 0)

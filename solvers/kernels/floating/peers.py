"""Turns what a patient's visits ask of each other into least and most minutes between starts.

Two visits on one day can come in either order. The order is chosen as a task is placed: it is the
one that suits a start at the minute `aim`, where both are possible.
"""

from domain.wall_time import DAY
from solvers.arrays import HUGE, Array
from solvers.compiled import helper, inlined
from solvers.kernels.floating.tables import EARLIEST, LATEST, NO_LAG, START, Timing
from solvers.kernels.floating.times import note_loose
from solvers.kernels.patient_rules import FURTHEST_DAYS, days_later
from solvers.kernels.tables import UNPLACED


@helper
def starts_left(
    notes: Array, jobs: Array, line: Timing, t: int, form: Array, aim: int
) -> tuple[int, int]:
    """The first and the last of the form's starts that the unit's placed tasks could allow."""
    first = form.first
    last = form.last
    unit = line.units[line.tasks[t].unit]
    for peer in range(unit.first_task, unit.past_task):
        if line.places[peer].form != UNPLACED:
            least, most = _minutes_after(notes, jobs, line, t, form, aim, peer)
            first = max(first, line.times[peer, EARLIEST] + least)
            last = min(last, line.times[peer, LATEST] + most)
    return first, last


@helper
def tie(notes: Array, jobs: Array, line: Timing, t: int, form: Array, aim: int) -> None:
    """Write the lags between a task that is about to be placed and those of its unit that are."""
    unit = line.units[line.tasks[t].unit]
    for peer in range(unit.first_task, unit.past_task):
        if line.places[peer].form != UNPLACED:
            theirs = line.forms[line.places[peer].form]
            least, most = _minutes_after(notes, jobs, line, t, form, aim, peer)
            if theirs.last + least > form.first:
                line.lags[line.tasks[peer].first_lag + t - unit.first_task] = least
            if theirs.first + most < form.last:
                line.lags[line.tasks[t].first_lag + peer - unit.first_task] = -most


@inlined
def untie(line: Timing, t: int) -> None:
    unit = line.units[line.tasks[t].unit]
    for peer in range(unit.first_task, unit.past_task):
        behind = line.tasks[peer].first_lag + t - unit.first_task
        ahead = line.tasks[t].first_lag + peer - unit.first_task
        if line.lags[behind] != NO_LAG or line.lags[ahead] != NO_LAG:
            line.lags[behind] = NO_LAG
            line.lags[ahead] = NO_LAG
            note_loose(line, peer)


@inlined
def _minutes_after(
    notes: Array, jobs: Array, line: Timing, t: int, form: Array, aim: int, peer: int
) -> tuple[int, int]:
    """The least and the most by which the task's start may be later than the peer's."""
    job = jobs[line.tasks[t].first_job]
    other = jobs[line.tasks[peer].first_job]
    theirs = line.forms[line.places[peer].form]
    least, most = _by_links(notes, job, form, other, theirs)
    for later in range(-FURTHEST_DAYS, FURTHEST_DAYS + 1):
        following = other.minutes + job.min_gap - later * DAY
        leading = -job.minutes - job.min_gap - later * DAY
        never_meet = theirs.last + following <= form.first or theirs.first + leading >= form.last
        if never_meet or days_later(notes, theirs.days, later) & form.days == 0:
            continue
        can_follow = following <= most and line.times[peer, EARLIEST] + following <= form.last
        can_lead = leading >= least and line.times[peer, LATEST] + leading >= form.first
        would_follow = 2 * (aim - line.times[peer, START]) >= following + leading
        if can_follow and (would_follow or not can_lead):
            least = max(least, following)
        else:
            most = min(most, leading)
    return least, most


@helper
def _by_links(
    notes: Array, job: Array, form: Array, other: Array, theirs: Array
) -> tuple[int, int]:
    least = -HUGE
    most = HUGE
    follows = job.leader == other.need
    leads = other.leader == job.need
    later = int(form.first < job.night_ends) - int(theirs.first < other.night_ends)
    if (follows or leads) and days_later(notes, theirs.days, later) & form.days:
        if follows:
            least = other.minutes + job.min_after - later * DAY
            most = other.minutes + job.max_after - later * DAY
        if leads:
            least = max(least, -job.minutes - other.max_after - later * DAY)
            most = min(most, -job.minutes - other.min_after - later * DAY)
    return least, most

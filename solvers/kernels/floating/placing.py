"""Places tasks and whole units, each with its cheapest crew that keeps every rule."""

from solvers.arrays import HUGE, uniform
from solvers.compiled import helper, inlined
from solvers.kernels.floating.crews import find_crew
from solvers.kernels.floating.judging import judge_dirty, mark_those_with_moved_visits
from solvers.kernels.floating.offers import list_offers
from solvers.kernels.floating.peers import tie
from solvers.kernels.floating.routes import (
    add_stop,
    begins,
    is_known,
    note_known,
    take_out,
    take_out_unit,
)
from solvers.kernels.floating.tables import NO_STOP, Floating
from solvers.kernels.floating.times import (
    keep_times,
    loosen,
    start_from,
    start_until,
    take_in,
    take_times_back,
)
from solvers.kernels.tables import UNPLACED, Model

MOST_TRIES = 6
"""So many crews are tried for a task, where they turn out to break a rule."""
LARGE_STAFF = 24
"""With more caregivers, those who visit nearby are asked first."""
FEWEST_ASKED = 10
CHANCE_STRANGERS = 3
"""Besides those nearby, so many are asked at random."""


@helper
def complete(m: Model, f: Floating, u: int, is_newcomer: bool) -> bool:
    """Place what the unit lacks. Unless parts are allowed, one that is not whole is taken out."""
    line = f.line
    unit = line.units[u]
    count = unit.past_task - unit.first_task
    first_turn = int(count * uniform(m.random)) if count > 1 else 0
    for turn in range(first_turn, first_turn + count):
        t = unit.first_task + (turn if turn < count else turn - count)
        if line.places[t].form != UNPLACED:
            continue
        note_known(f, u)
        # One caregiver who had no room before has none now, unless they have lost a visit.
        is_placed = _place(m, f, t, is_newcomer and unit.is_simple != 0)
        if not (is_placed or line.gauges.allows_parts):
            if not line.gauges.is_polishing or is_newcomer:
                take_out_unit(m, f, u)
                loosen(line)
            return False
    note_known(f, u)
    return bool(f.progress[u].missing == 0)


@helper
def _place(m: Model, f: Floating, t: int, ruined_only: bool) -> bool:
    gauges = f.line.gauges
    staff = len(f.carers)
    if staff > LARGE_STAFF and gauges.blink and not ruined_only:
        _ask_those_nearby(m, f, t)
        if _place_with_the_asked(m, f, t):
            return True
    gauges.asked_count = 0
    first_turn = int(staff * uniform(m.random))
    for turn in range(first_turn, first_turn + staff):
        c = turn if turn < staff else turn - staff
        if f.is_ruined[c] or not ruined_only:
            f.asked[gauges.asked_count] = c
            gauges.asked_count += 1
    return _place_with_the_asked(m, f, t)


@inlined
def _ask_those_nearby(m: Model, f: Floating, t: int) -> None:
    """Those who have just lost visits, those whom the patient knows, and those who pass near."""
    line = f.line
    gauges = line.gauges
    gauges.asked_count = 0
    for c in range(len(f.carers)):
        if f.is_ruined[c] or is_known(f, c):
            _ask(f, c)
    for _ in range(CHANCE_STRANGERS):
        _ask(f, int(len(f.carers) * uniform(m.random)))
    enough = gauges.asked_count + FEWEST_ASKED
    for other in f.related[t]:
        first = line.tasks[other].first_stop
        for row in range(first, first + line.places[other].stop_count):
            _ask(f, line.stops[row].caregiver)
        if gauges.asked_count >= enough:
            break
    for at in range(gauges.asked_count):
        f.is_asked[f.asked[at]] = False


@inlined
def _ask(f: Floating, c: int) -> None:
    if not f.is_asked[c]:
        f.is_asked[c] = True
        f.asked[f.line.gauges.asked_count] = c
        f.line.gauges.asked_count += 1


@helper
def _place_with_the_asked(m: Model, f: Floating, t: int) -> bool:
    line = f.line
    if m.notes.halt:
        return False
    list_offers(m, f, t)
    for _ in range(MOST_TRIES):
        if not find_crew(m, f, t):
            return False
        _seat_best_crew(m, f, t)
        at_fault = UNPLACED
        start = min(max(_snug_start(f, t), line.gauges.best_first), line.gauges.best_last)
        if take_in(line, t, start):
            at_fault = judge_dirty(m, f, True)
            if at_fault == UNPLACED:
                m.notes.work += 2 * line.gauges.moved_count * line.places[t].stop_count
                keep_times(line)
                return True
        take_out(m, f, t)
        mark_those_with_moved_visits(f)
        take_times_back(line)
        _withdraw(m, f, t, at_fault)
    return False


@inlined
def _seat_best_crew(m: Model, f: Floating, t: int) -> None:
    line = f.line
    gauges = line.gauges
    tie(m.notes, m.jobs, line, t, line.forms[gauges.best_form], gauges.best_aim)
    line.places[t].form = gauges.best_form
    f.progress[line.tasks[t].unit].missing -= 1
    for at in range(gauges.best_size):
        seat = f.best_crew[at]
        for day in range(m.notes.days):
            if seat.days >> day & 1:
                opening = f.openings[f.offered[seat.offer, day]]
                add_stop(m, f, t, seat.job, opening.before, opening.offset, day)


@inlined
def _snug_start(f: Floating, t: int) -> int:
    """The start that the patient prefers, or else one that lengthens the working days least."""
    line = f.line
    form = line.forms[line.places[t].form]
    if form.ideal != UNPLACED:
        return int(form.ideal)
    first = -HUGE
    last = HUGE
    first_stop = line.tasks[t].first_stop
    for row in range(first_stop, first_stop + line.places[t].stop_count):
        stop = line.stops[row]
        before = line.stops[stop.before]
        after = line.stops[stop.after]
        if before.before != NO_STOP:
            first = max(first, begins(line, before) + before.minutes + stop.drive - stop.offset)
        if after.after != NO_STOP:
            last = min(last, begins(line, after) - after.drive - stop.minutes - stop.offset)
    if first == -HUGE and last < HUGE:
        return start_until(line, form, last)
    return start_from(line, form, first)


@inlined
def _withdraw(m: Model, f: Floating, t: int, at_fault: int) -> None:
    """Keep the crew that has failed from being found again.

    Where the need can be shared, a caregiver whose limits are in the way keeps some of their days.
    """
    gauges = f.line.gauges
    task = f.line.tasks[t]
    seat = f.best_crew[int(gauges.best_size * uniform(m.random))]
    for at in range(gauges.best_size):
        if f.offers[f.best_crew[at].offer].caregiver == at_fault:
            seat = f.best_crew[at]
    c = f.offers[seat.offer].caregiver
    kept = 0
    if c == at_fault and task.most_regulars > task.past_job - task.first_job:
        kept = _fewer_days(m, seat.days, f.loads[c].days)
    for row in range(gauges.offer_count):
        offer = f.offers[row]
        if row == seat.offer or offer.caregiver == c == at_fault:
            offer.days &= kept


@inlined
def _fewer_days(m: Model, days: int, worked: int) -> int:
    """Those of the days that are worked anyway, or else all but two weekdays in a row."""
    if days & worked and days & ~worked:
        return days & worked
    first_weekday = int(7 * uniform(m.random))
    for day in range(m.notes.days):
        if (day - first_weekday) % 7 < 2:
            days &= ~(1 << day)
    return days

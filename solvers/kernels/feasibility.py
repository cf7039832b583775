"""Decides whether a caregiver can work a set of patterns, and what that costs.

Every method of admission and cover judges a week by `week_cost`, so a limit that is checked here
is enforced by all of them. A limit that is a number is a column of the caregiver's row, and has
its fault in `LIMIT_FAULTS`, both under the name of its field. A check has to keep two promises:

- Fixed visits may already break it. That is tolerated, as long as nothing gets worse.
- A week that fails it on the RELAXED layer still fails when a visit is added. Bounds and cuts
  rest on that.
"""

from domain.wall_time import DAY
from solvers.arrays import HUGE, Array
from solvers.compiled import helper, inlined, kernel
from solvers.kernels.hand_overs import follows_on, note_last_visit, note_turn_before
from solvers.kernels.tables import EXACT, LIMIT_FAULTS, NO_GAP, NO_NODE, TRAVEL, Model
from solvers.kernels.travel_layers import known

DAILY_HOURS = LIMIT_FAULTS["max_daily_minutes"]
MEAL = LIMIT_FAULTS["meal_break"]
REST = LIMIT_FAULTS["min_rest_minutes"]
IN_A_ROW = LIMIT_FAULTS["max_days_in_row"]
DAILY_VISITS = LIMIT_FAULTS["max_visits_a_day"]
WEEKLY_HOURS = LIMIT_FAULTS["max_weekly_minutes"]

SURVEY = -1
"""As a count of patterns: take none, and note what the fixed visits already use and break."""

WORK_A_WEEK = 20
LAPS = 3
"""This many turns of a repeating week outlast the longest run of days that a limit can allow."""


@kernel
def week_cost(m: Model, c: int, picks: Array, count: int, layer: int) -> int:
    """Weighted travel plus penalties for the first `count` of `picks`, or the negated fault.

    `picks` are in order of start. Travel is the mean over the caregiver's fixed weeks. Where the
    agency has contracts, care that goes beyond the caregiver's counts as travel too.
    """
    caregiver = m.caregivers[c]
    m.notes.work += WORK_A_WEEK
    m.notes.drives_saved = 0
    driving = 0
    limit_fault = 0  # kept until the end, because a visit that does not fit at all comes first
    for week_row in range(caregiver.first_week, caregiver.past_week):
        week = m.fixed_weeks[week_row]
        week_work = 0
        week_care = 0
        m.notes.last_node = NO_NODE
        if caregiver.wraps:
            note_turn_before(m, week, picks, count)
        for day_row in range(week.first_day, week.past_day):
            day = m.workdays[day_row]
            day_driving, has_meal = _walk_day(m, c, day, week.since, picks, count, layer)
            if day_driving < 0:
                return day_driving
            driving += day_driving
            work = day.work
            week_work += work
            week_care += day.new_minutes
            no_meal = work > caregiver.meal_after and not has_meal
            if count == SURVEY:
                day.fixed_work = work
                day.fixed_week_work = week_work
                day.fixed_no_meal = no_meal
                day.fixed_visits = day.visits
            elif limit_fault == 0:
                limit_fault = _day_fault(caregiver, day, work, week_work, no_meal)
            if day.closes_week:
                beyond_contract = min(max(week_work - caregiver.contracted, 0), week_care)
                driving += beyond_contract * m.notes.spare_weight
                week_work = 0
                week_care = 0
        links_days = caregiver.min_rest_minutes > 0 or caregiver.max_days_in_row < HUGE
        if limit_fault == 0 and links_days:
            limit_fault = _rest_fault(m.workdays, caregiver, week, m.notes, count == SURVEY)
    if limit_fault:
        return -limit_fault
    driving -= m.notes.drives_saved
    cost: int = driving // (caregiver.past_week - caregiver.first_week) * m.notes.travel_weight
    for index in range(count):
        cost += m.patterns[picks[index]].penalty
    return cost


@helper
def _day_fault(caregiver: Array, day: Array, work: int, week_work: int, no_meal: bool) -> int:
    """The fault of the first limit that one day breaks, or 0."""
    if work > max(caregiver.max_daily_minutes, day.fixed_work):
        return DAILY_HOURS
    if no_meal and (work > day.fixed_work or not day.fixed_no_meal):
        return MEAL
    if day.visits > max(caregiver.max_visits_a_day, day.fixed_visits):
        return DAILY_VISITS
    if day.closes_week and week_work > max(caregiver.max_weekly_minutes, day.fixed_week_work):
        return WEEKLY_HOURS
    return 0


@inlined
def _walk_day(
    m: Model, c: int, day: Array, since: int, picks: Array, count: int, layer: int
) -> tuple[int, bool]:
    """Follow the caregiver through one workday, merging new and fixed visits shift by shift.

    Notes in `day` its visits, and when work begins and ends. Gives the minutes of driving or the
    negated fault, and whether there is room for a meal.
    """
    caregiver = m.caregivers[c]
    base = caregiver.base
    travel_row = caregiver.travel_row
    driving = 0
    homeward = 0  # the drive home from the shift before, which cuts into a meal between shifts
    has_meal = False
    begins = HUGE
    ends = -HUGE
    free_since = -HUGE
    unpaid = 0
    worked_until = HUGE  # the end of the day's latest shift that had a visit
    hands_over = caregiver.joins or not caregiver.commutes
    # One more visit, across a joint, could do away with the trips to the base on either side.
    via_base = layer == EXACT or not caregiver.joins
    door_to_door = caregiver.door_to_door and via_base
    day.visits = 0
    day.new_minutes = 0
    for shift_row in range(day.first_shift, day.past_shift):
        shift = m.shifts[shift_row]
        # A night shift looks through the picks twice: for its own day, then for the next.
        turns = 2 * count if shift.closes > (day.day + 1) * DAY else count
        turn = 0
        stop = shift.first_stop
        here = base
        ready = shift.opens
        was_new = False
        while True:
            # Find the next new visit of this shift.
            start = end = HUGE
            there = 0
            while turn < turns:
                pattern = m.patterns[picks[turn if turn < count else turn - count]]
                date = day.day + (turn >= count)
                bit = 0 if date == m.notes.days and m.notes.cyclic else date
                at = date * DAY + pattern.start
                if (
                    0 <= bit < m.notes.days
                    and pattern.days >> bit & 1
                    and shift.opens <= at < shift.closes
                    and m.jobs[pattern.job].last_day >= since
                ):
                    start = at
                    end = date * DAY + pattern.end
                    there = pattern.job
                    break
                turn += 1

            # Take it, unless a fixed visit comes first.
            is_new = not (stop < shift.past_stop and m.stops[stop].start <= start)
            if not is_new:
                start = m.stops[stop].start
                end = m.stops[stop].end
                there = m.stops[stop].node
                stop += 1
            elif start == HUGE:
                break
            else:
                turn += 1
                day.new_minutes += end - start

            opens_shift = here == base
            if opens_shift and hands_over and follows_on(m.notes, caregiver, shift):
                arrives = m.notes.last_end + m.travel[travel_row, layer, m.notes.last_node, there]
                if (is_new or m.notes.last_is_new) and arrives > start:
                    return _too_late(m.notes, m.notes.last_end, start), False
                if m.notes.last_end > shift.opens:
                    here = m.notes.last_node
                    ready = m.notes.last_end
                    homeward = 0
                    m.notes.drives_saved += known(m.travel[travel_row, EXACT, here, base + 1])

            # Drive there. Between two fixed visits, a drive that is too long is tolerated.
            drive = m.travel[travel_row, layer, here, there]
            is_late = (is_new or was_new) and max(ready, m.notes.now) + drive > start
            if is_late and (via_base or here != base or not shift.is_joined):
                return _too_late(m.notes, ready, start), False
            if is_new and start < free_since:
                return -NO_GAP, False
            driving += known(m.travel[travel_row, EXACT, here, there])
            sets_out = start - known(drive) if door_to_door and here == base else start
            begins = min(begins, sets_out)
            if opens_shift and caregiver.splits_unpaid and worked_until < shift.opens:
                unpaid += max(sets_out - ends, 0)
            on_the_road = homeward + known(drive) if via_base or not opens_shift else 0
            has_meal |= _fits_meal(caregiver, day, free_since, start, on_the_road)
            free_since = max(free_since, end)
            homeward = 0
            here = there
            ready = end
            was_new = is_new
            day.visits += 1
        if here != base:
            drive = m.travel[travel_row, layer, here, base + 1]
            home_by = shift.closes if via_base and ready <= shift.closes else shift.runs_until
            if was_new and ready + drive > home_by:
                m.notes.fault_from = ready
                m.notes.fault_to = home_by
                return -TRAVEL, False
            driving += known(m.travel[travel_row, EXACT, here, base + 1])
            homeward = known(drive)
            ends = max(ends, free_since, ready + homeward * door_to_door)
            worked_until = shift.closes
            if hands_over:
                note_last_visit(m.notes, shift, here, ready, was_new)
    day.begins = begins
    day.ends = ends if begins < HUGE else 0
    day.work = max(day.ends - begins - unpaid, 0)
    return driving, has_meal or _fits_meal(caregiver, day, free_since, HUGE, 0)


@helper
def _too_late(notes: Array, ready: int, start: int) -> int:
    """The negated fault of a visit that cannot be reached from the one that ends at `ready`."""
    notes.fault_from = ready
    notes.fault_to = start
    return -(NO_GAP if ready > start else TRAVEL)


@helper
def _fits_meal(caregiver: Array, day: Array, since: int, until: int, driving: int) -> bool:
    """Whether a gap between two visits holds the meal break, besides its driving."""
    inside = min(until, day.meal_closes) - max(since, day.meal_opens)
    return bool(min(inside, until - since - driving) >= caregiver.meal_minutes)


@helper
def _rest_fault(workdays: Array, caregiver: Array, week: Array, notes: Array, survey: bool) -> int:
    """The fault of too little rest between two days or of too many days in a row, or 0."""
    least_rest = caregiver.min_rest_minutes
    longest_run = caregiver.max_days_in_row
    previous_date = previous_end = -HUGE
    run = 0
    since_new = HUGE  # workdays since one on which only new visits are made
    for lap in range(LAPS if notes.cyclic else 1):
        for day_row in range(week.first_day, week.past_day):
            day = workdays[day_row]
            if day.begins == HUGE:
                continue
            date = day.day + notes.days * lap
            rest = day.begins + notes.days * lap * DAY - previous_end
            run = run + 1 if date == previous_date + 1 else 1
            since_new = 0 if day.fixed_work == 0 else since_new + 1
            if survey:
                day.fixed_rest = min(rest, HUGE)
            elif least_rest > 0 and rest < min(least_rest, day.fixed_rest):
                return REST
            elif run > longest_run and since_new <= longest_run:
                return IN_A_ROW
            previous_date = date
            previous_end = day.ends + notes.days * lap * DAY
    return 0

"""Finds where in their routes the caregivers could take a task's visits, and at what price."""

from domain.wall_time import DAY
from solvers.arrays import HUGE, Array, uniform
from solvers.compiled import helper, inlined
from solvers.kernels.floating.routes import is_known
from solvers.kernels.floating.tables import EARLIEST, LATEST, NO_PRICE, NO_STOP, Floating
from solvers.kernels.tables import EXACT, FORBIDDEN, NO_NODE, Model
from solvers.kernels.travel_layers import known

NO_OPENING = -1


@helper
def list_offers(m: Model, f: Floating, t: int) -> None:
    """Fill `f.offers` from the caregivers in `f.asked`, for as long as the tables hold them."""
    gauges = f.line.gauges
    task = f.line.tasks[t]
    gauges.offer_count = 0
    found = 0
    for at in range(gauges.asked_count):
        c = f.asked[at]
        entry = _price_of_entry(m, f, task, c)
        if entry == NO_PRICE or f.loads[c].busy + task.minutes > f.carers[c].most_busy:
            continue
        first_opening = found
        found = _list_openings(m, f, task, c, found)
        if found > first_opening:
            _combine(m, f, c, entry, first_opening, found)


@inlined
def _price_of_entry(m: Model, f: Floating, task: Array, c: int) -> float:
    """The least that the caregiver costs in any seat, apart from the visits."""
    gauges = f.line.gauges
    least = NO_PRICE
    for job in range(task.first_job, task.past_job):
        if f.terms[job, c].penalty != FORBIDDEN:
            least = min(least, f.terms[job, c].penalty)
    if least == NO_PRICE:
        return NO_PRICE
    if not is_known(f, c):
        if (
            gauges.strangers + f.terms[task.first_job, c].stranger
            > m.jobs[task.first_job].max_strangers
        ):
            return NO_PRICE
        if gauges.face_cost and not f.is_familiar[task.unit, c]:
            least += gauges.face_cost
    return float(least * gauges.penalty_scale)


@inlined
def _list_openings(m: Model, f: Floating, task: Array, c: int, found: int) -> int:
    line = f.line
    stops = line.stops
    drives = m.travel[m.caregivers[c].travel_row, EXACT]
    job = task.first_job
    caregiver = m.caregivers[c]
    is_beyond_contract = f.loads[c].busy >= caregiver.contracted * (m.notes.days // 7)
    surcharge = m.notes.spare_weight * task.minutes if is_beyond_contract else 0
    steps = 0
    for row in range(f.carers[c].first_route, f.carers[c].past_route):
        route = f.routes[row]
        for date in range(route.day, route.day + 2):
            midnight = date * DAY
            day = date if date < m.notes.days else 0
            opens = midnight + task.opens
            closes = midnight + task.closes
            if closes < route.opens or route.closes <= opens or not task.open_days >> day & 1:
                continue
            at = route.head
            while stops[at].after != NO_STOP and found + 1 < len(f.openings):
                steps += 1
                before = stops[at]
                after = stops[before.after]
                leaves = line.times[before.task, EARLIEST] + before.offset + before.minutes
                if leaves > closes:
                    break
                due = line.times[after.task, LATEST] + after.offset - task.minutes
                if due >= max(leaves, opens):
                    way_in = drives[before.node, job]
                    way_out = drives[job, after.node]
                    first = max(leaves + way_in, opens) - midnight
                    last = min(due - way_out, closes) - midnight
                    if first <= last and task.is_on_grid:
                        first = line.round_up[first]
                    if first <= last:
                        is_empty = before.before == NO_STOP and after.after == NO_STOP
                        direct = 0 if is_empty else known(after.drive)
                        opening = f.openings[found]
                        detour = way_in + way_out - direct
                        time_used = (detour + task.minutes) * f.time_prices[route.day]
                        opening.price = detour + time_used + surcharge
                        opening.day = day
                        opening.first = first
                        opening.last = last
                        opening.before = at
                        opening.offset = midnight
                        found += 1
                        if caregiver.first_block < caregiver.past_block:
                            found += _mind_blocks(m, f, task, c, found - 1)
                at = before.after
    m.notes.work += 2 + steps
    return found


@helper
def _mind_blocks(m: Model, f: Floating, task: Array, c: int, row: int) -> int:
    """Charge an opening for the blocked times that it reaches into.

    Where a part of it keeps clear of them, that becomes the next opening, and the answer is 1.
    """
    whole = f.openings[row]
    f.openings[row + 1] = whole
    clear = f.openings[row + 1]
    drives = m.travel[m.caregivers[c].travel_row, EXACT]
    midnight = whole.day * DAY
    is_met = False
    for block in f.blocks[m.caregivers[c].first_block : m.caregivers[c].past_block]:
        before = block.start - task.minutes - midnight
        after = block.end - midnight
        if block.node != NO_NODE:
            before -= known(drives[task.first_job, block.node])
            after += known(drives[block.node, task.first_job])
        if before < whole.last and whole.first < after:
            is_met = True
            penalty = HUGE if block.penalty == FORBIDDEN else block.penalty
            whole.price += penalty * f.line.gauges.penalty_scale
            if before - clear.first >= clear.last - after:
                clear.last = min(clear.last, before)
            else:
                clear.first = max(clear.first, f.line.round_up[min(after, DAY)])
    return int(is_met and clear.first <= clear.last)


@inlined
def _combine(m: Model, f: Floating, c: int, entry: float, first_opening: int, past: int) -> None:
    """Make an offer for each start at which one of the caregiver's openings begins."""
    gauges = f.line.gauges
    start = HUGE
    for row in range(first_opening, past):
        start = min(start, f.openings[row].first)
    while start < HUGE and gauges.offer_count < len(f.offers):
        m.notes.work += past - first_opening
        offered = f.offered[gauges.offer_count]
        days = 0
        next_start = HUGE
        for row in range(first_opening, past):
            opening = f.openings[row]
            if opening.first > start:
                next_start = min(next_start, opening.first)
            elif start <= opening.last:
                is_first = not days >> opening.day & 1
                if is_first or opening.price < f.openings[offered[opening.day]].price:
                    offered[opening.day] = row
                    days |= 1 << opening.day
        offer = f.offers[gauges.offer_count]
        offer.days = days
        offer.price = 0
        offer.least = NO_PRICE
        offer.entry = entry
        offer.caregiver = c
        offer.first = -HUGE
        offer.last = HUGE
        is_new = False
        for row in range(first_opening, past):
            opening = f.openings[row]
            if days >> opening.day & 1 and offered[opening.day] == row:
                offer.price += opening.price
                offer.least = min(offer.least, opening.price)
                offer.first = max(offer.first, opening.first)
                offer.last = min(offer.last, opening.last)
                is_new = True
        if is_new:
            next_start = min(next_start, f.line.round_up[offer.last + 1])
            gauges.offer_count += uniform(m.random) >= gauges.blink
        start = next_start

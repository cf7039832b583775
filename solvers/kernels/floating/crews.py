"""Chooses a task's form and crew among the offers.

Caregivers join one at a time, each taking every day on which they are free and the seat is not yet
filled, for as long as one start suits them all.
"""

from solvers.arrays import Array, uniform
from solvers.compiled import helper, inlined
from solvers.kernels.floating.peers import starts_left
from solvers.kernels.floating.routes import is_known
from solvers.kernels.floating.tables import NO_PRICE, Floating
from solvers.kernels.floating.times import start_from, start_until
from solvers.kernels.shared.days import count_of
from solvers.kernels.tables import FORBIDDEN, UNPLACED, Model

MOST_STEPS = 4_000
"""For one form, once it has a crew, and ten times as many before that."""


@helper
def find_crew(m: Model, f: Floating, t: int) -> bool:
    """Note the cheapest in `f.best_crew` and the gauges, if there is any."""
    line = f.line
    gauges = line.gauges
    task = line.tasks[t]
    gauges.best_price = NO_PRICE
    least = _rank_offers(f, task.most_regulars > 1 or task.has_regulars != 0)
    if least == NO_PRICE:
        return False
    has_peers = line.units[task.unit].past_task - line.units[task.unit].first_task > 1
    count = task.past_form - task.first_form
    first_turn = int(count * uniform(m.random)) if count > 1 else 0
    for turn in range(first_turn, first_turn + count):
        if m.notes.halt:
            break
        row = task.first_form + (turn if turn < count else turn - count)
        form = line.forms[row]
        seat = f.crew[0]
        seat.first = form.first
        seat.last = form.last
        aim = form.first
        if has_peers:
            aim += int((form.last - form.first) * uniform(m.random))
            seat.first, seat.last = starts_left(m.notes, m.jobs, line, t, form, aim)
        seat.wanted = form.days
        seat.price = form.penalty * gauges.penalty_scale
        seat.job = task.first_job
        seat.regulars = 0
        seat.strangers = gauges.strangers
        seat.cursor = 0
        if seat.first <= seat.last and _search(m, f, t, form, least):
            gauges.best_form = row
            gauges.best_aim = aim
    return bool(gauges.best_price < NO_PRICE)


@inlined
def _rank_offers(f: Floating, in_order: bool) -> float:
    """Fill `f.order`, perhaps by price a day. Gives the least price of any opening."""
    least = NO_PRICE
    for row in range(f.line.gauges.offer_count):
        offer = f.offers[row]
        least = min(least, offer.least)
        at = row
        if in_order:
            offer.key = (offer.entry + offer.price) / max(count_of(offer.days), 1)
            while at and f.offers[f.order[at - 1]].key > offer.key:
                f.order[at] = f.order[at - 1]
                at -= 1
        f.order[at] = row
    return least


@inlined
def _search(m: Model, f: Floating, t: int, form: Array, least: float) -> bool:
    """Whether the form has a crew that beats the best so far."""
    gauges = f.line.gauges
    task = f.line.tasks[t]
    visits = count_of(form.days)
    is_better = False
    depth = 0
    steps = 0
    while depth >= 0 and steps < MOST_STEPS * (1 if gauges.best_price < NO_PRICE else 10):
        seat = f.crew[depth]
        later_seats = task.past_job - 1 - seat.job
        is_last = seat.regulars + later_seats + 1 >= task.most_regulars and not task.has_regulars
        needed = seat.wanted if is_last else seat.wanted & -seat.wanted
        floor = seat.price + least * (count_of(seat.wanted) + later_seats * visits)
        has_joined = False
        while seat.cursor < gauges.offer_count and not has_joined:
            steps += 1
            seat.offer = f.order[seat.cursor]
            seat.cursor += 1
            offer = f.offers[seat.offer]
            has_joined = (
                offer.days & needed == needed
                and offer.first <= seat.last
                and seat.first <= offer.last
                and floor + offer.entry + offer.least - least < gauges.best_price
                and _joins(m, f, t, depth)
            )
        if not has_joined:
            depth -= 1
            continue
        steps += visits
        after = f.crew[depth + 1]
        if after.wanted == 0 and later_seats:
            after.job += 1
            after.wanted = form.days
        if after.wanted:
            depth += 1
        elif _note_if_best(f, form, depth + 1):
            is_better = True
    m.notes.work += steps // 2
    return is_better


@inlined
def _joins(m: Model, f: Floating, t: int, depth: int) -> bool:
    """Whether the offer at this depth is within every cap. It writes the next step."""
    gauges = f.line.gauges
    task = f.line.tasks[t]
    seat = f.crew[depth]
    offer = f.offers[seat.offer]
    c = offer.caregiver
    terms = f.terms[seat.job, c]
    if terms.penalty == FORBIDDEN:
        return False
    for earlier in range(depth):
        if f.offers[f.crew[earlier].offer].caregiver == c:
            return False
    seat.days = seat.wanted & offer.days
    if f.loads[c].busy + task.minutes * count_of(seat.days) > f.carers[c].most_busy:
        return False
    after = f.crew[depth + 1]
    after.wanted = seat.wanted & ~seat.days
    after.price = seat.price + offer.entry + _price_of_days(f, seat.offer, seat.days)
    after.job = seat.job
    after.first = max(seat.first, offer.first)
    after.last = min(seat.last, offer.last)
    after.regulars = seat.regulars + (not f.is_regular[t, c])
    after.strangers = seat.strangers + (0 if is_known(f, c) else terms.stranger)
    after.cursor = 0
    return bool(
        after.price < gauges.best_price
        and after.regulars <= task.most_regulars
        and after.strangers <= m.jobs[seat.job].max_strangers
    )


@inlined
def _price_of_days(f: Floating, offer: int, days: int) -> float:
    if days == f.offers[offer].days:
        return float(f.offers[offer].price)
    price = 0.0
    day = 0
    while days >> day:
        if days >> day & 1:
            price += f.openings[f.offered[offer, day]].price
        day += 1
    return price


@inlined
def _note_if_best(f: Floating, form: Array, size: int) -> bool:
    gauges = f.line.gauges
    whole = f.crew[size]
    first = start_from(f.line, form, whole.first)
    last = start_until(f.line, form, whole.last)
    if first > last:
        return False
    start = min(max(form.ideal, first), last)
    price = whole.price + penalty_at(f, form, start) * gauges.penalty_scale
    if price >= gauges.best_price:
        return False
    gauges.best_price = price
    gauges.best_size = size
    gauges.best_first = first
    gauges.best_last = last
    for at in range(size):
        f.best_crew[at] = f.crew[at]
    return True


@inlined
def penalty_at(f: Floating, form: Array, start: int) -> int:
    """That of the start alone."""
    steps = 0 if form.ideal == UNPLACED else (start - form.first) // f.line.gauges.grid
    return int(f.slots[form.first_slot + steps].penalty)

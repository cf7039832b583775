"""Chooses a task's days out of those on which its visits could be made."""

from solvers.arrays import Array
from solvers.compiled import helper
from solvers.kernels.patient_rules import days_later
from solvers.kernels.shared.tables import NEVER, Shared


@helper
def count_of(days: int) -> int:
    count = 0
    while days:
        days &= days - 1
        count += 1
    return count


@helper
def short_week(open_days: Array, visits: Array, days: int) -> int:
    """The first week of a slot in which `days` has too few, or -1."""
    for week in range(len(visits)):
        if count_of(days & open_days[week]) < visits[week]:
            return week
    return -1


@helper
def leaves_no_choice(visits: Array, days: int) -> bool:
    for count in visits:
        days_needed = count
        while days_needed and days:
            days &= days - 1
            days_needed -= 1
    return days == 0


@helper
def choose_days(notes: Array, s: Shared, rest_days: int, slot: int, possible: int) -> int:
    """Good days by `s.day_price`, the same weekdays in each week if that can be. 0 for none.

    Every choice is tried for the first week, and the later weeks follow it one at a time.
    """
    visits = s.visits[slot]
    if leaves_no_choice(visits, possible):
        return possible if _is_spread_out(notes, possible, rest_days) else 0
    first_week = 0
    while visits[first_week] == 0:
        first_week += 1
    best = 0
    least = NEVER
    pool = possible & s.open_days[slot, first_week]
    first = pool
    while first:
        if count_of(first) == visits[first_week] and _is_spread_out(notes, first, rest_days):
            days = _with_later_weeks(notes, s, rest_days, slot, possible, first_week, first)
            price = price_of(s.day_price, days) + unevenness(notes, s, slot, days)
            if days and price <= least:
                best = days
                least = price
        first = (first - 1) & pool
    return best


@helper
def _with_later_weeks(
    notes: Array, s: Shared, rest_days: int, slot: int, possible: int, first_week: int, first: int
) -> int:
    days = first
    for week in range(first_week + 1, len(s.visits[slot])):
        count = s.visits[slot, week]
        if count == 0:
            continue
        pool = possible & s.open_days[slot, week]
        own = days_later(notes, first, 7 * (week - first_week))
        if (
            own & ~pool
            or count_of(own) != count
            or not _is_spread_out(notes, days | own, rest_days)
        ):
            own = _cheapest(notes, s.day_price, rest_days, pool, count, days)
        if own == 0:
            return 0
        days |= own
    return days


@helper
def _cheapest(
    notes: Array, prices: Array, rest_days: int, pool: int, count: int, taken: int
) -> int:
    best = 0
    least = NEVER
    days = pool
    while days:
        if count_of(days) == count and _is_spread_out(notes, days | taken, rest_days):
            price = price_of(prices, days)
            if price <= least:
                best = days
                least = price
        days = (days - 1) & pool
    return best


@helper
def _is_spread_out(notes: Array, days: int, rest_days: int) -> bool:
    too_near = 0
    for later in range(1, rest_days + 1):
        too_near |= days_later(notes, days, later)
    return days & too_near == 0


@helper
def price_of(prices: Array, days: int) -> int:
    total = 0
    for day in range(len(prices)):
        if days >> day & 1:
            total += prices[day]
    return total


@helper
def unevenness(notes: Array, s: Shared, slot: int, days: int) -> int:
    """The cost of the weeks whose weekdays are not those of the first week that has any."""
    first = 0
    cost = 0
    for week in range(len(s.visits[slot])):
        own = days_later(notes, days & s.open_days[slot, week], -7 * week)
        if own and first and own != first:
            cost += s.notes.uneven_cost
        first = first or own
    return cost

"""Faults of a need's frequency: its `per_week`, its order, and the calls of that order."""

from collections.abc import Iterator

from domain.calls import call_id, calls_to_split, windows_hold_calls
from domain.documents.faults import Fault
from domain.needs import Need
from domain.orders import days_to_reserve, read_order
from domain.patients import Patient
from domain.sizes import LONGEST_ID, MOST_NEEDS


def frequency_faults(patient: Patient, path: str) -> Iterator[Fault]:
    for index, need in enumerate(patient.needs):
        field = f"{path}.needs[{index}]"
        if need.order:
            yield from _order(need, need.order, field)
        elif not need.per_week:
            yield Fault(f"{field}.per_week", "is required, unless there is an `order`")
        if need.call:
            yield from _call(need, field)
        elif calls_to_split(need) > 1:
            yield from _split(patient, need, field)
    if sum(map(calls_to_split, patient.needs)) > MOST_NEEDS:
        yield Fault(
            f"{path}.needs", f"may hold at most {MOST_NEEDS}, with each call of a day as one"
        )


def _order(need: Need, order: str, path: str) -> Iterator[Fault]:
    busiest = days_to_reserve(need.order_parts, len(need.open_weekdays))
    # An order under way may have tapered, and then notes the days that are left in `per_week`.
    tapered = need.order_start and need.per_week and need.per_week < busiest
    if need.per_week and need.per_week != busiest and not tapered:
        yield Fault(f"{path}.per_week", "differs from the busiest week of `order`: leave it out")
    if (need.every_weeks or 1) > 1:
        yield Fault(f"{path}.every_weeks", "cannot stand beside an `order`")
    if need.min_rest_days and read_order(order).has_daily_part and busiest > 1:
        yield Fault(f"{path}.min_rest_days", "cannot stand beside an `order` with daily visits")


def _call(need: Need, path: str) -> Iterator[Fault]:
    calls = read_order(need.order).calls_a_day if need.order else 1
    if need.call and (need.call.out_of != calls or need.call.number > calls):
        cause = "belongs to another `order`: send the need once, with all its windows and no `call`"
        yield Fault(f"{path}.call", cause)


def _split(patient: Patient, need: Need, path: str) -> Iterator[Fault]:
    """What keeps an order of several calls a day from becoming one need for each."""
    count = calls_to_split(need)
    later_ids = [call_id(need.id, number) for number in range(2, count + 1)]
    for taken in filter(patient.need, later_ids):
        yield Fault(f"{path}.order", f'needs the id "{taken}" for a later call, but a need has it')
    if len(later_ids[-1]) > LONGEST_ID:
        yield Fault(f"{path}.id", "is too long to take the number of a call")
    if need.assignments:
        cause = f"has {count} calls a day, and an assignment serves one: write a need for each"
        yield Fault(f"{path}.order", cause)
    if not windows_hold_calls(need):
        cause = (
            f"must hold the order's {count} calls of {need.minutes} minutes on each of their days"
        )
        yield Fault(f"{path}.windows", cause)

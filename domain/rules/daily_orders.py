"""The rule that an order such as `1d3` sets for a place in the standing week."""

from collections.abc import Iterator
from datetime import date

from domain.cycles import Cycle
from domain.needs import Need, Stint
from domain.patients import Patient
from domain.timetables import fixed_days
from domain.violations import Violation, day_text
from domain.wall_time import latest_of


def on_the_ordered_days(
    patient: Patient, need: Need, stint: Stint, cycle: Cycle, since: date
) -> Iterator[Violation]:
    """The stint has each day that the order names, from `since` on."""
    if not (need.order and need.order_start):
        return
    first = stint[0]
    days = fixed_days(need, latest_of(first.first_day, since), first.last_day, first.start)
    if missed := [day for day in days if not any(cycle.includes(own, day) for own in stint)]:
        yield Violation(
            code="ordered_days",
            text=f"{patient.id} ({need.id}): is ordered on {', '.join(map(day_text, missed))}, "
            "and its days leave that out",
            patient=patient.id,
            need=need.id,
            excess=len(missed),
        )

"""A caregiver's working days, as the rules of `domain.rules.caregivers` see them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from domain.caregivers import Caregiver
from domain.cycles import Cycle
from domain.rules.workdays import Workday
from domain.travel import Roads
from domain.violations import (
    Stop,
    Violation,
    day_text,
    standing_week_of,
    visit_ids,
    when,
    which_day,
)
from domain.wall_time import DAY, Day, Minute


class Finding(NamedTuple):
    """A violation and the minute at which it falls, so that what is past can be left out."""

    minute: Minute
    violation: Violation


Findings = Iterator[Finding]


@dataclass(frozen=True, slots=True)
class Timeline:
    """The days, in order, of a standing week, of dated visits or of a roster."""

    caregiver: Caregiver
    days: list[Workday]
    roads: Roads
    first_weekday: int
    cycle: Cycle

    def at_stop(self, code: str, text: str, stop: Stop, *others: Stop, excess: int = 1) -> Finding:
        """Report a rule that one visit breaks, perhaps together with `others`."""
        violation = Violation(
            code=code,
            text=f"{self.caregiver.id}, {when(stop.start, self.cycle)}, {stop.patient}: {text}",
            caregiver=self.caregiver.id,
            patient=stop.patient,
            need=stop.need,
            day=day_text(stop.start // DAY),
            week=standing_week_of(stop.start // DAY, self.cycle),
            excess=excess,
            visits=visit_ids([stop, *others]),
        )
        return Finding(stop.start, violation)

    def on_day(
        self, code: str, text: str, day: Day, stops: Sequence[Stop], excess: int = 1
    ) -> Finding:
        """Report a rule that these visits break together. The last is the first to give way."""
        violation = Violation(
            code=code,
            text=f"{self.caregiver.id}, {which_day(day, self.cycle)}: {text}",
            caregiver=self.caregiver.id,
            day=day_text(day),
            week=standing_week_of(day, self.cycle),
            excess=excess,
            visits=visit_ids(reversed(stops)),
        )
        return Finding(max(stop.start for stop in stops), violation)

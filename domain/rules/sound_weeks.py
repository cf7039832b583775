"""Whether one week of a caregiver's breaks no rule, judged once for all weeks that are alike.

The standing week and most weeks of the calendar have the same times, lengths and places. A week
that is not sound is judged again with its real visits, which says what is wrong.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from weakref import ref

from domain.caregivers import Caregiver
from domain.cycles import Cycle
from domain.rules.caregivers import RULES
from domain.rules.reach import weeks_stand_alone
from domain.rules.timeline import Timeline
from domain.rules.workdays import workdays
from domain.travel import Roads
from domain.violations import Stop
from domain.wall_time import DAY, WEEK, Minute

Outline = tuple[Minute, int, str]
"""The start, length and place of a visit."""


def is_plainly_sound(
    visits: Iterable[Outline], caregiver: Caregiver, roads: Roads, first_weekday: int, cycle: Cycle
) -> bool:
    """Whether these visits, which are in order, break no rule. Only a yes is certain."""
    if not _weeks_are_alike(caregiver):
        return False
    first_week_begins = first_weekday * DAY
    weeks = defaultdict(list)
    for start, minutes, place in visits:
        number = (start - first_week_begins) // WEEK
        whole_cycles = number - number % cycle.weeks
        weeks[number].append((start - whole_cycles * WEEK, minutes, place))
    return all(
        _is_sound(tuple(week), caregiver, ref(roads), first_weekday, cycle)
        for week in weeks.values()
    )


def _weeks_are_alike(caregiver: Caregiver) -> bool:
    """Each week can be judged by itself, and as the same week of any other cycle would be."""
    has_dated_terms = caregiver.dated_shifts or caregiver.pending_changes
    return not has_dated_terms and weeks_stand_alone(caregiver)


@lru_cache(maxsize=1024)
def _is_sound(
    week: tuple[Outline, ...],
    caregiver: Caregiver,
    held: ref[Roads],
    first_weekday: int,
    cycle: Cycle,
) -> bool:
    """The roads are held weakly, so that the cache keeps no agency's travel times in memory."""
    roads = held()
    assert roads is not None
    stops = [Stop(start, start + minutes, place, "", "") for start, minutes, place in week]
    days = workdays(caregiver, stops, roads, cycle)
    line = Timeline(caregiver, days, roads, first_weekday, cycle)
    return not any(finding for rule in RULES for finding in rule(line))

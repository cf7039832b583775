"""Whether one week of a caregiver's breaks no rule, judged once for all weeks that are alike.

The standing week and most weeks of the calendar have the same times, lengths and places. A week
that is not sound is judged again with its real visits, which says what is wrong.
"""

from functools import lru_cache
from weakref import ref

from domain.caregivers import Caregiver
from domain.rules.caregivers import RULES
from domain.rules.reach import weeks_stand_alone
from domain.rules.timeline import Timeline
from domain.rules.workdays import workdays
from domain.travel import Roads
from domain.violations import Stop
from domain.wall_time import Minute

Outline = tuple[tuple[Minute, int, str], ...]
"""The start, length and place of each visit of a week. It opens on one of the days 0 to 6."""


def weeks_are_alike(caregiver: Caregiver) -> bool:
    """Each week can be judged by itself, and by the same shifts and limits as any other."""
    has_dated_terms = caregiver.dated_shifts or caregiver.pending_changes
    return not has_dated_terms and weeks_stand_alone(caregiver)


def is_sound(week: Outline, caregiver: Caregiver, roads: Roads, first_weekday: int) -> bool:
    """Only for a caregiver whose `weeks_are_alike`."""
    return _is_sound(week, caregiver, ref(roads), first_weekday)


@lru_cache(maxsize=1024)
def _is_sound(week: Outline, caregiver: Caregiver, held: ref[Roads], first_weekday: int) -> bool:
    """The roads are held weakly, so that the cache keeps no agency's travel times in memory."""
    roads = held()
    assert roads is not None
    stops = [Stop(start, start + minutes, place, "", "") for start, minutes, place in week]
    line = Timeline(caregiver, workdays(caregiver, stops, roads), roads, first_weekday)
    return not any(finding for rule in RULES for finding in rule(line))

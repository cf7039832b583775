"""How the shares of a stint fall on the weeks of the cycle."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date

from domain.agency import AgencySettings
from domain.cycles import Cycle
from domain.needs import Assignment, Need, Stint, regulars_in
from domain.wall_time import DAY, Day, date_of


def visits_by_week(need: Need, shares: Iterable[Assignment], cycle: Cycle) -> list[int]:
    """For each week of the cycle, the number of visits. A night's counts where its window opens."""
    if cycle.weeks == 1:
        return [sum([len(share.days) for share in shares])]
    counts = [0] * cycle.weeks
    first_day = cycle.days.start
    overnight = need.overnight
    for share in shares:
        for day in cycle.days_of(share):
            care_day = need.care_day(day * DAY + share.start) if overnight else day
            counts[(care_day - first_day) // 7 % cycle.weeks] += 1
    return counts


def right_counts(need: Need, cycle: Cycle) -> list[list[int]]:
    """Each `visits_by_week` that meets the need. A fortnightly need has two."""
    every = need.every_weeks or 1
    visits = need.days_a_week
    return [
        [visits if week % every == first else 0 for week in range(cycle.weeks)]
        for first in range(every)
    ]


def has_right_count(need: Need, stint: Stint, cycle: Cycle) -> bool:
    return visits_by_week(need, stint, cycle) in right_counts(need, cycle)


def is_overruled(need: Need, cycle: Cycle) -> bool:
    """It was forced or imported with the wrong number of visits, and those are what it gets."""
    return not all(has_right_count(need, stint, cycle) for stint in need.stints)


def is_due_in(need: Need, week: Day, cycle: Cycle) -> bool:
    """Whether the week that opens on this day is one of the need's. Most needs have them all.

    The others keep the weeks of their first place, with or without anyone to go, until a
    coordinator or a new plan chooses differently.
    """
    if (need.every_weeks or 1) == 1:
        return True
    stints = need.stints
    begun = [stint for stint in stints if (stint[0].first_day or date.min) <= date_of(week)]
    in_force = begun[-1:] or stints[:1]
    if any(any(_starts_in(need, stint, week, cycle)) for stint in in_force):
        return True
    return any(
        stint[0].holds_on(date_of(day))
        for stint in stints
        for day in _starts_in(need, stint, week, cycle)
    )


def _starts_in(need: Need, stint: Stint, week: Day, cycle: Cycle) -> Iterator[Day]:
    """The days on which the stint's visits for this week would start, whatever its dates."""
    for day in range(week, week + 8):
        for share in stint:
            care_day = need.care_day(day * DAY + share.start)
            if cycle.includes(share, day) and week <= care_day < week + 7:
                yield day


def on_days(share: Assignment, days: Iterable[Day], cycle: Cycle) -> Stint:
    """Shares like this one that fall on just these days of the cycle."""
    return tuple(replace(share, days=own.days, weeks=own.weeks) for own in cycle.recurrences(days))


def kept_shares(need: Need) -> Stint:
    """For a need that has lost a regular: the other regulars' shares, which stay as they are."""
    return tuple(share for share in need.last_stint if share.staffed)


def most_regulars(settings: AgencySettings, need: Need, former: Stint) -> int:
    """How many caregivers a new place for the need may have in all.

    A need that was shared more widely than its `max_regulars` allows may stay so.
    """
    seats = need.caregivers_needed
    stated = seats * settings.regulars_for(need)
    allowed = max(stated, len(regulars_in(former))) if len(former) > 1 else stated
    kept = len(regulars_in(kept_shares(need))) if need.unplaced else 0
    if kept > stated or (kept and stated == seats):
        allowed = max(allowed, kept + 1)
    return allowed

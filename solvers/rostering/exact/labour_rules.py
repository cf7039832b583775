"""The rules on caregivers' shifts and hours, one function each."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import combinations

from domain.wall_time import DAY
from solvers.arrays import HUGE
from solvers.rostering.exact.base_model import Core, Work
from solvers.rostering.exact.linear import ZERO, Sum, total

Days = Mapping[int, list[int]]
"""One caregiver's shifts that can be on the roster, by day."""


def keep_labour_rules(core: Core, work: Work, timed: bool = True) -> None:
    """Unless `timed`, `work` has only lower bounds on its minutes, and no real times."""
    layout = core.layout
    whole = layout.plan.work_time == "whole_shift"
    worked = core.on if whole else work.busy
    for c, duties in enumerate(layout.duties_of):
        days = defaultdict[int, list[int]](list)
        for s in (s for s in duties if not core.on[s].is_always(0)):
            days[layout.duties[s].day].append(s)
        _one_shift_at_a_time(core, days)
        _hour_band(core, c, days)
        _days_in_a_row(core, c, days, worked)
        _daily_and_weekly_hours(core, c, days, work, worked, timed or whole)
        if timed or whole:
            _rest(core, c, days, work, worked)
    _enough_on_duty(core)


def _one_shift_at_a_time(core: Core, days: Days) -> None:
    layout, duties = core.layout, core.layout.duties
    apart = int(layout.keeps("no_back_to_back"))
    for day, own in days.items():
        if layout.keeps("one_shift_a_day"):
            core.model.at_most(total(core.on[s] for s in own), 1)
        for moment in {duties[s].opens for s in own}:
            near = (*days.get(day - 1, ()), *own)
            running = (s for s in near if duties[s].opens <= moment < duties[s].closes + apart)
            core.model.at_most(total(core.on[s] for s in running), 1)


def _hour_band(core: Core, c: int, days: Days) -> None:
    duties, limits = core.layout.duties, core.layout.limits[c]
    paid = total(
        core.on[s] * (duties[s].closes - duties[s].opens) for own in days.values() for s in own
    )
    core.model.at_most(limits.least_paid, paid)
    core.model.at_most(paid, limits.most_paid)


def _days_in_a_row(core: Core, c: int, days: Days, worked: list[Sum]) -> None:
    if (most := core.layout.limits[c].in_a_row) >= len(days):
        return
    either = total if core.layout.keeps("one_shift_a_day") else core.model.any_of
    works = {day: either([worked[s] for s in own]) for day, own in days.items()}
    for first in days:
        core.model.at_most(total(works.get(first + n, ZERO) for n in range(most + 1)), most)


def _daily_and_weekly_hours(
    core: Core, c: int, days: Days, work: Work, worked: list[Sum], timed: bool
) -> None:
    layout, model, weeks = core.layout, core.model, defaultdict(list)
    if (limits := layout.limits[c]).daily == limits.weekly == HUGE:
        return
    for own in days.values():
        minutes = total(work.minutes[s] for s in own)
        if timed and len(own) > 1 and not layout.keeps("one_shift_a_day"):
            # The gap between two shifts of one day counts too.
            model.at_most(minutes, minutes := model.number(0, 2 * DAY))
            for a, b in combinations(own, 2):
                if layout.duties[a].closes <= layout.duties[b].opens:
                    model.at_most(work.ends[b] - work.begins[a], minutes, worked[a], worked[b])
        model.at_most(minutes, limits.daily)
        weeks[layout.duties[own[0]].week].append(minutes)
    for week in weeks.values():
        model.at_most(total(week), limits.weekly)


def _rest(core: Core, c: int, days: Days, work: Work, worked: list[Sum]) -> None:
    layout, duties = core.layout, core.layout.duties
    if not (rest := layout.limits[c].rest):
        return
    by_shifts = layout.plan.work_time == "whole_shift" and layout.keeps("one_shift_a_day")
    for day, own in days.items():
        for a in own:
            for later in (days.get(day + 1, []), days.get(day + 2, [])):
                too_soon = [b for b in later if duties[b].opens - duties[a].closes < rest]
                if by_shifts and too_soon:
                    as_late = [s for s in own if duties[s].closes >= duties[a].closes]
                    core.model.at_most(total(core.on[s] for s in (*as_late, *too_soon)), 1)
                for b in () if by_shifts else too_soon:
                    core.model.at_most(rest, work.begins[b] - work.ends[a], worked[a], worked[b])


def _enough_on_duty(core: Core) -> None:
    layout = core.layout
    if not layout.on_duty:
        return
    for moment in {0, *(d.closes for d in layout.duties if d.closes < layout.plan.days * DAY)}:
        there = (core.on[s] for s, d in enumerate(layout.duties) if d.opens <= moment < d.closes)
        core.model.at_most(layout.on_duty, total(there))

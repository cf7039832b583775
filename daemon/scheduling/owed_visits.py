"""Chooses the visits that make up what a need is owed in one week.

The plan says how many. The assignments propose days, but cannot take care away: where their days
fall short, as in a week in which the days change, the visits that the week had stay due.
"""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from typing import NamedTuple

from domain.cycles import Cycle
from domain.fields import frozen
from domain.needs import Assignment, Need, Team
from domain.orders import spread
from domain.patients import Patient
from domain.standing_week import need_ends
from domain.stints import is_due_in, is_overruled
from domain.timetables import day_of_start, ordered_days, timetable_of
from domain.visits import Visit
from domain.wall_time import DAY, Day, Minute, date_of, day_of, earliest_of


class Promise(NamedTuple):
    """A start and a team for one visit. A visit that no assignment calls for has nobody."""

    start: Minute
    team: Team
    assignment: Assignment | None = None
    after_midnight: bool = False


class Due(NamedTuple):
    """One visit that is owed: as it stands, as it is promised, or both."""

    visit: Visit | None
    promise: Promise | None

    @property
    def start(self) -> Minute:
        if self.visit and (self.promise is None or self.visit.arranged):
            return self.visit.start
        assert self.promise
        return self.promise.start

    @property
    def day(self) -> Day:
        """The day, or the night, for which it is owed."""
        if self.promise:
            return self.promise.start // DAY - self.promise.after_midnight
        assert self.visit
        return self.visit.due_day


@frozen
class CareWeek:
    """One need's care in one calendar week, or in the part of it in which its plan holds."""

    plan: Patient
    need: Need
    cycle: Cycle
    first_day: Day
    """The day that opens the week."""
    plan_begins: Day
    """The first day or night of the week that this plan may have to make up for."""
    asked: int
    """The number of visits that the week is to have."""
    visits: Sequence[Visit]
    """Those that are due in it so far, whatever has become of them."""
    served: Sequence[Day]
    """The day or night of each visit that an earlier plan has in this week."""
    earlier: Sequence[Visit]
    """The need's visits that are due before these, from which rest days count."""
    now: Minute
    new_days: range
    """The days that are new to the horizon. Their visits are made even if they are past."""
    is_off: Callable[[Minute], bool]
    """Whether a hold or a discharge covers this time."""


def visits_asked(need: Need, week: Day, cycle: Cycle) -> int:
    """How many visits the plan asks for in the week that begins on this day."""
    if need.order and (timetable := timetable_of(need, None, week % 7)):
        return timetable.visits_in(week)
    return need.days_a_week if is_due_in(need, week, cycle) else 0


def is_owed_on(need: Need, day: Day, first_weekday: int) -> bool:
    """Whether a day lies within the need's own dates. A discharge is not considered."""
    if need.owed is None or day < day_of(need.owed.first_day):
        return False
    ends = need_ends(need, None, first_weekday)
    return ends is None or day <= day_of(ends)


def choose_visits(week: CareWeek, least: int = 0) -> list[Due]:
    """The week's visits. Those that an earlier plan has given count towards them.

    Where they come to fewer than `least`, more fall due on free days, with nobody promised.
    """
    promises = promises_in(week.need, week.first_day, week.cycle)
    ordered = ordered_days(week.need, week.first_day)
    if ordered is not None and not is_overruled(week.need, week.cycle):
        return _day_by_day(week, ordered, promises)
    counted = len(week.served)
    choice = _Selection(week, _room(week, promises) - counted)
    for day in week.served:
        promises.pop(day, None)
    standing = {}
    for visit in week.visits:
        day = visit.due_day
        if _is_settled(week, visit):
            choice.keep(Due(visit, promises.pop(day, None)))
        elif visit.start > week.now:
            standing[visit.id] = Due(visit, promises.pop(day, None))
        else:
            promises.pop(day, None)
            choice.passed_while_off += 1
    new = [Due(None, promise) for promise in promises.values() if _can_be_made(week, promise)]
    promised = sorted([*new, *(due for due in standing.values() if due.promise)], key=_start)
    if any(len(stint) > 1 for stint in week.need.stints):
        promised.sort(key=_is_new_promise)  # one regular's change leaves the others' visits alone
    left_over = [due for due in standing.values() if due.promise is None]

    # Visits that would take place come first, so that no change of days can hide care in a hold.
    wanted = sum(not week.is_off(due.start) for due in standing.values()) + choice.taking_place
    choice.add(due for due in promised if _takes_place(week, due) and not choice.too_soon(due))
    if choice.is_full:
        return choice.chosen
    live = [due for due in (*left_over, *promised) if _takes_place(week, due)]
    choice.add(due for due in live if due.promise or choice.taking_place < wanted)
    choice.add(promised)
    choice.add(due for due in left_over if not _takes_place(week, due))
    choice.add(left_over)
    choice.fill_up_to(least - counted)
    return choice.chosen


def _day_by_day(week: CareWeek, ordered: list[Day], promises: dict[Day, Promise]) -> list[Due]:
    """A daily order has one visit on each of its days, whatever the week has had before."""
    chosen = []
    left = [day for day in ordered if day not in week.served]
    for visit in sorted(week.visits, key=lambda visit: not _is_settled(week, visit)):
        is_ordered = visit.due_day in left
        if _is_settled(week, visit) or (is_ordered and visit.start > week.now):
            chosen.append(Due(visit, promises.get(visit.due_day) if is_ordered else None))
        if is_ordered:
            left.remove(visit.due_day)
    for day in left:
        promise = promises.get(day) or _with_nobody(week, day)
        if promise and _can_be_made(week, promise):
            chosen.append(Due(None, promise))
    return chosen


def _with_nobody(week: CareWeek, day: Day) -> Promise | None:
    """For an ordered day that no assignment has. None where it lies outside this plan's care."""
    need = week.need
    start = _first_start_on(need, day, week.cycle)
    usual = (day_of_start(need, day, own.start) * DAY + own.start for own in need.last_stint)
    last_day = earliest_of(week.plan.plan_ends, week.plan.last_day) or date.max
    if next(usual, start) // DAY > day_of(last_day) or day < week.plan_begins:
        return None
    if not is_owed_on(need, day, week.first_day % 7):
        return None
    return Promise(start, (None,) * need.caregivers_needed)


def _first_start_on(need: Need, day: Day, cycle: Cycle) -> Minute:
    window = next((own for own in need.windows if cycle.includes(own, day)), need.windows[0])
    return day * DAY + window.start


def _is_new_promise(due: Due) -> bool:
    visit, promise = due
    if visit is None or promise is None or None in promise.team:
        return True
    return (promise.start, promise.team) != (visit.usual_start, visit.usual_team)


def _start(due: Due) -> Minute:
    return due.start


def _is_settled(week: CareWeek, visit: Visit) -> bool:
    """It has taken place or been missed, or a coordinator has had a word on it."""
    if visit.start <= week.now:
        return visit.cancelled in (None, "coordinator")
    return is_settled_by_hand(visit)


def is_settled_by_hand(visit: Visit) -> bool:
    return visit.arranged is not None or visit.cancelled == "coordinator"


def _can_be_made(week: CareWeek, promise: Promise) -> bool:
    return promise.start > week.now or promise.start // DAY in week.new_days


def _takes_place(week: CareWeek, due: Due) -> bool:
    if due.visit and not week.is_off(due.visit.start):
        return due.visit.cancelled != "coordinator"
    return not week.is_off(due.start)


def _room(week: CareWeek, promises: dict[Day, Promise]) -> int:
    """An assignment that was forced or imported with the wrong number of days is followed."""
    return len(promises) if is_overruled(week.need, week.cycle) else week.asked


def promises_in(need: Need, week: Day, cycle: Cycle) -> dict[Day, Promise]:
    """What the assignments call for in a week, by the day that each visit belongs to."""
    days = range(week, week + 7)
    promises: dict[Day, Promise] = {}
    for stint in need.stints:
        share_at = {
            start: share
            for share in stint
            for day in range(days.start, days.stop + 1)
            if cycle.includes(share, day)
            if need.care_day(start := day * DAY + share.start) in days
        }
        for start in _as_ordered(need, week, cycle, sorted(share_at)):
            share = share_at[start]
            if share.holds_on(date_of(start // DAY)):
                night = need.care_day(start)
                promise = Promise(start, share.caregivers, share, night < start // DAY)
                promises.setdefault(night, promise)
    return promises


def _as_ordered(need: Need, week: Day, cycle: Cycle, starts: list[Minute]) -> list[Minute]:
    """A quiet week of an order uses the most evenly spread of the days that are left to it."""
    if not (need.order and need.order_start):
        return starts
    if (ordered := ordered_days(need, week)) is not None:
        return [start for start in starts if need.care_day(start) in ordered]
    left = [start for start in starts if start >= day_of(need.order_start) * DAY]
    weekdays = tuple(sorted({start // DAY % 7 for start in left}))
    used = spread(weekdays, visits_asked(need, week, cycle))
    return [start for start in left if start // DAY % 7 in used]


class _Selection:
    """The visits that have been chosen for a week so far."""

    def __init__(self, week: CareWeek, room: int) -> None:
        self._week = week
        self._room = room
        self.chosen: list[Due] = []
        self.taking_place = 0
        self.passed_while_off = 0
        """Visits of this week whose time went by during a hold, or after a discharge."""

    def keep(self, due: Due) -> None:
        self.chosen.append(due)
        self.taking_place += _takes_place(self._week, due)

    def add(self, candidates: Iterable[Due]) -> None:
        """Take them in order, while the week has room."""
        if self.is_full:
            return
        taken = set(map(id, self.chosen))
        for due in candidates:
            if not self.is_full and id(due) not in taken:
                taken.add(id(due))
                self.keep(due)

    @property
    def is_full(self) -> bool:
        return len(self.chosen) >= self._room

    def too_soon(self, due: Due) -> bool:
        """Whether a change of days brings this visit too near to one that someone makes."""
        assignment = due.promise.assignment if due.promise else None
        if assignment is None or assignment.first_day is None:
            return False
        before_change = day_of(assignment.first_day) * DAY
        staffed = [
            visit.start
            for visit in self._week.earlier
            if visit.usual_start < before_change and not visit.cancelled and any(visit.team)
        ]
        staffed += [own.start for own in self.chosen if own.start < before_change]
        if not staffed:
            return False
        need = self._week.need
        day = need.care_day(due.start)
        return any(abs(day - need.care_day(start)) <= need.min_rest_days for start in staffed)

    def fill_up_to(self, count: int) -> None:
        """Each on the free day that is furthest from the others, one with a window if possible."""
        week = self._week
        need = week.need
        nobody = (None,) * need.caregivers_needed
        while len(self.chosen) + self.passed_while_off < min(count, self._room):
            taken = [*week.served, *(due.day for due in self.chosen)]
            free = [day for day in self._days_in_care() if day not in taken]
            if not free:
                return
            day = max(free, key=lambda day: self._merit(day, taken))
            self.keep(Due(None, Promise(_first_start_on(need, day, week.cycle), nobody)))

    def _days_in_care(self) -> list[Day]:
        week = self._week
        last_day = week.plan.plan_ends
        return [
            day
            for day in range(week.first_day, week.first_day + 7)
            if last_day is None or day <= day_of(last_day)
        ]

    def _merit(self, day: Day, taken: list[Day]) -> tuple[bool, int, Day]:
        has_window = any(self._week.cycle.includes(own, day) for own in self._week.need.windows)
        return has_window, min((abs(day - other) for other in taken), default=0), day

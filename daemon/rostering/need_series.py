"""A waiting patient's needs as series of dated visits, over one turn of the agency's cycle."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, pairwise
from typing import NamedTuple

from domain.agency import AgencySettings
from domain.cycles import Cycle
from domain.needs import AfterNeed, Need, regulars_in
from domain.patients import Patient
from domain.periods import DatedHours
from domain.rostering.problem import RosterVisit, VisitLink
from domain.rostering.shifts import dated_hours, free_parts
from domain.stints import kept_shares, most_regulars, visits_by_week
from domain.wall_time import DAY, Day, Minute, Span, date_of

FEW_VISITS = 6
"""The solver puts so many of a patient's visits in order unaided. More get a narrower choice."""


class _KeptVisit(NamedTuple):
    """One of the patient's visits that has its place, and stays there."""

    need: Need
    start: Minute

    @property
    def end(self) -> Minute:
        return self.start + self.need.minutes

    @property
    def day(self) -> Day:
        return self.need.care_day(self.start)


_Week = list[list[Day]]
"""For each visit that a week lacks, in order, the days on which it may fall."""


class NeedSeries:
    """The visits that one patient lacks in the cycle from `first_day`, which opens a week."""

    def __init__(self, settings: AgencySettings, patient: Patient, first_day: Day) -> None:
        self._settings = settings
        self._cycle = settings.rota
        self._patient = patient
        self._first_day = first_day
        self._unplaced = [need for need in patient.needs if need.unplaced]
        self._kept = sorted(self._kept_visits(), key=lambda kept: kept.start)

    def visits(self, name: str) -> list[RosterVisit]:
        """A series for each need that has no place. Their names and ids begin with `name`."""
        visits: dict[str, list[RosterVisit]] = {}
        ids_by_day: dict[tuple[str, Day], str] = {}
        days_of: dict[str, Day] = {}
        for number, need in enumerate(self._unplaced):
            weeks = self._weeks(need)
            visits[need.id] = self._series(need, weeks, f"{name}.{number}")
            choices = (days for week in weeks for days in week)
            for visit, days in zip(visits[need.id], choices, strict=True):
                if len(days) == 1:
                    ids_by_day[need.id, days[0]] = visit.id
                    days_of[visit.id] = days[0]
        linked = []
        for need in self._unplaced:
            for visit in visits[need.id]:
                link = need.after
                day = days_of.get(visit.id)
                if link and day is not None and (leader := ids_by_day.get((link.need, day))):
                    linked.append(_following(visit, leader, link))
                else:
                    linked.append(visit)
        return linked

    def _kept_visits(self) -> Iterator[_KeptVisit]:
        """With a week more at each end, for the days of rest."""
        days = range(self._first_day - 7, self._first_day + self._cycle.length + 7)
        for need in self._patient.needs:
            for share in kept_shares(need):
                if share.lasts_until(date_of(self._first_day)):
                    starts = (
                        day * DAY + share.start for day in days if self._cycle.includes(share, day)
                    )
                    yield from (_KeptVisit(need, start) for start in starts)

    def _weeks(self, need: Need) -> list[_Week]:
        """Each week in which the need is due.

        One that skips weeks gets the first that suit it: those that it had, if it had any.
        """
        every = need.every_weeks or 1
        firsts = range(self._first_day, self._first_day + self._cycle.length, 7)
        kept_days = {kept.day for kept in self._kept if kept.need is need}
        turns = [firsts[offset::every] for offset in range(every)]
        had = visits_by_week(need, need.last_stint, self._cycle)
        turns.sort(key=lambda turn: not had[self._cycle.week_of(turn[0]) - 1])
        ways = [[self._week(need, first, kept_days) for first in turn] for turn in turns]
        return next((way for way in ways if all(map(all, way))), ways[0])

    def _week(self, need: Need, first: Day, kept_days: set[Day]) -> _Week:
        week = range(first, first + 7)
        lacking = need.days_a_week - len(kept_days.intersection(week))
        days = [
            day
            for day in week
            if all(abs(day - kept) > need.min_rest_days for kept in kept_days)
            and self._windows(need, day)
        ]
        if lacking > len(days):
            return [[]] * lacking
        if lacking > 0 and self._is_linked(need):
            days = _first_with_rest(days, lacking, need.min_rest_days)
        elif visits_to_place(self._patient, self._cycle) <= FEW_VISITS:
            return [days] * lacking
        # The visits come in order, so each leaves a day for every one before it and after it.
        spare = len(days) - lacking
        return [days[number : number + spare + 1] for number in range(lacking)]

    def _is_linked(self, need: Need) -> bool:
        """A link between two needs with no place binds by day, so their days are settled first."""
        return any(
            own.after is not None and own.after.need == leader.id
            for other in self._unplaced
            for own, leader in ((need, other), (other, need))
        )

    def _windows(self, need: Need, day: Day) -> list[DatedHours]:
        """What the patient's kept visits leave of the windows that open on this day."""
        gap = self._patient.min_gap_minutes
        taken = [(kept.start - gap, kept.end + gap) for kept in self._kept if kept.need is not need]
        soonest, latest = self._within_links(need, day)
        spans = (
            window.span_on(day) for window in need.windows if self._cycle.includes(window, day)
        )
        return [
            dated_hours(since, until)
            for opens, closes in spans
            for since, until in free_parts((max(opens, soonest), min(closes, latest)), taken)
            if until - since >= need.minutes
        ]

    def _within_links(self, need: Need, day: Day) -> Span:
        """The soonest start and the latest end that the links to that day's kept visits allow."""
        soonest = day * DAY
        latest = soonest + 2 * DAY
        for kept in (own for own in self._kept if own.day == day):
            if (link := need.after) and link.need == kept.need.id:
                soonest = max(soonest, kept.end + link.min_minutes)
                if link.max_minutes is not None:
                    latest = min(latest, kept.end + link.max_minutes + need.minutes)
            if (link := kept.need.after) and link.need == need.id:
                latest = min(latest, kept.start - link.min_minutes)
                if link.max_minutes is not None:
                    soonest = max(soonest, kept.start - link.max_minutes - need.minutes)
        return soonest, latest

    def _series(self, need: Need, weeks: list[_Week], series: str) -> list[RosterVisit]:
        choices = [days for week in weeks for days in week]
        ids = [f"{series}.{number}" for number in range(len(choices))]
        links: list[list[VisitLink]] = [[] for _ in choices]
        days_apart = need.min_rest_days + 1
        for earlier, later in pairwise(range(len(choices))):
            links[later].append(VisitLink(visit=ids[earlier], min_days=days_apart))
        if len(choices) > 1:  # the first follows the last of the turn before
            links[0].append(VisitLink(visit=ids[-1], min_days=days_apart - self._cycle.length))
        period = 7 * (need.every_weeks or 1)
        for earlier, later in _on_the_same_weekday(weeks, period):
            links[later].append(VisitLink(visit=ids[earlier], min_days=period))
            links[earlier].append(VisitLink(visit=ids[later], min_days=-period))
        return [
            RosterVisit(
                id=visit_id,
                patient=self._patient.id,
                minutes=need.minutes,
                skills=need.skills,
                one_of_skills=need.one_of_skills,
                caregivers_needed=need.caregivers_needed,
                team_skills=need.team_skills,
                windows=tuple(window for day in days for window in self._windows(need, day)),
                after=tuple(after),
                series=series,
                max_regulars=self._new_regulars(need),
            )
            for visit_id, days, after in zip(ids, choices, links, strict=True)
        ]

    def _new_regulars(self, need: Need) -> int:
        """For each seat, beside those who keep their shares."""
        most = most_regulars(self._settings, need, need.last_stint)
        return max((most - len(regulars_in(kept_shares(need)))) // need.caregivers_needed, 1)


def visits_to_place(patient: Patient, cycle: Cycle) -> int:
    """In one turn of the cycle, the visits of the needs that have no place."""
    unplaced = (need for need in patient.needs if need.unplaced)
    return sum(need.days_a_week * cycle.weeks // (need.every_weeks or 1) for need in unplaced)


def _first_with_rest(days: list[Day], count: int, rest_days: int) -> list[Day]:
    """So many of a week's days, with rest between them and across the week's end if that can be."""
    for chosen in combinations(days, count):
        steps = pairwise([*chosen, chosen[0] + 7])
        if all(later - earlier > rest_days for earlier, later in steps):
            return list(chosen)
    return days[:count]


def _on_the_same_weekday(weeks: Sequence[_Week], period: int) -> Iterator[tuple[int, int]]:
    """By their places in the series, the visits that have the same choice in two weeks running."""
    first = 0
    for week, following in pairwise(weeks):
        if following == [[day + period for day in days] for days in week]:
            for number, days in enumerate(week, first):
                if len(days) > 1:
                    yield number, number + len(week)
        first += len(week)


def _following(visit: RosterVisit, leader_id: str, link: AfterNeed) -> RosterVisit:
    after = VisitLink(visit=leader_id, min_minutes=link.min_minutes, max_minutes=link.max_minutes)
    return replace(visit, after=(*visit.after, after))

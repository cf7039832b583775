"""Replays a history through the daemon's own `decide` and daily advance, on a virtual clock."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import UTC, datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

from daemon.decide import decide_and_apply
from daemon.handlers.intake_step import step_event
from daemon.handlers.new_day import advance_event, midnights
from daemon.handlers.open_agency import open_agency
from daemon.policy import Policy
from daemon.scheduling.intake_search import search_intake
from domain.agency import Agency
from domain.decisions import Decision
from domain.events import Advance, AnyEvent, Event
from domain.state import State
from domain.wall_time import DAY, day_of, instant_of
from simulation.results import SimulationResult
from simulation.tally.replay_tally import Tally


class TimedEvent(NamedTuple):
    """An event, and the instant at which it is decided. That may be later than its own `at`."""

    now: datetime
    event: Event


class History(NamedTuple):
    """What happens to an agency between two instants, in the order in which it is decided."""

    events: list[TimedEvent]
    start: datetime
    end: datetime

    @property
    def days(self) -> int:
        return (self.end - self.start).days

    def with_events(self, events: Iterable[TimedEvent]) -> "History":
        """The same days with other events, which are put in order of time."""
        return self._replace(events=sorted(events, key=lambda timed: timed.now))


class ReplayStep(NamedTuple):
    """An event with its decision, and the seconds that deciding and applying it took."""

    event: AnyEvent
    decision: Decision
    seconds: float


def history_of(
    agency: Agency, events: list[Event], start: datetime | None = None, end: datetime | None = None
) -> History:
    """Give each event its time. The clock never runs backwards, so a late one is decided late.

    By default the history runs from the start of the first event's day to the end of the last's.
    """
    zone = ZoneInfo(agency.timezone)
    if start is None:
        first_instant = next(event.at for event in events if event.at)
        start = _midnight(first_instant, zone, days_later=0)
    now = start
    timed = []
    for event in events:
        now = max(now, event.at or now)
        timed.append(TimedEvent(now, event))
    return History(timed, start, end or _midnight(now, zone, days_later=1))


def _midnight(instant: datetime, zone: ZoneInfo, days_later: int) -> datetime:
    day = day_of(instant.astimezone(zone).date()) + days_later
    return instant_of(day * DAY, zone).astimezone(UTC)


class Replay:
    """Feeds a history to `decide` one event at a time, so that no policy can see the future."""

    def __init__(self, agency: Agency, history: History, policy: Policy) -> None:
        self._history = history
        # With no time limit, only work bounds a search, so every machine decides alike.
        self._policy = replace(policy, time_limit=math.inf)
        self.state: State = open_agency(agency, history.start)

    def decisions(
        self, on_day_end: Callable[[datetime], None] = lambda _: None
    ) -> Iterator[ReplayStep]:
        """Each event and each new day, once its decision is applied. A repeated id is skipped."""
        clock = self._history.start
        seen_ids = set()
        yield from self._with_steps(advance_event(self.state, clock), clock)
        for now, event in self._history.events:
            for midnight in midnights(self.state, clock, now):
                on_day_end(midnight)
                yield from self._begin_day(midnight)
            clock = max(clock, now)
            if event.id not in seen_ids:
                seen_ids.add(event.id)
                yield from self._with_steps(event, clock)
        for midnight in midnights(self.state, clock, self._history.end):
            on_day_end(midnight)
            if midnight < self._history.end:
                yield from self._begin_day(midnight)

    def _begin_day(self, midnight: datetime) -> Iterator[ReplayStep]:
        yield from self._with_steps(advance_event(self.state, midnight), midnight)
        self.state.forget_old_visits()

    def _with_steps(self, event: Event | Advance, now: datetime) -> Iterator[ReplayStep]:
        """No time passes during an intake, so all its steps come before the next event."""
        yield self._decide(event, now)
        while self.state.intake:
            searched = search_intake(self.state, now, self._policy)
            solves = searched.solves
            for findings in searched.steps:
                step = self._decide(step_event(self.state, findings, searched.offers), now)
                all_solves = (*solves, *step.decision.solves)
                yield step._replace(decision=replace(step.decision, solves=all_solves))
                solves = ()

    def _decide(self, event: AnyEvent, now: datetime) -> ReplayStep:
        began = time.perf_counter()
        decision = decide_and_apply(self.state, event, now, self._policy)
        return ReplayStep(event, decision, seconds=time.perf_counter() - began)


def simulate(
    agency: Agency,
    history: History,
    policy: Policy,
    warm_up_days: int = 0,
    on_day: Callable[[], None] = lambda: None,
) -> SimulationResult:
    """Replay one history under one policy, and count what came of it."""
    replay = Replay(agency, history, replace(policy, offers_chains=False))
    tally = Tally(replay.state, warm_up_days)

    def end_day(midnight: datetime) -> None:
        tally.end_day(midnight)
        on_day()

    for step in replay.decisions(end_day):
        tally.note(step.event, step.decision, step.seconds)
    return tally.result(policy.name)

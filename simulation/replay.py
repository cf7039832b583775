"""Replays a history through the daemon's own `decide` and daily advance, on a virtual clock."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import UTC, datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

from daemon.decide import decide
from daemon.handlers.new_day import advance_event, midnights
from daemon.handlers.open_agency import open_agency
from daemon.policy import Policy
from domain.agency import Agency
from domain.decisions import Decision
from domain.events import Advance, Event
from domain.state import State
from domain.wall_time import DAY, day_of, instant_of
from simulation.tally import Figures, Tally


class History(NamedTuple):
    """Events in the order in which they are decided, each with its time, between two instants."""

    events: list[tuple[datetime, Event]]
    start: datetime
    end: datetime


def history_of(
    agency: Agency, events: list[Event], start: datetime | None = None, end: datetime | None = None
) -> History:
    """By default it runs from the start of the first event's day to the end of the last one's."""
    zone = ZoneInfo(agency.timezone)

    def midnight(instant: datetime, days: int) -> datetime:
        return instant_of((day_of(instant.astimezone(zone).date()) + days) * DAY, zone).astimezone(
            UTC
        )

    start = start or midnight(next(event.at for event in events if event.at), 0)
    now, timed = start, []
    for event in events:
        timed.append((now := max(now, event.at or now), event))
    return History(timed, start, end or midnight(now, 1))


class Replay:
    """`decide` gets one event at a time, so no policy can see one that is yet to come."""

    def __init__(self, agency: Agency, history: History, policy: Policy) -> None:
        self._history, self._policy = history, replace(policy, time_limit=math.inf)
        self.state: State = open_agency(agency, history.start)

    def decisions(
        self, on_day_end: Callable[[datetime], None] = lambda _: None
    ) -> Iterator[tuple[Event | Advance, Decision, float]]:
        """Each event with its decision, applied by then, and the seconds that it took."""
        state, clock, seen = self.state, self._history.start, set()
        yield self._decide(advance_event(state, clock), clock)
        for now, event in [*self._history.events, (self._history.end, None)]:
            for midnight in midnights(state, clock, now):
                on_day_end(midnight)
                if event or midnight < now:
                    yield self._decide(advance_event(state, midnight), midnight)
                    state.forget_old_visits()
            clock = max(clock, now)
            if event and event.id not in seen:
                seen.add(event.id)
                yield self._decide(event, clock)

    def _decide(
        self, event: Event | Advance, now: datetime
    ) -> tuple[Event | Advance, Decision, float]:
        began = time.perf_counter()
        decision = decide(self.state, event, now, self._policy)
        self.state.apply(decision.writes)
        return event, decision, time.perf_counter() - began


def simulate(
    agency: Agency,
    history: History,
    policy: Policy,
    warm_up_days: int = 0,
    on_day: Callable[[], None] = lambda: None,
) -> Figures:
    replay = Replay(agency, history, policy)
    tally = Tally(replay.state, warm_up_days)

    def end_day(midnight: datetime) -> None:
        tally.end_day(midnight)
        on_day()

    for event, decision, seconds in replay.decisions(end_day):
        tally.note(event, decision, seconds)
    return tally.figures()

"""The extra shifts worth offering to a caregiver: those that could hold what is left undone."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from domain.periods import Hours
from domain.rostering.shifts import free_parts, is_clear
from domain.wall_time import DAY, Day, Minute, Span

STEP_MINUTES = 30
"""A fitted shift begins and ends on this grid, unless another shift is in the way."""
SHORTEST_MINUTES = 120
LONGER_MINUTES = (240, 480)
"""The lengths of the shifts that are meant for several visits."""
MOST_FITTED_A_DAY = 6
SEVERAL_CALLS = 3


class TimeNeeded(NamedTuple):
    """So many minutes somewhere between `opens` and `closes`. All three include the drives."""

    opens: Minute
    closes: Minute
    minutes: int

    def fits_in(self, shift: Span) -> bool:
        opens, closes = shift
        return min(closes, self.closes) - max(opens, self.opens) >= self.minutes


def candidates_on(
    day: Day, needed: Sequence[TimeNeeded], taken: Sequence[Span], given: Sequence[Hours] | None
) -> list[Span]:
    """The shifts to offer on this day, the most useful first. They meet nothing that is `taken`.

    They have the `given` hours, or where there are none, hours that are fitted to what is `needed`.
    """
    midnight = day * DAY
    needed = [time for time in needed if time.opens < midnight + 2 * DAY and midnight < time.closes]
    if given is None:
        gaps = free_parts((midnight, midnight + 2 * DAY), sorted(taken))
        shifts = {shift for gap in gaps for shift in _fitted_shifts(gap, needed)}
    else:
        shifts = {(midnight + own.start, midnight + own.start + own.length) for own in given}
    ranked = []
    for shift in shifts:
        opens, closes = shift
        length = closes - opens
        is_possible = opens < midnight + DAY and length <= DAY and is_clear(shift, taken)
        if is_possible and (holds := sum(time.fits_in(shift) for time in needed)):
            ranked.append((-holds, length, shift))
    useful = [shift for _, _, shift in sorted(ranked)]
    if given is not None:
        return useful
    most_useful = useful[:MOST_FITTED_A_DAY]
    return list(dict.fromkeys([*most_useful, *_one_for_each_call(useful, needed)]))


def _one_for_each_call(shifts: Sequence[Span], needed: Sequence[TimeNeeded]) -> list[Span]:
    """On a day of several separate calls, the shortest shift for each.

    The shifts that hold the most are then long, and overlap, so that no choice of them holds all.
    """
    calls: list[TimeNeeded] = []
    for time in sorted(needed, key=lambda time: time.closes):
        is_separate = not calls or calls[-1].closes <= time.opens
        if is_separate and any(map(time.fits_in, shifts)):
            calls.append(time)
    if len(calls) < SEVERAL_CALLS:
        return []
    by_length = sorted(shifts, key=lambda shift: shift[1] - shift[0])
    return [next(filter(call.fits_in, by_length)) for call in calls]


def _fitted_shifts(gap: Span, needed: Sequence[TimeNeeded]) -> Iterator[Span]:
    """A short shift at either end of each window, and longer ones at either end of them all."""
    inside = [rounded for time in needed if (rounded := _rounded_within(gap, time))]
    if not inside:
        return
    first = min(time.opens for time in inside)
    last = max(time.closes for time in inside)
    for time in (*inside, *(TimeNeeded(first, last, minutes) for minutes in LONGER_MINUTES)):
        width = time.closes - time.opens
        # A window that is hardly wider than what it must hold is offered whole.
        length = width if width <= time.minutes + STEP_MINUTES else time.minutes
        yield _long_enough(gap, time.opens, length)
        yield _long_enough(gap, time.closes - length, length)


def _rounded_within(gap: Span, time: TimeNeeded) -> TimeNeeded | None:
    """The time needed, rounded outwards to the grid and cut to the gap, if it still fits."""
    gap_opens, gap_closes = gap
    opens = max(gap_opens, time.opens - time.opens % STEP_MINUTES)
    closes = min(gap_closes, _rounded_up(time.closes))
    if closes - opens < time.minutes:
        return None
    return TimeNeeded(opens, closes, _rounded_up(time.minutes))


def _rounded_up(minutes: int) -> int:
    return minutes + -minutes % STEP_MINUTES


def _long_enough(gap: Span, start: Minute, length: int) -> Span:
    """A shift made up to the shortest length: later as far as the gap allows, and then earlier."""
    gap_opens, gap_closes = gap
    closes = min(start + max(length, SHORTEST_MINUTES), gap_closes)
    opens = max(min(start, closes - SHORTEST_MINUTES), gap_opens)
    return opens, closes

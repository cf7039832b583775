"""The extra shifts worth offering to a caregiver: those that could hold what is left undone."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from domain.agency import Hours
from domain.rostering.rosters import Span, between
from domain.wall_time import DAY

STEP, SHORTEST, LONGEST = 30, 120, 480
MOST_A_DAY = 6


class Want(NamedTuple):
    """A window in wall-clock minutes, and the minutes needed in it. Both include the drives."""

    opens: int
    closes: int
    minutes: int


def offers_on(
    day: int, wants: Sequence[Want], taken: Sequence[Span], given: Sequence[Hours] | None
) -> list[Span]:
    """Shifts that begin on this day and meet nothing `taken`: the `given` hours, or fitted ones."""
    midnight = day * DAY
    gaps = between((midnight, midnight + 2 * DAY), sorted(taken))
    spans = (
        {span for gap in gaps for span in _fitted(gap, wants)}
        if given is None
        else {(midnight + h.start, midnight + h.start + h.length) for h in given}
    )
    held = {
        (a, b): sum(min(b, want.closes) - max(a, want.opens) >= want.minutes for want in wants)
        for a, b in spans
        if max(a - midnight, b - a) < DAY
        and all(b <= since or until <= a for since, until in taken)
    }
    useful = sorted(filter(held.get, held), key=lambda s: (-held[s], s[1] - s[0], s))
    return useful[:MOST_A_DAY] if given is None else useful


def _fitted(gap: Span, wants: Sequence[Want]) -> Iterator[Span]:
    """At either end of each window a short shift; and at either end of them all, longer ones."""
    inside = [
        (opens, closes, want.minutes + -want.minutes % STEP)
        for want in wants
        for opens in [max(gap[0], want.opens - want.opens % STEP)]
        for closes in [min(gap[1], want.closes + -want.closes % STEP)]
        if closes - opens >= want.minutes
    ]
    if inside:
        first, last = min(a for a, _, _ in inside), max(b for _, b, _ in inside)
        inside += [(first, last, LONGEST // 2), (first, last, LONGEST)]
    for opens, closes, minutes in inside:
        length = min(
            minutes + STEP if closes - opens <= minutes + STEP else minutes, closes - opens
        )
        for start in (opens, closes - length):
            end = min(start + max(length, SHORTEST), gap[1])
            yield max(min(start, end - SHORTEST), gap[0]), end

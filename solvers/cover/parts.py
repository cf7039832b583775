"""Splits a week's uncovered visits where one model for them all would take too long."""

from collections.abc import Iterator

from domain.visits import Visit
from domain.wall_time import WEEK
from solvers.cover.request import CoverRequest
from solvers.cover.slots import open_slots
from solvers.model.nearby import LARGE_STAFF

PATTERNS_A_SECOND = 250_000
"""For each second of an event's limit. Listing and searching so many takes about 0.15 s."""
FEWEST_PATTERNS = 250_000
MOST_PATTERNS = 2_500_000
MOST_SEATS = 150


def in_parts(request: CoverRequest, time_limit: float) -> Iterator[list[Visit]]:
    """The request's visits, the soonest first. As a rule they make one part."""
    most_patterns = min(max(time_limit * PATTERNS_A_SECOND, FEWEST_PATTERNS), MOST_PATTERNS)
    staff = min(len(request.staff), LARGE_STAFF)
    all_seats = sum(len(visit.open_seats) for visit in request.visits)
    starts_in_a_week = WEEK // request.agency.slot_minutes
    if all_seats <= MOST_SEATS and staff * all_seats * starts_in_a_week <= most_patterns:
        yield list(request.visits)
        return
    part: list[Visit] = []
    patterns = 0
    seats = 0
    for visit in sorted(request.visits, key=lambda visit: (visit.start, visit.id)):
        own_patterns = staff * len(visit.open_seats) * len(open_slots(request, visit))
        patterns += own_patterns
        seats += len(visit.open_seats)
        if part and (patterns > most_patterns or seats > MOST_SEATS):
            yield part
            part = []
            patterns = own_patterns
            seats = len(visit.open_seats)
        part.append(visit)
    yield part

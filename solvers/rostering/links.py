"""Finds the pairs of visits whose starts have to be kept apart."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, reduce
from operator import or_

import numpy as np

from domain.rostering.problem import RosterProblem
from solvers.building import NotBuilt, in_time
from solvers.deadline import Deadline
from solvers.rostering.numbered import Link, NumberedVisit

MOST_LINKS = 2_000_000
"""Only a patient with thousands of visits that may all be at the same time has more."""


def links_of(
    problem: RosterProblem, visits: Sequence[NumberedVisit], deadline: Deadline | None = None
) -> list[Link]:
    """With a `deadline`, raises `NotBuilt` once that passes, or where they are too many to keep."""
    by_patient = defaultdict(list)
    for row, visit in enumerate(visits):
        by_patient[visit.patient].append(row)
    links = list(_named_in_after(problem))
    for patient, own in by_patient.items():
        gap = problem.patients[patient].min_gap_minutes if problem.keeps("visit_gaps") else 0
        for of_one_visit in in_time(_of_one_patient(visits, own, gap), deadline):
            links += of_one_visit
            if deadline and len(links) > MOST_LINKS:
                raise NotBuilt
    return links


def _named_in_after(problem: RosterProblem) -> Iterator[Link]:
    rows = {visit.id: row for row, visit in enumerate(problem.visits)}
    for second, visit in enumerate(problem.visits):
        for after in visit.after:
            first = rows[after.visit]
            if after.min_days is not None and problem.keeps("day_gaps"):
                yield Link(first, second, after=after.min_days, in_days=True)
            if after.least_minutes is None or not problem.keeps("visit_gaps"):
                continue
            minutes = problem.visits[first].minutes
            yield Link(first, second, after=minutes + after.least_minutes)
            if after.max_minutes is not None:
                yield Link(second, first, after=-(minutes + after.max_minutes))


def _of_one_patient(
    visits: Sequence[NumberedVisit], rows: list[int], gap: int
) -> Iterator[list[Link]]:
    """For each of these visits, the later rows that could come too close. Either may be first."""
    rows = [row for row in rows if visits[row].windows]
    if len(rows) < 2:
        return
    soonest = np.array([visits[row].windows[0][0] for row in rows])
    lengths = [visits[row].minutes + gap for row in rows]
    latest_end = np.array([max(last for _, last in visits[row].windows) for row in rows]) + lengths
    origin = int(soonest.min())

    @cache
    def minutes_taken(at: int) -> int:
        """A bit for each minute that the visit, with the gap after it, could take."""
        spans = ((first, last + lengths[at] - first) for first, last in visits[rows[at]].windows)
        return reduce(or_, (((1 << length) - 1) << (first - origin) for first, length in spans))

    for at, first in enumerate(rows):
        near = np.flatnonzero((soonest < latest_end[at]) & (soonest[at] < latest_end))
        yield [
            Link(first, rows[other], after=lengths[at], before=lengths[other])
            for other in near[near > at].tolist()
            if minutes_taken(at) & minutes_taken(other)
        ]

"""Finds the pairs of visits whose starts have to be kept apart."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations

from domain.rostering.problem import RosterProblem
from solvers.rostering.numbered import Link, NumberedVisit


def links_of(problem: RosterProblem, visits: Sequence[NumberedVisit]) -> list[Link]:
    return [*_named_in_after(problem), *_of_one_patient(problem, visits)]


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


def _of_one_patient(problem: RosterProblem, visits: Sequence[NumberedVisit]) -> Iterator[Link]:
    """A patient's visits that could come too close to each other. Either may be the earlier."""
    by_patient = defaultdict(list)
    for row, visit in enumerate(visits):
        by_patient[visit.patient].append(row)
    for patient, own in by_patient.items():
        gap = problem.patients[patient].min_gap_minutes if problem.keeps("visit_gaps") else 0
        for first, second in combinations(own, 2):
            after = visits[first].minutes + gap
            before = visits[second].minutes + gap
            could_clash = any(
                other_soonest < latest + after and soonest < other_latest + before
                for soonest, latest in visits[first].windows
                for other_soonest, other_latest in visits[second].windows
            )
            if could_clash:
                yield Link(first, second, after, before)

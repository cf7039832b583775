"""Says why a problem has no roster at all, not even one that leaves visits out."""

from dataclasses import replace
from itertools import product

from daemon.errors import reason_for
from domain.reasons import Reason
from domain.rostering.problem import RosterProblem
from domain.rostering.rosters import Roster, fixed_timing
from domain.rostering.shifts import shifts_of
from domain.rules.check_roster import RosterChecker
from solvers.deadline import Deadline
from solvers.rostering import solve

MOST_VIOLATIONS_NAMED = 8
SHARE_FOR_ONE_RULE = 1 / 3
LEAST_SECONDS_FOR_ONE_RULE = 0.2
_MENDED_BY_MORE_SHIFTS = ("on_duty", "too_few_hours")


def explain_no_roster(problem: RosterProblem, proved: bool, deadline: Deadline) -> list[Reason]:
    """`proved` says that there is certainly none, and not just that none was found."""
    if not proved:
        return [Reason(code="time_limit", text="no roster was found within the time limit")]
    if reasons := _rules_in_the_way(problem, deadline) or _broken_as_given(problem):
        return reasons
    text = "the regular shifts, the fixed visits and the rules cannot all be kept"
    return [Reason(code="rules", text=text)]


def _rules_in_the_way(problem: RosterProblem, deadline: Deadline) -> list[Reason]:
    """Each rule without which there would be a roster."""
    bare = _with_only_fixed_visits(problem)
    reasons = []
    for rule in problem.rules:
        if deadline.passed:
            break
        without = replace(bare, rules=tuple(other for other in problem.rules if other != rule))
        seconds = max(SHARE_FOR_ONE_RULE * deadline.left, LEAST_SECONDS_FOR_ONE_RULE)
        if solve.has_roster(without, Deadline(seconds)):
            text = f"there would be a roster without the rule {rule}"
            reasons.append(Reason(code=rule, text=text))
    return reasons


def _with_only_fixed_visits(problem: RosterProblem) -> RosterProblem:
    """Any other visit may be left out, and so cannot be the cause."""
    fixed = {visit.id: visit for visit in problem.visits if visit.fixed}
    visits = []
    for visit in fixed.values():
        links = tuple(link for link in visit.after if link.visit in fixed)
        visits.append(replace(visit, after=links, series=None, max_regulars=None))
    return replace(problem, visits=tuple(visits))


def _broken_as_given(problem: RosterProblem) -> list[Reason]:
    """What the regular shifts and the fixed visits break by themselves.

    A fixed visit outside the regular shifts is given the first candidates that hold its ends.
    """
    fixed = {visit.id: timed for visit in problem.visits if (timed := fixed_timing(visit))}
    offered = {caregiver.id: shifts_of(problem, caregiver) for caregiver in problem.caregivers}
    shifts = [shift for own in offered.values() for shift in own if shift.regular]
    minutes = {visit.id: visit.minutes for visit in problem.visits}
    for visit_id, timed in fixed.items():
        last_minute = timed.start + minutes[visit_id] - 1
        for caregiver_id, moment in product(timed.team, (timed.start, last_minute)):
            holding = [shift for shift in offered[caregiver_id] if shift.is_running_at(moment)]
            if holding and set(holding).isdisjoint(shifts):
                shifts.append(holding[0])
    violations = RosterChecker(problem).check(Roster(tuple(shifts), fixed))
    lasting = [
        violation for violation in violations if violation.code not in _MENDED_BY_MORE_SHIFTS
    ]
    return [reason_for(violation) for violation in lasting[:MOST_VIOLATIONS_NAMED]]

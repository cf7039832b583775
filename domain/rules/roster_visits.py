"""The rules on a roster's visits, one function each."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

from domain.rostering.problem import RosterCaregiver, RosterPatient, RosterProblem, RosterVisit
from domain.rostering.rosters import CoveredVisit, Roster, TimedVisit, fixed_timing
from domain.violations import Violation
from domain.wall_time import DAY


def full_team(covered: CoveredVisit) -> Violation | None:
    visit, timed = covered
    if len(timed.team) == len(set(timed.team)) == visit.seats:
        return None
    return _about(visit, "team_size", f"needs {visit.seats} different caregiver(s)")


def suitable_team(
    problem: RosterProblem,
    patient: RosterPatient,
    covered: CoveredVisit,
    staff: Mapping[str, RosterCaregiver],
) -> Iterator[Violation]:
    visit, timed = covered
    for seat, caregiver_id in enumerate(timed.team):
        demands = visit.demands(patient, seat)
        if demands.missing_skills(staff[caregiver_id]):
            yield _about(visit, "missing_skill", f"{caregiver_id} lacks a skill")
        if unmet := demands.unmet_requirements(staff[caregiver_id]):
            text = f"{caregiver_id} does not meet the requirement: {', '.join(unmet)}"
            yield _about(visit, "requirement", text)
        if caregiver_id in patient.excluded_caregivers and problem.keeps("compatibility"):
            yield _about(visit, "compatibility", f"{caregiver_id} is excluded")


def allowed_start(problem: RosterProblem, covered: CoveredVisit) -> Iterator[Violation]:
    """A visit lies inside a window and starts on the grid, unless it is fixed."""
    visit, timed = covered
    if visit.fixed:
        return
    end = timed.start + visit.minutes
    spans = (window.span for window in visit.windows)
    if not any(opens <= timed.start and end <= closes for opens, closes in spans):
        yield _about(visit, "window", "is outside its windows")
    if timed.start % problem.slot_minutes:
        text = f"does not start on the {problem.slot_minutes} minute grid"
        yield _about(visit, "slot_grid", text)


def far_enough_apart(
    problem: RosterProblem, patient: RosterPatient, visits: Sequence[CoveredVisit]
) -> Iterator[Violation]:
    """A patient has one visit at a time, and their least gap between two."""
    least_gap = patient.min_gap_minutes if problem.keeps("visit_gaps") else 0
    in_order = sorted(visits, key=lambda covered: covered.timed.start)
    for earlier, later in combinations(in_order, 2):
        gap = later.timed.start - (earlier.timed.start + earlier.visit.minutes)
        if gap < least_gap:
            code = "patient_gap" if gap < 0 else "visit_gaps"
            yield _about(later.visit, code, f"comes too soon after {earlier.visit.id}")


def continuity(
    problem: RosterProblem,
    patient: RosterPatient,
    visits: Sequence[CoveredVisit],
    staff: Mapping[str, RosterCaregiver],
) -> Iterator[Violation]:
    """A patient sees no more caregivers than their caps allow, in all and of each grade."""
    if not problem.keeps("continuity"):
        return
    seen = {caregiver_id for covered in visits for caregiver_id in covered.timed.team}
    seen_by_grade = Counter(staff[caregiver_id].grade for caregiver_id in seen)
    grade_caps = patient.max_per_grade or {}
    over_in_a_grade = any(seen_by_grade[grade] > most for grade, most in grade_caps.items())
    over_in_all = patient.max_caregivers is not None and len(seen) > patient.max_caregivers
    if over_in_a_grade or over_in_all:
        text = f"{patient.id}: sees too many caregivers"
        yield Violation(code="continuity", text=text, patient=patient.id)


def stays_fixed(visit: RosterVisit, roster: Roster) -> Iterator[Violation]:
    if visit.fixed and roster.visits.get(visit.id) != fixed_timing(visit):
        yield _about(visit, "moved", "is fixed, and must stay as it is")


def links_kept(
    problem: RosterProblem, visit: RosterVisit, roster: Roster, visits: Mapping[str, RosterVisit]
) -> Iterator[Violation]:
    """Each entry of a visit's `after` binds only where both visits are covered."""
    later = roster.visits.get(visit.id)
    for link in visit.after:
        earlier = roster.visits.get(link.visit)
        if earlier is None or later is None:
            continue
        days = later.start // DAY - earlier.start // DAY
        if problem.keeps("day_gaps") and link.min_days is not None and days < link.min_days:
            yield _about(visit, "day_gaps", f"is not {link.min_days} day(s) after {link.visit}")
        gap = later.start - (earlier.start + visits[link.visit].minutes)
        if link.least_minutes is None or not problem.keeps("visit_gaps"):
            continue
        if gap < link.least_minutes:
            yield _about(visit, "visit_gaps", f"is not {link.least_minutes} min after {link.visit}")
        if link.max_minutes is not None and gap > link.max_minutes:
            yield _about(
                visit, "visit_gaps", f"is more than {link.max_minutes} min after {link.visit}"
            )


def series_alike(problem: RosterProblem, roster: Roster) -> Iterator[Violation]:
    """The visits of a series have one team and one time of day, or are all left out.

    Those of a shared series may have several teams, out of few enough caregivers.
    """
    first_of_series: dict[str, TimedVisit | None] = {}
    regulars = defaultdict[str, set[str]](set)
    for visit in problem.visits:
        if not visit.series:
            continue
        within_day = None
        if timed := roster.visits.get(visit.id):
            within_day = TimedVisit(timed.start % DAY, timed.team if visit.regulars == 1 else ())
            regulars[visit.series].update(timed.team)
        most = visit.regulars * visit.seats
        if first_of_series.setdefault(visit.series, within_day) != within_day:
            yield _about(visit, "series", "differs from the rest of its series")
        elif len(regulars[visit.series]) > most:
            yield _about(visit, "series", f"its series has more than {most} caregivers")


def _about(visit: RosterVisit, code: str, text: str) -> Violation:
    return Violation(
        code=code, text=f"{visit.id}: {text}", patient=visit.patient, visits=(visit.id,)
    )

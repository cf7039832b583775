"""The rules of a patient's care, one function each."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import pairwise

from domain.agency import Assignment, Caregiver, Need, Patient, Team
from domain.violations import Stop, Violation, day_text, visit_ids, when
from domain.wall_time import DAY


def _violation(
    code: str,
    text: str,
    patient: Patient,
    need: str | None,
    *stops: Stop,
    caregiver: str | None = None,
    excess: int = 1,
) -> Violation:
    subject = f"{patient.id} ({need})" if need else patient.id
    return Violation(
        code=code,
        text=f"{subject}, {when(stops[0].start)}: {text}" if stops else f"{subject}: {text}",
        caregiver=caregiver,
        patient=patient.id,
        need=need,
        day=day_text(stops[0].start // DAY) if stops else None,
        excess=excess,
        visits=visit_ids(stops),
    )


def right_team(
    patient: Patient, need: Need, team: Team, staff: Mapping[str, Caregiver], *stops: Stop
) -> Iterator[Violation]:
    named = [caregiver for caregiver in team if caregiver]
    if len(team) != need.caregivers_needed or len(set(named)) != len(named):
        text = f"needs {need.caregivers_needed} caregiver(s), not {len(set(team))}"
        yield _violation("team_size", text, patient, need.id, *stops)
    for seat, name in enumerate(team):
        if name is None:
            continue
        if lacking := need.seat_skills(seat) - set(staff[name].skills):
            text = f"{name} lacks the skill {', '.join(sorted(lacking))}"
            yield _violation("missing_skill", text, patient, need.id, *stops, caregiver=name)
        if name in patient.excluded_caregivers:
            yield _violation(
                "excluded", f"{name} is excluded", patient, need.id, *stops, caregiver=name
            )


def inside_a_window(
    patient: Patient, need: Need, stop: Stop, own_window: tuple[int, int] | None = None
) -> Iterator[Violation]:
    today = stop.start // DAY
    windows = [
        (day * DAY + window.start, day * DAY + window.start + window.length)
        for window in need.windows
        for day in (today - 1, today)
        if day % 7 in window.days
    ]
    if not any(
        a <= stop.start and stop.end <= b for a, b in ([own_window] if own_window else windows)
    ):
        yield _violation("window", "the visit is outside its window", patient, need.id, stop)


def right_frequency(patient: Patient, need: Need, assignment: Assignment) -> Iterator[Violation]:
    if len(assignment.days) != need.days_a_week:
        text = f"has {len(assignment.days)} visits a week and needs {need.days_a_week}"
        yield _violation("frequency", text, patient, need.id)


def rest_days(patient: Patient, need: Need, stops: Sequence[Stop]) -> Iterator[Violation]:
    """`stops` are this need's, in order. Two on one day break the rule too."""
    for earlier, later in pairwise(stops):
        if later.start // DAY - earlier.start // DAY <= need.min_rest_days:
            text = (
                f"comes too soon after {when(earlier.start)}: visits fall on different days, "
                f"with {need.min_rest_days} free between them"
            )
            yield _violation("rest_days", text, patient, need.id, later, earlier)


def visits_apart(patient: Patient, stops: Sequence[Stop]) -> Iterator[Violation]:
    """`stops` are all of the patient's, in order. They never overlap; needs keep their gap."""
    for index, earlier in enumerate(stops):
        for position in range(index + 1, len(stops)):
            later = stops[position]
            gap = later.start - earlier.end
            if gap >= patient.min_gap_minutes:
                break
            if gap < 0 or earlier.need != later.need:
                text = f"is too close to the {earlier.need} visit at {when(earlier.start)}"
                short = patient.min_gap_minutes - gap
                yield _violation(
                    "patient_gap", text, patient, later.need, later, earlier, excess=short
                )


def few_caregivers(patient: Patient, seen: set[str], *stops: Stop) -> Iterator[Violation]:
    if patient.max_caregivers and (over := len(seen) - patient.max_caregivers) > 0:
        text = (
            f"{patient.id}: sees {len(seen)} caregivers, over the cap of {patient.max_caregivers}"
        )
        yield Violation(
            code="continuity", text=text, patient=patient.id, excess=over, visits=visit_ids(stops)
        )


def all_needs_or_none(patient: Patient) -> Iterator[Violation]:
    if any(need.assignments for need in patient.needs):
        for need in patient.needs:
            if not need.assignments:
                yield _violation(
                    "unmet_need", "has no assignment, though other needs do", patient, need.id
                )


def still_employed(
    patient: Patient,
    need: Need,
    assignment: Assignment,
    staff: Mapping[str, Caregiver],
    since: date,
) -> Iterator[Violation]:
    first, last = max(assignment.first_day or since, since), assignment.last_day or date.max
    for name in filter(None, assignment.caregivers):
        if not (staff[name].employed_on(first) and staff[name].employed_on(last)):
            text = f"{name} is not employed for all of this assignment"
            yield _violation("not_employed", text, patient, need.id, caregiver=name)


def new_assignment(
    patient: Patient,
    need: Need,
    assignment: Assignment,
    staff: Mapping[str, Caregiver],
    slot_minutes: int,
    known: set[str],
) -> Iterator[Violation]:
    """What binds only a new assignment. `known` already look after this patient."""
    if assignment.start % slot_minutes:
        text = f"does not start on the {slot_minutes} minute grid"
        yield _violation("slot_grid", text, patient, need.id)
    for name in filter(None, assignment.caregivers):
        if not staff[name].accepts_new and name not in known:
            text = f"{name} takes no new patients"
            yield _violation("not_accepting", text, patient, need.id, caregiver=name)

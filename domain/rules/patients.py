"""The rules of a patient's care, one function each."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from domain.caregivers import Caregiver
from domain.needs import Need, Team
from domain.patients import Patient
from domain.standing_week import Booking
from domain.violations import Stop, Violation, day_text, visit_ids, when
from domain.wall_time import DAY, Span

Staff = Mapping[str, Caregiver]


class _Report(NamedTuple):
    """Whom a violation is about. The first of `stops` is the visit most affected."""

    patient_id: str
    need_id: str
    stops: Sequence[Stop] = ()

    def of(self, code: str, text: str, caregiver: str | None = None, excess: int = 1) -> Violation:
        subject = f"{self.patient_id} ({self.need_id})"
        day = None
        if self.stops:
            subject += f", {when(self.stops[0].start)}"
            day = day_text(self.stops[0].start // DAY)
        return Violation(
            code=code,
            text=f"{subject}: {text}",
            caregiver=caregiver,
            patient=self.patient_id,
            need=self.need_id,
            day=day,
            excess=excess,
            visits=visit_ids(self.stops),
        )


def right_team(
    patient: Patient, need: Need, team: Team, skills: Mapping[str, Collection[str]], *stops: Stop
) -> Iterator[Violation]:
    """There is one caregiver for each seat, who has its skills and is not excluded.

    `skills` has those that each of the team has at the time in question.
    """
    report = _Report(patient.id, need.id, stops)
    members = [caregiver_id for caregiver_id in team if caregiver_id]
    someone_twice = len(set(members)) != len(members)
    if len(team) != need.caregivers_needed or someone_twice:
        text = f"needs {need.caregivers_needed} caregiver(s), not {len(set(team))}"
        yield report.of("team_size", text)
    for seat, caregiver_id in enumerate(team):
        if caregiver_id is None:
            continue
        if lacking := need.seat_skills(seat).difference(skills[caregiver_id]):
            text = f"{caregiver_id} lacks the skill {', '.join(sorted(lacking))}"
            yield report.of("missing_skill", text, caregiver_id)
        if caregiver_id in patient.excluded_caregivers:
            yield report.of("excluded", f"{caregiver_id} is excluded", caregiver_id)


def inside_a_window(need: Need, stop: Stop, own_window: Span | None = None) -> Iterator[Violation]:
    """An urgent visit has its `own_window`, in place of the need's."""
    windows = [own_window] if own_window else _windows_around(need, stop)
    if not any(opens <= stop.start and stop.end <= closes for opens, closes in windows):
        report = _Report(stop.patient, need.id, [stop])
        yield report.of("window", "the visit is outside its window")


def _windows_around(need: Need, stop: Stop) -> list[Span]:
    """Those that open on the visit's day, or on its eve and may run past midnight."""
    today = stop.start // DAY
    return [
        window.span_on(day)
        for window in need.windows
        for day in (today - 1, today)
        if day % 7 in window.days
    ]


def right_frequency(booking: Booking) -> Iterator[Violation]:
    given = len(booking.assignment.days)
    needed = booking.need.days_a_week
    if given != needed:
        report = _Report(booking.patient.id, booking.need.id)
        yield report.of("frequency", f"has {given} visits a week and needs {needed}")


def rest_days(need: Need, stops: Sequence[Stop], by_night: bool = False) -> Iterator[Violation]:
    """`stops` are this need's, in order. Two on one day break the rule too.

    With `by_night`, a visit after midnight counts for the evening on which its window opened.
    """
    for earlier, later in pairwise(stops):
        if by_night:
            days_apart = need.care_day(later.start) - need.care_day(earlier.start)
        else:
            days_apart = later.start // DAY - earlier.start // DAY
        if days_apart <= need.min_rest_days:
            text = (
                f"comes too soon after {when(earlier.start)}: visits fall on different days, "
                f"with {need.min_rest_days} free between them"
            )
            yield _Report(later.patient, need.id, [later, earlier]).of("rest_days", text)


def visits_apart(patient: Patient, stops: Sequence[Stop]) -> Iterator[Violation]:
    """A patient's visits never overlap, and those for different needs keep their gap.

    `stops` are all of the patient's, in order.
    """
    for index, earlier in enumerate(stops):
        for position in range(index + 1, len(stops)):
            later = stops[position]
            gap = later.start - earlier.end
            if gap >= patient.min_gap_minutes:
                break
            if gap < 0 or earlier.need != later.need:
                report = _Report(patient.id, later.need, [later, earlier])
                text = f"is too close to the {earlier.need} visit at {when(earlier.start)}"
                yield report.of("patient_gap", text, excess=patient.min_gap_minutes - gap)


def few_caregivers(patient: Patient, seen: Collection[str], *stops: Stop) -> Iterator[Violation]:
    """The patient sees no more different caregivers than their cap."""
    cap = patient.max_caregivers
    if cap and len(seen) > cap:
        yield Violation(
            code="continuity",
            text=f"{patient.id}: sees {len(seen)} caregivers, over the cap of {cap}",
            patient=patient.id,
            excess=len(seen) - cap,
            visits=visit_ids(stops),
        )


def all_needs_or_none(patient: Patient) -> Iterator[Violation]:
    if not patient.has_assignments:
        return
    for need in patient.needs:
        if not need.assignments:
            report = _Report(patient.id, need.id)
            yield report.of("unmet_need", "has no assignment, though other needs do")


def still_employed(booking: Booking, staff: Staff, since: date) -> Iterator[Violation]:
    """The team works for the agency for as long as the assignment holds, from `since` on."""
    assignment = booking.assignment
    first_day = max(assignment.first_day or since, since)
    last_day = assignment.last_day or date.max
    for caregiver_id in filter(None, assignment.caregivers):
        caregiver = staff[caregiver_id]
        if not (caregiver.employed_on(first_day) and caregiver.employed_on(last_day)):
            text = f"{caregiver_id} is not employed for all of this assignment"
            report = _Report(booking.patient.id, booking.need.id)
            yield report.of("not_employed", text, caregiver_id)


def on_the_grid(booking: Booking, slot_minutes: int) -> Iterator[Violation]:
    """This binds only a new assignment."""
    if booking.assignment.start % slot_minutes:
        report = _Report(booking.patient.id, booking.need.id)
        yield report.of("slot_grid", f"does not start on the {slot_minutes} minute grid")


def accepting_new_patients(
    booking: Booking, staff: Staff, known: Collection[str]
) -> Iterator[Violation]:
    """This binds only a new assignment. Those in `known` already look after this patient."""
    for caregiver_id in filter(None, booking.assignment.caregivers):
        caregiver = staff[caregiver_id].on(booking.assignment.first_day or date.min)
        if not caregiver.accepts_new and caregiver_id not in known:
            report = _Report(booking.patient.id, booking.need.id)
            yield report.of("not_accepting", f"{caregiver_id} takes no new patients", caregiver_id)

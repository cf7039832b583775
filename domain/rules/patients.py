"""The rules of a patient's care, one function each."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from domain.caregivers import Caregiver
from domain.cycles import WEEKLY, Cycle
from domain.matching import demands_of
from domain.needs import Need, Stint, Team
from domain.patients import Patient
from domain.standing_week import Booking
from domain.stints import has_right_count, visits_by_week
from domain.violations import Stop, Violation, day_text, standing_week_of, visit_ids, when
from domain.wall_time import DAY, Day, Span

Staff = Mapping[str, Caregiver]


class _Report(NamedTuple):
    """Whom a violation is about. The first of `stops` is the visit most affected."""

    patient_id: str
    need_id: str
    stops: Sequence[Stop] = ()
    cycle: Cycle = WEEKLY

    def of(self, code: str, text: str, caregiver: str | None = None, excess: int = 1) -> Violation:
        subject = f"{self.patient_id} ({self.need_id})"
        day = None
        week = None
        if self.stops:
            subject += f", {when(self.stops[0].start, self.cycle)}"
            day = day_text(self.stops[0].start // DAY)
            week = standing_week_of(self.stops[0].start // DAY, self.cycle)
        return Violation(
            code=code,
            text=f"{subject}: {text}",
            caregiver=caregiver,
            patient=self.patient_id,
            need=self.need_id,
            day=day,
            week=week,
            excess=excess,
            visits=visit_ids(self.stops),
        )


def right_team(
    patient: Patient, need: Need, team: Team, terms: Mapping[str, Sequence[Caregiver]], *stops: Stop
) -> Iterator[Violation]:
    """There is one caregiver for each seat, who meets its demands and is not excluded.

    `terms` has each of the team, under all the terms that hold at the time in question.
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
        demands = demands_of(patient, need, seat)
        own_terms = terms[caregiver_id]
        if lacking := {skill for own in own_terms for skill in demands.missing_skills(own)}:
            text = f"{caregiver_id} lacks the skill {', '.join(sorted(lacking))}"
            yield report.of("missing_skill", text, caregiver_id)
        if unmet := {wish for own in own_terms for wish in demands.unmet_requirements(own)}:
            text = f"{caregiver_id} does not meet the requirement: {', '.join(sorted(unmet))}"
            yield report.of("requirement", text, caregiver_id)
        if caregiver_id in patient.excluded_caregivers:
            yield report.of("excluded", f"{caregiver_id} is excluded", caregiver_id)


def inside_a_window(
    need: Need, stop: Stop, cycle: Cycle, own_window: Span | None = None
) -> Iterator[Violation]:
    """An urgent visit has its `own_window`, in place of the need's."""
    windows = [own_window] if own_window else _windows_around(need, stop, cycle)
    if not any(opens <= stop.start and stop.end <= closes for opens, closes in windows):
        report = _Report(stop.patient, need.id, [stop], cycle)
        yield report.of("window", "the visit is outside its window")


def _windows_around(need: Need, stop: Stop, cycle: Cycle) -> list[Span]:
    """Those that open on the visit's day, or on its eve and may run past midnight."""
    today = stop.start // DAY
    return [
        window.span_on(day)
        for window in need.windows
        for day in (today - 1, today)
        if cycle.includes(window, day)
    ]


def holidays_kept(need: Need, stop: Stop, holidays: Collection[Day]) -> Iterator[Violation]:
    """Only an essential need is visited on a public holiday, or in the night that begins on it."""
    day = need.care_day(stop.start)
    if day in holidays and not need.essential:
        text = f"{day_text(day)} is a public holiday, and the need is not essential"
        yield _Report(stop.patient, need.id, [stop]).of("holiday", text)


def right_frequency(
    patient: Patient, need: Need, stint: Stint, cycle: Cycle
) -> Iterator[Violation]:
    if has_right_count(need, stint, cycle):
        return
    given = ", ".join(map(str, visits_by_week(need, stint, cycle)))
    text = f"has {given} visits a week and needs {need.days_a_week}"
    if (need.every_weeks or 1) > 1:
        text += f" in one week out of {need.every_weeks}"
    yield _Report(patient.id, need.id).of("frequency", text)


def rest_days(
    need: Need, stops: Sequence[Stop], cycle: Cycle, by_night: bool = False
) -> Iterator[Violation]:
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
                f"comes too soon after {when(earlier.start, cycle)}: "
                f"visits fall on different days, with {need.min_rest_days} free between them"
            )
            yield _Report(later.patient, need.id, [later, earlier], cycle).of("rest_days", text)


def visits_apart(patient: Patient, stops: Sequence[Stop], cycle: Cycle) -> Iterator[Violation]:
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
                report = _Report(patient.id, later.need, [later, earlier], cycle)
                text = f"is too close to the {earlier.need} visit at {when(earlier.start, cycle)}"
                yield report.of("patient_gap", text, excess=patient.min_gap_minutes - gap)


def links_kept(patient: Patient, stops: Sequence[Stop], cycle: Cycle) -> Iterator[Violation]:
    """On a day that has both, a visit starts as long after the one that it follows as it must.

    `stops` are the patient's regular ones. An urgent visit follows none, and none follows it.
    """
    for need in patient.needs:
        link = need.after
        leader = patient.need(link.need) if link else None
        if link is None or leader is None:
            continue
        leading = {leader.care_day(own.start): own for own in stops if own.need == leader.id}
        for stop in (own for own in stops if own.need == need.id):
            earlier = leading.get(need.care_day(stop.start))
            if earlier is None:
                continue
            gap = stop.start - earlier.end
            too_late = 0 if link.max_minutes is None else gap - link.max_minutes
            excess = max(link.min_minutes - gap, too_late)
            if excess > 0:
                wanted = (
                    f"at most {link.max_minutes}"
                    if too_late > 0
                    else f"at least {link.min_minutes}"
                )
                text = f"starts {gap} min after the {leader.id} visit ends, and needs {wanted}"
                report = _Report(patient.id, need.id, [stop, earlier], cycle)
                yield report.of("link", text, excess=excess)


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

"""Dated visits, and the decisions that change them."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from itertools import groupby

from domain.cycles import Cycle
from domain.documents.responses.decisions import ChangeResponse, DecisionResponse
from domain.documents.responses.people import Directory
from domain.documents.responses.visits import VisitResponse
from domain.wall_time import day_of
from homeround.cli.render.terminal import one_line, print_reasons, print_table, say

LONG_DATE = "%A %d %B %Y"
SHORT_DATE = "%a %d %b"


def print_visits(
    visits: Sequence[VisitResponse],
    people: Directory,
    first_day: date,
    last_day: date,
    cycle: Cycle,
) -> None:
    """A table for each day, by caregiver. `visits` are in order of their start."""
    if not visits:
        until = "" if last_day == first_day else f" to {last_day:{LONG_DATE}}"
        say(f"No visits on {first_day:{LONG_DATE}}{until}")
    caregiver_names = {each.id: one_line(each.name or each.id) for each in people.caregivers}
    patient_names = {each.id: one_line(each.name or each.id) for each in people.patients}

    def row(visit: VisitResponse) -> list[str]:
        team = " and ".join(caregiver_names[caregiver_id] for caregiver_id in visit.caregivers)
        return [
            team or "(nobody)",
            f"{visit.start:%H:%M}-{visit.end:%H:%M}",
            patient_names.get(visit.patient, visit.patient),
            visit.need,
            "UNCOVERED" if visit.status == "uncovered" else visit.status,
        ]

    for day, days_visits in groupby(visits, key=lambda visit: visit.start.date()):
        week = f", week {cycle.week_of(day_of(day))} of {cycle.weeks}" if cycle.weeks > 1 else ""
        say(f"{day:{LONG_DATE}}{week}", "bold")
        rows = sorted(map(row, days_visits))
        print_table(["Caregiver", "Time", "Patient", "Need", "Status"], rows)
        say()


def print_decision(decision: DecisionResponse) -> None:
    """Repeating visits are summed up by patient; cover is told visit by visit."""
    for patient_id, visits in _visits_by_patient(decision, "cancelled").items():
        since = f"{visits[0].start:{SHORT_DATE}}"
        say(f"  {patient_id}: {len(visits)} visits are cancelled, from {since}.")
    origin = "" if decision.outcome == "accepted" else " comes off the waiting list and"
    for patient_id, visits in _visits_by_patient(decision, "booked").items():
        say(f"  {patient_id}{origin} is booked {_booking_text(visits)}.")
    for change in decision.changes:
        if change.change not in ("booked", "cancelled"):
            say(f"  {_cover_text(change)}")
    if decision.outcome == "waitlisted":
        say("  Put on the waiting list:")
    elif decision.outcome == "rejected":
        say("  Rejected:")
    print_reasons(decision.reasons, indent=4)


def _visits_by_patient(decision: DecisionResponse, kind: str) -> dict[str, list[VisitResponse]]:
    visits = defaultdict(list)
    for change in decision.changes:
        if change.change == kind:
            visits[change.visit.patient].append(change.visit)
    return visits


def _booking_text(visits: Sequence[VisitResponse]) -> str:
    day_names = {visit.start.weekday(): f"{visit.start:%a}" for visit in visits}
    days = ", ".join(day_names[weekday] for weekday in sorted(day_names))
    team = " and ".join(visits[-1].caregivers)
    first = visits[0].start
    return f"with {team} on {days} at {first:%H:%M}, from {first:{SHORT_DATE}}"


def _cover_text(change: ChangeResponse) -> str:
    visit = change.visit
    old_start = change.was.start if change.was else visit.start
    subject = f"{visit.patient}, {old_start:%a %H:%M}"
    if visit.status == "uncovered":
        return f"{subject}: nobody can go."
    when = "at the same time" if visit.start == old_start else f"on {visit.start:%a at %H:%M}"
    return f"{subject}: {' and '.join(visit.caregivers)} goes, {when}."

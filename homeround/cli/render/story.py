"""Tells a decision as the demonstration does: who shares a new patient's weeks, and who covers."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta

from domain.documents.responses.decisions import ChangeResponse, DecisionResponse
from domain.documents.responses.visits import VisitResponse
from domain.wall_time import WEEKDAYS
from homeround.cli.render.terminal import print_reasons, print_table, say

SHORT_DATE = "%a %d %b"
WEEKS_SHOWN = 2


def tell_decision(decision: DecisionResponse) -> None:
    """Repeating visits are summed up by patient; cover is told visit by visit."""
    for patient_id, visits in _visits_by_patient(decision, "cancelled").items():
        since = f"{visits[0].start:{SHORT_DATE}}"
        say(f"  {patient_id}: {len(visits)} visits are cancelled, from {since}.")
    origin = "" if decision.outcome == "accepted" else " comes off the waiting list and"
    for patient_id, visits in _visits_by_patient(decision, "booked").items():
        faces = ", ".join(sorted({member for visit in visits for member in visit.caregivers}))
        say(f"  {patient_id}{origin} is booked with {faces}, from {visits[0].start:{SHORT_DATE}}:")
        _print_first_weeks(visits)
    for change in decision.changes:
        if change.change not in ("booked", "cancelled"):
            say(f"  {_cover_text(change)}")
    if decision.outcome == "waitlisted":
        say("  Put on the waiting list:")
    elif decision.outcome == "rejected":
        say("  Rejected:")
    print_reasons(decision.reasons, indent=4)


def _visits_by_patient(decision: DecisionResponse, kind: str) -> dict[str, list[VisitResponse]]:
    """Each patient's are in order of their start."""
    visits = defaultdict(list)
    for change in sorted(decision.changes, key=lambda change: change.visit.start):
        if change.change == kind:
            visits[change.visit.patient].append(change.visit)
    return visits


def _print_first_weeks(visits: Sequence[VisitResponse]) -> None:
    """A row for each call in each week, which says who goes on each day."""
    too_late = _monday_of(visits[0]) + timedelta(weeks=WEEKS_SHOWN)
    teams = defaultdict[tuple[str, str], list[str]](lambda: [""] * len(WEEKDAYS))
    for visit in visits:
        monday = _monday_of(visit)
        if monday < too_late:
            row = teams[f"  {monday:%d %b}", f"{visit.start:%H:%M} {visit.need}"]
            row[visit.start.weekday()] = "+".join(visit.caregivers)
    headers = ["  Week of", "Call", *(weekday.title() for weekday in WEEKDAYS)]
    print_table(headers, [[*labels, *row] for labels, row in teams.items()])


def _monday_of(visit: VisitResponse) -> date:
    return visit.start.date() - timedelta(days=visit.start.weekday())


def _cover_text(change: ChangeResponse) -> str:
    visit = change.visit
    old_start = change.was.start if change.was else visit.start
    subject = f"{visit.patient}, {old_start:%a %H:%M}"
    if visit.status == "uncovered":
        return f"{subject}: nobody can go."
    when = "at the same time" if visit.start == old_start else f"on {visit.start:%a at %H:%M}"
    verb = "goes" if len(visit.caregivers) == 1 else "go"
    return f"{subject}: {' and '.join(visit.caregivers)} {verb}, {when}."

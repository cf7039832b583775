"""Dated visits, day by day."""

from collections.abc import Sequence
from datetime import date
from itertools import groupby

from domain.cycles import Cycle
from domain.documents.responses.people import Directory
from domain.documents.responses.visits import VisitResponse
from domain.wall_time import day_of
from homeround.cli.render.terminal import one_line, print_table, say

LONG_DATE = "%A %d %B %Y"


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

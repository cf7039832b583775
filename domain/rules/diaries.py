"""Applies a caregiver's rules to their dated visits."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from domain.agendas import END_OF_TIME
from domain.caregivers import Caregiver
from domain.cycles import Cycle
from domain.rules import caregivers
from domain.rules.sound_weeks import is_plainly_sound
from domain.rules.timeline import Finding, Findings, Timeline
from domain.rules.workdays import workdays
from domain.travel import Roads
from domain.violations import Stop, Violation
from domain.visits import Absence, Visit
from domain.wall_time import DAY, Minute, day_of


class Diary(NamedTuple):
    """All that the rules read about one caregiver. Later changes to the state do not alter it."""

    caregiver: Caregiver
    visits: Sequence[Visit]
    """Those that the caregiver makes or was meant to make, in order."""
    absences: Sequence[Absence]
    roads: Roads
    first_weekday: int
    cycle: Cycle


def diary_violations(diary: Diary, now: Minute) -> list[Violation]:
    """The rules that the caregiver's visits after `now` break."""
    caregiver_id = diary.caregiver.id
    visits = [visit for visit in diary.visits if caregiver_id in visit.team]
    findings = _findings(diary, visits)
    findings += _not_absent(diary, visits)
    findings += _employed(diary, visits)
    return [finding.violation for finding in findings if finding.minute > now]


def violations_as_promised(diary: Diary, now: Minute) -> list[Violation]:
    """The rules that those days would break with no absence, cover or move."""
    promised = [
        visit if visit.start == visit.usual_start else replace(visit, start=visit.usual_start)
        for visit in diary.visits
        if diary.caregiver.id in visit.usual_team
    ]
    return [finding.violation for finding in _findings(diary, promised) if finding.minute > now]


def stop_of(visit: Visit) -> Stop:
    start = visit.start
    return Stop(start, start + visit.minutes, visit.place, visit.patient, visit.need, visit.id)


def _findings(diary: Diary, visits: list[Visit]) -> list[Finding]:
    outlines = ((visit.start, visit.minutes, visit.place) for visit in visits)
    if is_plainly_sound(outlines, diary.caregiver, diary.roads, diary.first_weekday, diary.cycle):
        return []
    stops = [stop_of(visit) for visit in visits]
    findings: list[Finding] = []
    for terms, since, until in _terms_over_time(diary.caregiver):
        days = workdays(terms, stops, diary.roads, diary.cycle)
        line = Timeline(terms, days, diary.roads, diary.first_weekday, diary.cycle)
        for rule in caregivers.RULES:
            findings += (found for found in rule(line) if since <= found.minute < until)
    return findings


def _terms_over_time(caregiver: Caregiver) -> Iterator[tuple[Caregiver, Minute, Minute]]:
    """Each of the caregiver's terms, and the stretch of time that it judges.

    All of them see every day with the shifts that it really has.
    """
    if not caregiver.pending_changes:
        yield caregiver, 0, END_OF_TIME
        return
    days = [date.min, *caregiver.change_days]
    edges = [*(day_of(day) * DAY for day in days), END_OF_TIME]
    for day, (since, until) in zip(days, pairwise(edges), strict=True):
        terms = caregiver.on(day)
        with_all_shifts = replace(
            terms, shifts=caregiver.shifts, pending_changes=caregiver.pending_changes
        )
        yield with_all_shifts, since, until


def _not_absent(diary: Diary, visits: list[Visit]) -> Findings:
    for absence in diary.absences:
        for visit in visits:
            if visit.start < absence.end and absence.overlaps(visit):
                yield _at_visit(diary, "absent", "the caregiver is absent", visit)


def _employed(diary: Diary, visits: list[Visit]) -> Findings:
    caregiver = diary.caregiver
    if caregiver.first_day is None and caregiver.last_day is None:
        return
    for visit in visits:
        if not caregiver.employed_on(visit.date):
            yield _at_visit(diary, "not_employed", "the caregiver is not employed that day", visit)


def _at_visit(diary: Diary, code: str, text: str, visit: Visit) -> Finding:
    line = Timeline(diary.caregiver, [], diary.roads, diary.first_weekday, diary.cycle)
    return line.at_stop(code, text, stop_of(visit))

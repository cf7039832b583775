"""All that is known about one agency, kept in memory and changed one record at a time."""

import sys
from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from datetime import date, datetime
from functools import cached_property
from operator import attrgetter
from typing import Any, Literal, NamedTuple
from zoneinfo import ZoneInfo

from domain.agency import Agency, AgencySettings, Caregiver, Patient
from domain.fields import Date, Instant, record
from domain.reasons import Reason
from domain.standing_week import Booking, bookings
from domain.travel import Roads, Travel
from domain.violations import Violation
from domain.visits import Absence, Visit
from domain.wall_time import DAY, day_of

_START, _ORDER = attrgetter("start"), attrgetter("start", "id")

DAYS_REMEMBERED = 22
"""Past visits stay in memory for this long: the current week, and the longest run of work."""


@record
class Progress:
    """How far the agency has come. Its time never runs backwards."""

    now: Instant
    horizon: Date
    """Dated visits exist through this day."""
    advanced: Date | None = None


@record
class Departure:
    """A discharge, kept for a while so that it can be undone or matched to a late admission."""

    at: Instant
    last_day: Date | None = None
    patient: Patient | None = None
    planned_last_day: Date | None = None
    unmatched: bool = False


Kind = Literal[
    "settings", "progress", "travel", "caregiver", "patient", "absences", "visit", "departure",
    "refusal", "conflicts", "latest",
]  # fmt: skip

RECORD_TYPES: dict[Kind, Any] = {
    "settings": AgencySettings,
    "progress": Progress,
    "travel": Travel,
    "caregiver": Caregiver,
    "patient": Patient,
    "absences": tuple[Absence, ...],
    "visit": Visit,
    "departure": Departure,
    "refusal": tuple[Reason, ...],
    "conflicts": tuple[Violation, ...],
    "latest": Instant,
}
ONLY = ""
"""The key of a record that an agency has one of."""


class Write(NamedTuple):
    """A record's new value. None removes it."""

    kind: Kind
    key: str
    value: Any


class State:
    """Read the dictionaries freely, but change them only through `put`."""

    def __init__(self, records: Iterable[Write]) -> None:
        self._tables: dict[Kind, dict[str, Any]] = {kind: {} for kind in RECORD_TYPES}
        self.caregivers: dict[str, Caregiver] = self._tables["caregiver"]
        self.patients: dict[str, Patient] = self._tables["patient"]
        self.absences: dict[str, tuple[Absence, ...]] = self._tables["absences"]
        self.visits: dict[str, Visit] = self._tables["visit"]
        self.departures: dict[str, Departure] = self._tables["departure"]
        self.refusals: dict[str, tuple[Reason, ...]] = self._tables["refusal"]
        self.conflicts: dict[str, tuple[Violation, ...]] = self._tables["conflicts"]
        self.latest: dict[str, datetime] = self._tables["latest"]
        self._visits_of_patient, self._visits_of_caregiver = _Agendas(), _Agendas()
        self._exceptions = _Agendas()
        self.patients_of: dict[str, dict[str, Patient]] = defaultdict(dict)
        """By caregiver: those with whom they have any assignment."""
        self.unplaced: dict[str, Patient] = {}
        self.ending: dict[str, Patient] = {}
        """The patients who have an assignment with a last day."""
        self.uncovered: dict[str, Visit] = {}
        self._roads: Roads | None = None
        self._undo: list[Write] | None = None
        self.apply(records)

    @property
    def settings(self) -> AgencySettings:
        settings: AgencySettings = self._tables["settings"][ONLY]
        return settings

    @property
    def progress(self) -> Progress:
        progress: Progress = self._tables["progress"][ONLY]
        return progress

    @cached_property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.settings.timezone)

    @property
    def roads(self) -> Roads:
        travel = self._tables["travel"][ONLY]
        if self._roads is None or self._roads.travel is not travel:
            self._roads = Roads(travel)
        return self._roads

    def visits_of(self, patient: str, since: int = 0, until: int = sys.maxsize) -> list[Visit]:
        """In order of time, cancelled ones too."""
        return self._visits_of_patient.between(patient, since, until)

    def diary(self, caregiver: str, since: int = 0, until: int = sys.maxsize) -> list[Visit]:
        """The live visits that the caregiver makes or was meant to make, in order of start."""
        return self._visits_of_caregiver.between(caregiver, since, until)

    def exceptions(self, caregiver: str, since: int) -> list[Visit]:
        """The part of the diary that is not as promised."""
        return self._exceptions.between(caregiver, since)

    def caseload(self, caregiver: str) -> list[Booking]:
        own = self.patients_of.get(caregiver, {})
        load = bookings(own[patient] for patient in sorted(own))
        return [booking for booking in load if caregiver in booking.assignment.caregivers]

    def waiting_list(self) -> list[Patient]:
        """Those who lost their place, then the longest waiting."""
        waiting = (patient for patient in self.unplaced.values() if patient.waiting)
        return sorted(
            waiting, key=lambda p: (not p.displaced, p.waiting_since or self.progress.now, p.id)
        )

    def today(self, now: datetime) -> date:
        return max(now, self.progress.now).astimezone(self.zone).date()

    def document(self, today: date) -> Agency:
        """The agency document as of a day."""
        settings = {
            field.name: getattr(self.settings, field.name) for field in fields(AgencySettings)
        }
        present = (p for p in self.patients.values() if (p.last_day or date.max) >= today)
        return Agency(
            **settings,
            caregivers=tuple(self.caregivers.values()),
            patients=tuple(_as_of(patient, today) for patient in present),
            travel=self.roads.as_document(),
        )

    def records(self) -> list[Write]:
        return [
            Write(kind, *item) for kind, table in self._tables.items() for item in table.items()
        ]

    def put(self, kind: Kind, key: str, value: Any) -> None:
        table = self._tables[kind]
        if (old := table.get(key)) is value:
            return
        if self._undo is not None:
            self._undo.append(Write(kind, key, old))
        if value is None:
            del table[key]
        else:
            table[key] = value
        if kind == "visit":
            if old:
                self._index_visit(old, present=False)
            if value:
                self._index_visit(value, present=True)
        elif kind == "patient":
            self._index_patient(key, old, value)

    def apply(self, writes: Iterable[Write]) -> None:
        for write in writes:
            self.put(*write)

    def forget_old_visits(self) -> None:
        """They stay in storage; no rule looks this far back."""
        cutoff = (day_of(self.progress.now.date()) - DAYS_REMEMBERED) * DAY
        for patient in self._visits_of_patient.people():
            for visit in self._visits_of_patient.between(patient, until=cutoff):
                self.put("visit", visit.id, None)

    @contextmanager
    def draft(self) -> Iterator["Draft"]:
        """Changes made inside are taken back at the end, unless kept. Drafts nest."""
        outermost = self._undo is None
        undo = self._undo = [] if self._undo is None else self._undo
        draft = Draft(self._tables, undo)
        try:
            yield draft
        finally:
            self._undo = None
            while len(undo) > draft.mark and not draft.kept:
                self.put(*undo.pop())
            self._undo = None if outermost else undo

    def _index_patient(self, key: str, old: Patient | None, new: Patient | None) -> None:
        for caregiver in old.assigned_caregivers if old else ():
            del self.patients_of[caregiver][key]
        self.unplaced.pop(key, None)
        self.ending.pop(key, None)
        if new is None:
            return
        for caregiver in new.assigned_caregivers:
            self.patients_of[caregiver][key] = new
        if new.unplaced:
            self.unplaced[key] = new
        if any(booking.assignment.last_day for booking in bookings([new])):
            self.ending[key] = new

    def _index_visit(self, visit: Visit, present: bool) -> None:
        self._visits_of_patient.set(visit.patient, visit, present)
        if visit.cancelled:
            return
        if None in visit.team and present:
            self.uncovered[visit.id] = visit
        elif None in visit.team:
            del self.uncovered[visit.id]
        for caregiver in filter(None, {*visit.team, *visit.usual_team}):
            self._visits_of_caregiver.set(caregiver, visit, present)
            if not visit.as_promised:
                self._exceptions.set(caregiver, visit, present)


class _Agendas:
    """Visits by person, each person's kept in order of start."""

    def __init__(self) -> None:
        self._visits: dict[str, list[Visit]] = {}

    def people(self) -> list[str]:
        return list(self._visits)

    def set(self, person: str, visit: Visit, present: bool) -> None:
        own = self._visits.setdefault(person, [])
        if present and (not own or own[-1].start < visit.start):
            own.append(visit)
        elif present:
            insort(own, visit, key=_ORDER)
        elif len(own) == 1:
            del self._visits[person]
        else:
            del own[bisect_left(own, (visit.start, visit.id), key=_ORDER)]

    def between(self, person: str, since: int = 0, until: int = sys.maxsize) -> list[Visit]:
        if (own := self._visits.get(person)) is None:
            return []
        return own[bisect_left(own, since, key=_START) : bisect_left(own, until, key=_START)]


class Draft:
    def __init__(self, tables: dict[Kind, dict[str, Any]], undo: list[Write]) -> None:
        self._tables, self._undo = tables, undo
        self.mark, self.kept = len(undo), False

    def keep(self) -> None:
        self.kept = True

    def differences(self) -> list[tuple[Any, Write]]:
        """Each record that this draft has changed so far: its old value, and its new one."""
        before: dict[tuple[Kind, str], Any] = {}
        for kind, key, old in self._undo[self.mark :]:
            before.setdefault((kind, key), old)
        return [
            (old, Write(kind, key, new))
            for (kind, key), old in before.items()
            if (new := self._tables[kind].get(key)) != old
        ]


def _as_of(patient: Patient, today: date) -> Patient:
    """Assignments that are over are left out, and those under way lose their first day."""
    needs = [
        need.assigned(
            replace(a, first_day=None) if a.holds_on(today) else a
            for a in need.assignments
            if (a.last_day or date.max) >= today and (a.staffed or need.unplaced)
        )
        for need in patient.needs
    ]
    return replace(patient, needs=tuple(needs))

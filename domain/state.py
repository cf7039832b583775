"""All that is known about one agency, kept in memory and changed one record at a time."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime
from functools import cached_property
from typing import Any, Literal, NamedTuple
from zoneinfo import ZoneInfo

from domain.agency import Agency, AgencySettings
from domain.agendas import END_OF_TIME, Agendas
from domain.caregivers import Caregiver
from domain.cycles import Cycle
from domain.fields import Date, Instant, fields_of, record
from domain.needs import Assignment, Need
from domain.patients import Patient
from domain.reasons import Reason
from domain.standing_week import Booking, Move, bookings, bookings_with
from domain.travel import Roads, Travel
from domain.violations import Violation
from domain.visits import Absence, Visit
from domain.wall_time import DAY, Minute, day_of

DAYS_REMEMBERED = 22
"""Past visits stay in memory for this long: the current week, and the longest run of work."""

MODEL = 2
"""In model 1 visits came from assignments alone. In model 2 they are owed, arranged and staffed."""


@record
class Progress:
    """How far the agency has come. Its time never runs backwards."""

    now: Instant
    horizon: Date
    """Dated visits exist through this day."""
    advanced: Date | None = None
    """The latest day that has had its daily advance."""
    model: int = 1
    """Which model of care the records follow. See `MODEL`."""


@record
class Departure:
    """A discharge, kept for a while so that it can be undone or matched to a late admission."""

    at: Instant
    last_day: Date | None = None
    patient: Patient | None = None
    planned_last_day: Date | None = None
    """When the care would have ended without this discharge."""
    unmatched: bool = False
    """The agency had no such patient when it arrived."""
    leaves: Minute | None = None
    """For a discharge that was dated ahead to the minute: the last at which a visit may start."""


@record
class Notice:
    """A resignation, with the dates that the caregiver had before it, so that it can be undone."""

    first_day: Date | None = None
    planned_last_day: Date | None = None
    last_days: tuple[Date, ...] = ()
    """Each that they have been given, in order. Patients may have been handed on after any."""


@record
class IntakeProgress:
    """An intake that is in progress: more patients than one decision takes are tried in steps."""

    since: Instant
    steps: int = 0
    placed: int = 0
    offers: int = 0
    """How often room has been offered. A refusal is out of date if that has happened since."""
    freed: tuple[str, ...] | None = None
    """The only caregivers who have gained room through those offers. None is everyone."""


@record
class Untried:
    """A waiting patient whom the intake has yet to try with the room that there is now."""

    since: Instant
    places_lost: int = 0
    """How often a place was found for them, and was gone before it could be booked."""


Kind = Literal[
    "settings", "progress", "travel", "caregiver", "patient", "absences", "visit", "departure",
    "refusal", "conflicts", "latest", "gathered", "made_room", "notice", "intake", "untried",
]  # fmt: skip
"""The kinds of record. These names are stored, so they never change."""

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
    "gathered": Instant,
    "made_room": tuple[Move, ...],
    "notice": Notice,
    "intake": IntakeProgress,
    "untried": Untried,
}
ONLY = ""
"""The key of a record that an agency has one of."""


class Write(NamedTuple):
    """A record's new value. None removes it."""

    kind: Kind
    key: str
    value: Any


class Difference(NamedTuple):
    """A record before and after a change. None means that there was, or is, no such record."""

    kind: Kind
    key: str
    old: Any
    new: Any


class State:
    """An agency's records, with indexes over them. Read them freely; change them through `put`."""

    def __init__(self, records: Iterable[Write]) -> None:
        self._tables: dict[Kind, dict[str, Any]] = {kind: {} for kind in RECORD_TYPES}
        self.caregivers: dict[str, Caregiver] = self._tables["caregiver"]
        self.patients: dict[str, Patient] = self._tables["patient"]
        self.absences: dict[str, tuple[Absence, ...]] = self._tables["absences"]
        self.visits: dict[str, Visit] = self._tables["visit"]
        self.departures: dict[str, Departure] = self._tables["departure"]
        self.refusals: dict[str, tuple[Reason, ...]] = self._tables["refusal"]
        """By patient: why they are on the waiting list."""
        self.conflicts: dict[str, tuple[Violation, ...]] = self._tables["conflicts"]
        self.latest: dict[str, datetime] = self._tables["latest"]
        """By matter, such as one patient's stay: when the latest event about it happened."""
        self.gathered: dict[str, datetime] = self._tables["gathered"]
        """By patient: since when their referral has awaited a batch, untried."""
        self.made_room: dict[str, tuple[Move, ...]] = self._tables["made_room"]
        """By patient whose care has not begun: who was retimed to make room for them."""
        self.notices: dict[str, Notice] = self._tables["notice"]
        self.untried: dict[str, Untried] = self._tables["untried"]
        """By patient. There are none unless an intake is in progress."""

        self.patients_of: dict[str, dict[str, Patient]] = defaultdict(dict)
        """By caregiver: those with whom they have any assignment."""
        self.unplaced: dict[str, Patient] = {}
        self.ending: dict[str, Patient] = {}
        """The patients who have an assignment with a last day."""
        self.uncovered: dict[str, Visit] = {}
        self._visits_of_patient = Agendas()
        self._diaries = Agendas()
        self._exceptions = Agendas()
        self._roads: Roads | None = None

        self.edition = 0
        """Goes up with every change to any record, also with one that a draft takes back."""
        self._undo: list[Write] | None = None
        """While a draft is open, the writes that would take its changes back."""
        self.apply(records)

    @property
    def settings(self) -> AgencySettings:
        settings: AgencySettings = self._tables["settings"][ONLY]
        return settings

    @property
    def progress(self) -> Progress:
        progress: Progress = self._tables["progress"][ONLY]
        return progress

    @property
    def intake(self) -> IntakeProgress | None:
        intake: IntakeProgress | None = self._tables["intake"].get(ONLY)
        return intake

    @property
    def rota(self) -> Cycle:
        return self.settings.rota

    @cached_property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.settings.timezone)

    @property
    def roads(self) -> Roads:
        travel = self._tables["travel"][ONLY]
        if self._roads is None or self._roads.travel is not travel:
            self._roads = Roads(travel)
        return self._roads

    def visits_of(
        self, patient_id: str, since: Minute = 0, until: Minute = END_OF_TIME
    ) -> list[Visit]:
        """The patient's visits in order of start, cancelled ones too."""
        return self._visits_of_patient.between(patient_id, since, until)

    def diary(
        self, caregiver_id: str, since: Minute = 0, until: Minute = END_OF_TIME
    ) -> list[Visit]:
        """The visits that the caregiver makes or was meant to make, in order. None is cancelled."""
        return self._diaries.between(caregiver_id, since, until)

    def exceptions(self, caregiver_id: str, since: Minute) -> list[Visit]:
        """The visits in the diary whose team, time or length is not as the assignment has it."""
        return self._exceptions.between(caregiver_id, since)

    def with_exceptions(self) -> list[str]:
        """The caregivers who have any `exceptions`, past or coming."""
        return self._exceptions.people()

    def caseload(self, caregiver_id: str) -> list[Booking]:
        """The caregiver's assignments, in order of the patients' ids."""
        own = self.patients_of.get(caregiver_id, {})
        return bookings_with(caregiver_id, (own[patient_id] for patient_id in sorted(own)))

    def waiting_list(self) -> list[Patient]:
        """Those who lost their place, then the longest waiting."""

        def position(patient: Patient) -> tuple[bool, datetime, str]:
            return not patient.displaced, patient.waiting_since or self.progress.now, patient.id

        return sorted(filter(self.is_waiting, self.unplaced.values()), key=position)

    def is_waiting(self, patient: Patient) -> bool:
        """On the waiting list. Someone in hospital is not, until their return has a date."""
        return patient.unplaced and not patient.is_away(self.progress.now)

    def today(self, now: datetime) -> date:
        """The agency's date, which stays where it is if the clock has gone back."""
        return max(now, self.progress.now).astimezone(self.zone).date()

    def document(self, today: date) -> Agency:
        """The agency document as of a day."""
        patients = self.patients.values()
        present = (patient for patient in patients if (patient.last_day or date.max) >= today)
        return Agency(
            **fields_of(self.settings),
            caregivers=tuple(self.caregivers.values()),
            patients=tuple(self._documented(patient, today) for patient in present),
            travel=self.roads.as_document(),
        )

    def _documented(self, patient: Patient, today: date) -> Patient:
        """A document has no visits, so each PRN visit that it names counts as used."""

        def is_cancelled(visit_id: str) -> bool:
            return visit_id in self.visits and self.visits[visit_id].cancelled is not None

        return as_documented(patient.without_prn_visits(is_cancelled), today)

    def records(self) -> list[Write]:
        """The writes that would build this state from nothing."""
        return [
            Write(kind, key, value)
            for kind, table in self._tables.items()
            for key, value in table.items()
        ]

    def put(self, kind: Kind, key: str, value: Any) -> None:
        """Set a record, or with None remove it."""
        table = self._tables[kind]
        old = table.get(key)
        if old is value:
            return
        self.edition += 1
        if self._undo is not None:
            self._undo.append(Write(kind, key, old))
        if value is None:
            del table[key]
        else:
            table[key] = value
        if kind == "visit":
            self._index_visit(old, value)
        elif kind == "patient":
            self._index_patient(old, value)

    def apply(self, writes: Iterable[Write]) -> None:
        for write in writes:
            self.put(*write)

    def forget_old_visits(self) -> None:
        """Drop from memory the visits that no rule looks back to. They stay in storage."""
        cutoff = (day_of(self.progress.now.date()) - DAYS_REMEMBERED) * DAY
        for patient_id in self._visits_of_patient.people():
            for visit in self._visits_of_patient.between(patient_id, until=cutoff):
                self.put("visit", visit.id, None)

    @contextmanager
    def draft(self) -> Iterator["Draft"]:
        """A savepoint: changes made inside are taken back at its end, unless kept. Drafts nest."""
        outer_undo = self._undo
        undo = [] if outer_undo is None else outer_undo
        draft = Draft(self._tables, undo)
        self._undo = undo
        try:
            yield draft
        finally:
            self._undo = None  # taking back is not itself a change to take back
            while len(undo) > draft.begins_at and not draft.kept:
                self.put(*undo.pop())
            self._undo = outer_undo

    def _index_patient(self, old: Patient | None, new: Patient | None) -> None:
        if old:
            for caregiver_id in old.assigned_caregivers:
                del self.patients_of[caregiver_id][old.id]
            self.unplaced.pop(old.id, None)
            self.ending.pop(old.id, None)
        if new:
            for caregiver_id in new.assigned_caregivers:
                self.patients_of[caregiver_id][new.id] = new
            if new.unplaced:
                self.unplaced[new.id] = new
            if any(booking.assignment.last_day for booking in bookings([new])):
                self.ending[new.id] = new

    def _index_visit(self, old: Visit | None, new: Visit | None) -> None:
        if old:
            self._visits_of_patient.remove(old.patient, old)
        if old and not old.cancelled:
            self.uncovered.pop(old.id, None)
            for caregiver_id in filter(None, {*old.team, *old.usual_team}):
                self._diaries.remove(caregiver_id, old)
                if old.is_exception:
                    self._exceptions.remove(caregiver_id, old)
        if new:
            self._visits_of_patient.add(new.patient, new)
        if new and not new.cancelled:
            if None in new.team:
                self.uncovered[new.id] = new
            for caregiver_id in filter(None, {*new.team, *new.usual_team}):
                self._diaries.add(caregiver_id, new)
                if new.is_exception:
                    self._exceptions.add(caregiver_id, new)


class Draft:
    """The changes made to a state since `State.draft` was entered."""

    def __init__(self, tables: dict[Kind, dict[str, Any]], undo: list[Write]) -> None:
        self._tables = tables
        self._undo = undo
        self.begins_at = len(undo)
        self.kept = False

    def keep(self) -> None:
        """Let the changes stand. An outer draft can still take them back."""
        self.kept = True

    def differences(self) -> list[Difference]:
        """Each record that this draft has changed so far."""
        before: dict[tuple[Kind, str], Any] = {}
        for kind, key, old in self._undo[self.begins_at :]:
            before.setdefault((kind, key), old)
        found = []
        for (kind, key), old in before.items():
            new = self._tables[kind].get(key)
            if new != old:
                found.append(Difference(kind, key, old, new))
        return found


def as_documented(patient: Patient, today: date) -> Patient:
    """The patient as the agency document shows them on this day."""
    return patient.with_each_need(lambda plan, need: _as_of(plan, need, today))


def _as_of(plan: Patient, need: Need, today: date) -> Need:
    """Assignments that are over are left out, and those under way lose their first day.

    What Homeround notes for itself is left out too, and so is a link to a need that has ended.
    """
    shown: list[Assignment] = []
    for stint in need.stints:
        has_anyone = any(share.staffed for share in stint)
        gap_before_a_new_place = not has_anyone and not need.unplaced
        if stint[0].lasts_until(today) and not gap_before_a_new_place:
            first_day = None if stint[0].holds_on(today) else stint[0].first_day
            shown += (replace(own, first_day=first_day, by_hand=None, forced=None) for own in stint)
    after = need.after if need.after and plan.need(need.after.need) else None
    return replace(need.assigned(shown), owed=None, after=after)

"""One week of a running agency, or one turn of its cycle, as a rostering problem.

The visits that it has are fixed, and a few more are to be found room for in extra shifts.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import groupby
from typing import NamedTuple

from daemon.rostering.candidate_shifts import TimeNeeded, candidates_on
from daemon.rostering.wanted_visits import WantedVisits
from domain.caregivers import Caregiver
from domain.cycles import Cycle
from domain.fields import fields_of
from domain.patients import Patient
from domain.periods import Hours
from domain.rostering.problem import (
    CandidateShift,
    FixedTiming,
    Level,
    RosterCaregiver,
    RosterPatient,
    RosterProblem,
    RosterVisit,
)
from domain.rostering.rosters import commute
from domain.rostering.shifts import dated_hours, is_clear, shifts_of
from domain.rostering.weights import CENTS
from domain.rules.check_roster import RosterChecker
from domain.state import State
from domain.violations import Stop
from domain.wall_time import DAY, Day, Span, date_of, day_of
from solvers.building import in_time, need_time
from solvers.deadline import Deadline

NEAREST_CAREGIVERS = 5
"""For each visit, so many of the agency's own staff are considered."""

# Costs are in minutes of an extra shift for the agency's own staff, who are paid 1 a minute.
OWN_HOURLY_COST = 60
AGENCY_HOURLY_COST = 180
OBJECTIVE: Level = {
    "wages": CENTS,
    "extra_shifts": 60 * CENTS,
    "reserve_used": 30 * CENTS,
    "staff_cost": 240 * CENTS,  # for each agency worker who is not hired yet
}


class _Considered(NamedTuple):
    """A caregiver's drives to a patient and back."""

    caregiver_id: str
    out: int
    back: int


@dataclass(frozen=True, slots=True, kw_only=True)
class AgencyWeek:
    """The week from `first_day`, with the agency workers who could be called in.

    A `standing` one is about every week, and lasts as long as the agency's cycle: assignments stand
    for visits, and absences do not count.
    Extra shifts have the `offered_hours`, or where there are none, hours fitted to the need.
    """

    state: State
    first_day: Day
    standing: bool
    agency_workers: Mapping[str, Caregiver]
    offered_hours: Sequence[Hours] | None
    terms_on: date = date.max
    """The day whose skills, bases and limits count. By default it follows every pending change."""
    deadline: Deadline | None = None
    """Once it passes, posing a problem raises `NotBuilt`."""

    def as_problem(self, wanted: WantedVisits) -> RosterProblem:
        """It has a day more at each end, for rest and for shifts that pass midnight."""
        settings = self.state.settings
        without_staff = RosterProblem(
            first_day=date_of(self.first_day - 1),
            days=self._length + 2,
            week_starts=settings.week_starts,
            cycle=settings.cycle,
            slot_minutes=settings.slot_minutes if self.standing else 1,
            objective=(OBJECTIVE,),
            caregivers=(),
            patients=(),
            visits=(),
            travel=self.state.roads.travel,
        )
        staff: dict[str, RosterCaregiver] = {}
        fixed_patients: list[RosterPatient] = []
        fixed_visits: list[RosterVisit] = []
        for caregiver_id, needed in sorted(self._time_needed_by_caregiver(wanted).items()):
            caregiver = self._roster_caregiver(self._everyone[caregiver_id], needed)
            stops = self._stops_to_keep(replace(without_staff, caregivers=(caregiver,)))
            if stops is None:
                continue
            staff[caregiver_id] = caregiver
            for stop in stops:
                key = f"\nfixed {len(fixed_visits)}"  # no real id holds a line break
                fixed_patients.append(RosterPatient(id=key, place=stop.place))
                fixed_visits.append(_fixed_visit(key, stop, caregiver_id))
        patients = [_excluding_only(staff, patient) for patient in wanted.patients]
        return replace(
            without_staff,
            caregivers=tuple(staff.values()),
            patients=(*patients, *fixed_patients),
            visits=(*wanted.visits, *fixed_visits),
        )

    @property
    def _length(self) -> int:
        """In days."""
        return self.state.rota.length if self.standing else 7

    def _days(self, before: int, after: int) -> range:
        """Its days, with so many more at each end."""
        return range(self.first_day - before, self.first_day + self._length + after)

    @property
    def _everyone(self) -> dict[str, Caregiver]:
        staff = {key: own.on(self.terms_on) for key, own in self.state.caregivers.items()}
        return {**self.agency_workers, **staff}

    def _time_needed_by_caregiver(self, wanted: WantedVisits) -> dict[str, list[TimeNeeded]]:
        """For each caregiver who is considered, the time that the wanted visits would take."""
        patients = {patient.id: patient for patient in wanted.patients}
        needed = defaultdict(list)
        for _, group in groupby(wanted.visits, key=lambda visit: visit.series or visit.id):
            need_time(self.deadline)
            series = list(group)
            visit = series[0]
            windows = [window.span for own in series for window in own.windows]
            for caregiver_id, out, back in self._considered(
                patients[visit.patient], visit, windows
            ):
                for opens, closes in windows:
                    time = TimeNeeded(opens - out, closes + back, out + visit.minutes + back)
                    needed[caregiver_id].append(time)
        return needed

    def _considered(
        self, patient: RosterPatient, visit: RosterVisit, windows: list[Span]
    ) -> list[_Considered]:
        """Of those who could make the visit: all agency workers, and the nearest of the staff."""
        agency_workers = []
        own_staff = []
        for caregiver in self._everyone.values():
            out, back = commute(caregiver, patient.place, self.state.roads)
            if out is None or back is None or not self._may_go(caregiver, patient, visit):
                continue
            if caregiver.id in self.agency_workers:
                agency_workers.append(_Considered(caregiver.id, out, back))
            else:
                own_staff.append(_Considered(caregiver.id, out, back))
        everyone = self._everyone
        own_staff.sort(key=lambda own: self._rank(everyone[own.caregiver_id], patient, windows))
        return agency_workers + own_staff[: NEAREST_CAREGIVERS + visit.seats * visit.regulars - 1]

    def _rank(
        self, caregiver: Caregiver, patient: RosterPatient, windows: list[Span]
    ) -> tuple[float, int, str]:
        """The nearest come first. Those with no commute often share a base: then the least busy."""
        minutes = self.state.roads.by(caregiver.transport).minutes
        out = minutes(caregiver.start, patient.place)
        back = minutes(patient.place, caregiver.end_place)
        distance = math.inf if out is None or back is None else out + back
        stops = () if caregiver.commutes else self._stops(caregiver.id)
        busy = sum(not is_clear((stop.start, stop.end), windows) for stop in stops)
        return distance, busy, caregiver.id

    def _may_go(self, caregiver: Caregiver, patient: RosterPatient, visit: RosterVisit) -> bool:
        if caregiver.id in patient.excluded_caregivers or visit.mismatch(patient, caregiver):
            return False
        if self.standing:
            return caregiver.accepts_new and caregiver.last_day is None
        window = visit.windows[0]
        absences = self.state.absences.get(caregiver.id, ())
        away = [(absence.start, absence.end) for absence in absences]
        return caregiver.employed_on(window.day) and is_clear(window.span, away)

    def _roster_caregiver(self, caregiver: Caregiver, needed: list[TimeNeeded]) -> RosterCaregiver:
        """Every field of the caregiver is carried over, and so is each of their limits."""
        days = self._days(before=2, after=2)
        over_time = self.state.caregivers.get(caregiver.id, caregiver)
        taken = [shift for day in days for shift in over_time.shifts_on(day, self.state.rota)]
        caregiver = replace(caregiver, pending_changes=None)
        if self.standing:
            # A weekly shift may meet no other, whichever week that is in.
            taken += _dated_shifts_as_if_repeated(caregiver, days, self.state.rota)
            taken += _shifts_of_changing_terms(over_time, days, self.state.rota)
            caregiver = replace(caregiver, dated_shifts=None)
            absences = []
        else:
            absences = list(self._absences_by_day(caregiver.id, days))
            if over_time.pending_changes:
                as_dated = tuple(dated_hours(*shift) for shift in taken)
                caregiver = replace(caregiver, shifts=(), dated_shifts=as_dated)
        from_agency = caregiver.id in self.agency_workers
        return RosterCaregiver(
            **fields_of(caregiver),
            candidate_shifts=tuple(self._candidates(needed, [*taken, *absences])),
            absences=tuple(dated_hours(*absence) for absence in absences),
            from_agency=from_agency,
            cost=0 if caregiver.id in self.state.caregivers else 1,
            hourly_cost=AGENCY_HOURLY_COST if from_agency else OWN_HOURLY_COST,
        )

    def _absences_by_day(self, caregiver_id: str, days: range) -> Iterator[Span]:
        """The caregiver's absences on these days, cut at each midnight."""
        for absence in self.state.absences.get(caregiver_id, ()):
            for day in days:
                since = max(absence.start, day * DAY)
                until = min(absence.end, (day + 1) * DAY)
                if since < until:
                    yield since, until

    def _candidates(self, needed: list[TimeNeeded], taken: list[Span]) -> Iterator[CandidateShift]:
        today = self.state.today(self.state.progress.now)
        for day in in_time(self._days(before=1, after=0), self.deadline):
            if self.standing or date_of(day) >= today:
                for shift in candidates_on(day, needed, taken, self.offered_hours):
                    hours = dated_hours(*shift)
                    yield CandidateShift(day=hours.day, start=hours.start, end=hours.end)

    def _stops_to_keep(self, alone: RosterProblem) -> list[Stop] | None:
        """The visits in the regular shifts of the problem's only caregiver.

        None where their week breaks a rule as it stands, since no roster could then hold them.
        """
        (caregiver,) = alone.caregivers
        shifts = [shift for shift in shifts_of(alone, caregiver) if shift.regular]
        stops = [
            stop
            for stop in sorted(self._stops(caregiver.id))
            if any(shift.is_running_at(stop.start) for shift in shifts)
        ]
        after_the_last_day = self._days(before=0, after=1).stop * DAY
        if stops and stops[-1].end > shifts[-1].closes >= after_the_last_day:
            stops.pop()  # it lasts into a shift that the problem does not have
        breaks_a_rule = any(RosterChecker(alone).of_caregiver(caregiver.id, shifts, stops))
        return None if breaks_a_rule else stops

    def _stops(self, caregiver_id: str) -> Iterator[Stop]:
        return (self._standing_stops if self.standing else self._dated_stops)(caregiver_id)

    def _dated_stops(self, caregiver_id: str) -> Iterator[Stop]:
        since = (self.first_day - 1) * DAY
        until = (self.first_day + 9) * DAY
        for visit in self.state.diary(caregiver_id, since, until):
            if caregiver_id in visit.team:
                yield Stop(visit.start, visit.end, visit.place, visit.patient, visit.need, visit.id)

    def _standing_stops(self, caregiver_id: str) -> Iterator[Stop]:
        """Those of the assignments that last, as if they held in this week.

        They hold at the horizon, or after the last pending change that bears on the caregiver.
        """
        state = self.state
        people: list[Caregiver | Patient] = [*state.patients_of.get(caregiver_id, {}).values()]
        if caregiver_id in state.caregivers:
            people.append(state.caregivers[caregiver_id])
        change_days = (day for person in people for day in person.change_days)
        settled_on = max([state.progress.horizon, *change_days])
        for patient, need, assignment in state.caseload(caregiver_id):
            if not assignment.holds_on(settled_on):
                continue
            for day in self._days(before=1, after=2):
                if state.rota.includes(assignment, day):
                    start = day * DAY + assignment.start
                    yield Stop(start, start + need.minutes, patient.place, patient.id, need.id)


def _dated_shifts_as_if_repeated(caregiver: Caregiver, days: range, cycle: Cycle) -> Iterator[Span]:
    for shift in caregiver.dated_shifts or ():
        for day in days:
            if (day - day_of(shift.day)) % cycle.length == 0:
                opens = day * DAY + shift.start
                yield opens, opens + shift.length


def _shifts_of_changing_terms(caregiver: Caregiver, days: range, cycle: Cycle) -> Iterator[Span]:
    """The weekly shifts of the present and the pending terms, as if all held on these days."""
    if caregiver.pending_changes:
        for terms in caregiver.terms_between(date.min, date.max):
            for shift in terms.shifts:
                yield from (shift.span_on(day) for day in days if cycle.includes(shift, day))


def _fixed_visit(key: str, stop: Stop, caregiver_id: str) -> RosterVisit:
    day, start = divmod(stop.start, DAY)
    timing = FixedTiming(day=date_of(day), start=start, caregivers=(caregiver_id,))
    return RosterVisit(id=key, patient=key, minutes=stop.end - stop.start, fixed=timing)


def _excluding_only(staff: Mapping[str, RosterCaregiver], patient: RosterPatient) -> RosterPatient:
    """A problem's patient may exclude only caregivers who are in that problem."""
    excluded = tuple(known for known in patient.excluded_caregivers if known in staff)
    return replace(patient, excluded_caregivers=excluded)

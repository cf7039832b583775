"""One week of a live agency as a plan: its visits fixed, and a few more to be found room for."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from daemon.rostering.candidate_shifts import Want, offers_on
from domain.agency import Caregiver, DatedHours, Hours, Patient
from domain.rostering.problem import (
    After,
    CandidateShift,
    FixedTiming,
    Level,
    RosterCaregiver,
    RosterPatient,
    RosterProblem,
    RosterVisit,
)
from domain.rostering.rosters import Span, shifts_of
from domain.rules.check_roster import RosterChecker
from domain.standing_week import caregivers_seen
from domain.state import State
from domain.violations import Stop
from domain.visits import Visit
from domain.wall_time import DAY, date_of, day_of

NEAREST = 5
_MINUTE = 100
OBJECTIVE: Level = {
    "wages": 100,
    "extra_shifts": 60 * _MINUTE,
    "reserve_used": 30 * _MINUTE,
    "staff_cost": 240 * _MINUTE,
}
"""In minutes of an extra shift. `staff_cost` is for each agency worker who is new."""


@dataclass(frozen=True, slots=True)
class Excerpt:
    """`week` is its first day. `temps` come from an agency, and may not have been hired yet.

    A `standing` one is about every week: assignments stand for visits, and absences do not count.
    """

    state: State
    week: int
    standing: bool
    temps: Mapping[str, Caregiver]
    hours: Sequence[Hours] | None

    def for_waiting(self, patients: Sequence[Patient]) -> RosterProblem:
        visits = list[RosterVisit]()
        for patient in patients:
            for need in (need for need in patient.needs if need.unplaced):
                windows = tuple(
                    DatedHours(day=date_of(day), start=window.start, end=window.end)
                    for day in range(self.week, self.week + 7)
                    for window in need.windows
                    if day % 7 in window.days
                )
                series, apart = f"new {len(visits)}", need.min_rest_days + 1
                keys = [f"{series}.{n}" for n in range(need.days_a_week)]
                for n, key in enumerate(keys):
                    # The first one follows the last of the week before.
                    link = After(visit=keys[n - 1], min_days=apart - 7 * (n == 0))
                    visits.append(
                        RosterVisit(
                            id=key,
                            patient=patient.id,
                            minutes=need.minutes,
                            skills=need.skills,
                            caregivers_needed=need.caregivers_needed,
                            team_skills=need.team_skills,
                            windows=windows,
                            after=(link,) if keys[1:] else (),
                            series=series,
                        )
                    )
        return self._plan([self._patient(patient, ()) for patient in patients], visits)

    def for_uncovered(self, uncovered: Sequence[Visit]) -> RosterProblem:
        """Each at its own time, with only its open seats."""
        patients, visits = [], list[RosterVisit]()
        for visit in uncovered:
            patient, key = self.state.patients[visit.patient], f"open {len(visits)}"
            need, seats = patient.need(visit.need), visit.open_seats
            own = self._patient(patient, visit.caregivers)
            patients.append(replace(own, id=key, place=visit.place))
            visits.append(
                RosterVisit(
                    id=key,
                    patient=key,
                    minutes=visit.minutes,
                    caregivers_needed=len(seats),
                    team_skills=tuple(tuple(need.seat_skills(n) if need else ()) for n in seats),
                    windows=(_dated(visit.start, visit.end),),
                )
            )
        return self._plan(patients, visits)

    def _patient(self, patient: Patient, going: Collection[str]) -> RosterPatient:
        staff, barred = self.state.caregivers, {*patient.excluded_caregivers, *going}
        seen = caregivers_seen(patient, staff, self.state.visits_of(patient.id))
        if patient.max_caregivers and len(seen) >= patient.max_caregivers:
            barred |= {*staff, *self.temps} - seen
        return RosterPatient(
            id=patient.id,
            place=patient.place,
            priority=min(patient.priority, 100),
            excluded_caregivers=tuple(sorted(barred)),
            max_caregivers=patient.max_caregivers,
            min_gap_minutes=patient.min_gap_minutes,
        )

    def _plan(self, patients: list[RosterPatient], wanted: list[RosterVisit]) -> RosterProblem:
        """It has a day more at each end, for rest and for shifts that pass midnight."""
        settings = self.state.settings
        plan = RosterProblem(
            first_day=date_of(self.week - 1),
            days=9,
            week_starts=settings.week_starts,
            slot_minutes=settings.slot_minutes if self.standing else 1,
            objective=(OBJECTIVE,),
            caregivers=(),
            patients=tuple(patients),
            visits=tuple(wanted),
            travel=self.state.roads.travel,
        )
        staff, fixed = list[RosterCaregiver](), list[RosterVisit]()
        for caregiver, own in self._able(plan):
            planned = self._caregiver(caregiver, own)
            alone = replace(plan, caregivers=(planned,))
            shifts = [shift for shift in shifts_of(alone, planned) if shift.regular]
            stops = [
                stop
                for stop in sorted(self._stops(caregiver.id))
                if any(shift.opens <= stop.start < shift.closes for shift in shifts)
            ]
            if any(RosterChecker(alone).of_caregiver(caregiver.id, shifts, stops)):
                continue  # their week breaks a rule as it stands
            staff.append(planned)
            for stop in stops:
                key, day = f"\nfixed {len(fixed)}", date_of(stop.start // DAY)
                held = FixedTiming(day=day, start=stop.start % DAY, caregivers=(caregiver.id,))
                patients.append(RosterPatient(id=key, place=stop.place))
                minutes = stop.end - stop.start
                fixed.append(RosterVisit(id=key, patient=key, minutes=minutes, fixed=held))
        names = {caregiver.id for caregiver in staff}
        patients = [
            replace(p, excluded_caregivers=tuple(c for c in p.excluded_caregivers if c in names))
            for p in patients
        ]
        return replace(
            plan, caregivers=tuple(staff), patients=tuple(patients), visits=(*wanted, *fixed)
        )

    def _able(self, plan: RosterProblem) -> list[tuple[Caregiver, list[Want]]]:
        """For each visit the nearest of the staff who could make it, and the agency's workers."""
        patients, drive = {p.id: p for p in plan.patients}, self.state.roads.minutes
        everyone, wants = {**self.temps, **self.state.caregivers}, dict[str, list[Want]]()
        for visit in plan.visits:
            patient, near = patients[visit.patient], []
            for c in everyone.values():
                out, back = drive(c.start, patient.place), drive(patient.place, c.end_place)
                if out is not None and back is not None and self._may_go(c, patient, visit):
                    near.append((c.id not in self.temps, out + back, c.id, out, back))
            temps = sum(not own for own, *_ in near)
            for _, drives, name, out, back in sorted(near)[: temps + NEAREST + visit.seats - 1]:
                spans = (window.span for window in visit.windows)
                own = [Want(a - out, b + back, visit.minutes + drives) for a, b in spans]
                wants.setdefault(name, []).extend(own)
        return [(everyone[name], own) for name, own in sorted(wants.items())]

    def _may_go(self, caregiver: Caregiver, patient: RosterPatient, visit: RosterVisit) -> bool:
        if self.standing:
            there = caregiver.accepts_new and caregiver.last_day is None
        else:
            since, until = visit.windows[0].span
            absences = self.state.absences.get(caregiver.id, ())
            there = caregiver.employed_on(visit.windows[0].day)
            there &= all(a.end <= since or until <= a.start for a in absences)
        skills = set(caregiver.skills)
        return (
            there
            and caregiver.id not in patient.excluded_caregivers
            and any(visit.seat_skills(seat) <= skills for seat in range(visit.seats))
        )

    def _caregiver(self, caregiver: Caregiver, wants: list[Want]) -> RosterCaregiver:
        days, temp = range(self.week - 2, self.week + 9), caregiver.id in self.temps
        terms: dict[str, Any] = {f.name: getattr(caregiver, f.name) for f in fields(Caregiver)}
        taken, away = [span for day in days for span in caregiver.shifts_on(day)], list[Span]()
        if self.standing:  # a weekly shift may meet no dated one, whichever week that is in
            terms["dated_shifts"] = None
            taken += [
                (day * DAY + s.start, day * DAY + s.start + s.length)
                for s in caregiver.dated_shifts or ()
                for day in days
                if day % 7 == day_of(s.day) % 7
            ]
        else:
            away = [
                (since, until)
                for a in self.state.absences.get(caregiver.id, ())
                for day in days
                if (since := max(a.start, day * DAY)) < (until := min(a.end, (day + 1) * DAY))
            ]
        offers = [
            _dated(*span)
            for day in range(self.week - 1, self.week + 7)
            if self.standing or date_of(day) >= self.state.today(self.state.progress.now)
            for span in offers_on(day, wants, [*taken, *away], self.hours)
        ]
        return RosterCaregiver(
            **terms,
            candidate_shifts=tuple(
                CandidateShift(day=o.day, start=o.start, end=o.end) for o in offers
            ),
            absences=tuple(_dated(*span) for span in away),
            from_agency=temp,
            cost=int(caregiver.id not in self.state.caregivers),
            hourly_cost=180 if temp else 60,
        )

    def _stops(self, name: str) -> Iterator[Stop]:
        first, last = self.week - 1, self.week + 8
        if not self.standing:
            for v in self.state.diary(name, first * DAY, (last + 1) * DAY):
                if name in v.team:
                    yield Stop(v.start, v.end, v.place, v.patient, v.need, v.id)
            return
        settled = self.state.progress.horizon
        for patient, need, assignment in self.state.caseload(name):
            for day in range(first, last + 1) if assignment.holds_on(settled) else ():
                if day % 7 in assignment.days:
                    start = day * DAY + assignment.start
                    yield Stop(start, start + need.minutes, patient.place, patient.id, need.id)


def _dated(since: int, until: int) -> DatedHours:
    return DatedHours(day=date_of(since // DAY), start=since % DAY, end=until % DAY or DAY)

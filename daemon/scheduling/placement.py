"""Gives waiting patients a place in the standing week, from the first day on which there is one."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date, timedelta

from daemon.errors import BrokenRule
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.cover import cover_all, cover_new
from daemon.scheduling.dated_visits import follow_plan
from daemon.scheduling.guards import HANDOVER, Guard, standing_faults
from daemon.scheduling.solving import solved
from domain.agency import Assignment, Patient, Retiming
from domain.reasons import Reason
from domain.rules import patients as patient_rules
from domain.rules.retiming import assignment_retimed
from domain.standing_week import bookings, moves
from domain.violations import Violation
from domain.wall_time import DAY, WEEK, date_of, day_of, shifted, week_start
from solvers.admission.explain import explain_refusals
from solvers.admission.request import (
    AdmissionOptions,
    AdmissionRequest,
    FormerAssignments,
    StaffToTry,
    StandingAgency,
)
from solvers.admission.result import Admitted
from solvers.admission.retiming import admit_with_retiming
from solvers.admission.solve import admit
from solvers.model.nearby import LARGE_STAFF
from solvers.model.problem import BlockedTime
from solvers.search.budget import Budget
from solvers.search.solve import SearchParams

LOOK_AHEAD_DAYS = 28
"""A place that comes free within this many days is booked at once, from that day."""


def use_room(turn: DecisionContext, freed: Collection[str] | None = None) -> None:
    """Offer whatever room there is: to those who lost a place, to uncovered visits, to the rest.

    `freed` says that only these caregivers have gained any since the last offer.
    """
    displaced = [patient for patient in turn.state.waiting_list() if patient.displaced]
    # Where a colleague still holds the old time, nobody else may be given it during the attempt.
    shared = [
        p for p in displaced if any(n.unplaced and _still_held(n.assignments) for n in p.needs)
    ]
    for group in [*([patient] for patient in shared), [p for p in displaced if p not in shared]]:
        place(turn, group)
    freed = None if turn.admitted else freed
    cover_all(turn, freed)
    waiting = (patient for patient in turn.state.waiting_list() if not patient.displaced)
    place(turn, [patient for patient in waiting if not gathered(turn, patient.id)], freed=freed)
    cover_new(turn)


def gathered(turn: DecisionContext, name: str) -> bool:
    """Whether a referral has not been tried yet, because it awaits the next batch."""
    return any(reason.code == "awaits_batch" for reason in refusal_of(turn, name))


def place_batch(turn: DecisionContext) -> None:
    if batch := [patient for patient in turn.state.waiting_list() if gathered(turn, patient.id)]:
        for patient in batch:
            turn.state.put("refusal", patient.id, None)
        place(turn, batch, earliest=turn.today)
        cover_new(turn)


def place(
    turn: DecisionContext,
    applicants: Sequence[Patient],
    earliest: date | None = None,
    freed: Collection[str] | None = None,
) -> None:
    """Solve `applicants` jointly, in order of their turn. Those left over are told why."""
    ready = {patient.id: first_possible_day(turn, patient, earliest) for patient in applicants}
    # A patient with several seats may need the freed caregiver for one and anyone for the others.
    single = all(len(p.needs) == p.needs[0].caregivers_needed == 1 for p in applicants)
    if not single or any(patient.id not in turn.state.refusals for patient in applicants):
        freed = None
    tried, large = set[str](), len(turn.state.caregivers) > LARGE_STAFF
    waiting, days = list(applicants), openings(turn, list(ready.values()))
    while waiting and days:
        day = days.pop(0)
        candidates = [patient for patient in waiting if ready[patient.id] <= day]
        asked, names = freed, {patient.id for patient in candidates}
        if large and single and names <= tried:
            asked = [name for name in _with_more_room(turn, day) if freed is None or name in freed]
        tried |= names
        while candidates and asked != []:
            intake = intake_for(turn, candidates, day, asked=asked)
            placed = solve_intake(turn, intake)
            if (too_soon := book(turn, intake, placed)) is None:
                turn.admitted += [patient.id for patient in placed]
                waiting = [patient for patient in waiting if patient.id not in turn.admitted]
                break
            candidates = [patient for patient in candidates if patient.id != too_soon]
            days, tried = sorted({*days, shifted(day, 1)}), tried - {too_soon}
    _place_by_retiming(turn, waiting, ready, freed)
    _explain(turn, ready)


def _with_more_room(turn: DecisionContext, day: date) -> list[str]:
    """Who may have a place from this day that they lacked on the opening before it."""
    state, eve = turn.state, shifted(day, -1)
    ended = (a for _, _, a in bookings(state.ending.values()) if a.last_day == eve)
    begun = (c.id for c in state.caregivers.values() if c.first_day and turn.today < c.first_day)
    away = (
        name
        for name, absences in state.absences.items()
        if any(a.end - a.start > (LOOK_AHEAD_DAYS - 1) * DAY for a in absences)
    )
    return sorted({*(name for a in ended for name in a.caregivers if name), *begun, *away})


def _place_by_retiming(
    turn: DecisionContext,
    waiting: list[Patient],
    ready: dict[str, date],
    freed: Collection[str] | None,
) -> None:
    for day in retiming_days(turn, [ready[patient.id] for patient in waiting]):
        if candidates := [p for p in waiting if ready[p.id] <= day and p.id not in turn.admitted]:
            intake = intake_for(turn, candidates, day, asked=freed)
            found = retime_intake(turn, intake)
            told = [
                Reason(code="retimed", text=move.text, patient=move.patient, need=move.need)
                for patient in found.moved
                for move in moves(turn.state.patients[patient.id], patient)
            ]
            if book(turn, intake, [*found.patients, *found.moved]) is None:
                turn.admitted += [patient.id for patient in found.patients]
                turn.reasons += told
                if all(ready[patient.id] <= day for patient in waiting):
                    return


def retiming_days(turn: DecisionContext, ready: list[date]) -> list[date]:
    """The first days with notice enough; and the weeks after them, where hours begin afresh."""
    settings = turn.state.settings
    if not (settings.retiming and settings.retiming.admissions):
        return []
    days = {day_of(max(day, shifted(turn.today, settings.retiming.notice_days))) for day in ready}
    days |= {week_start(day + 6, settings.week_starts) for day in days}
    return [date_of(day) for day in sorted(days)]


def retime_intake(turn: DecisionContext, intake: AdmissionRequest) -> Admitted:
    rule, grid = turn.state.settings.retiming or Retiming(), intake.agency.settings.slot_minutes

    def attempt(greedy: bool, budget: Budget) -> tuple[Admitted, int]:
        if greedy:
            return Admitted(), 0
        found = admit_with_retiming(
            intake.without_forecast(),
            rule.limit_minutes,
            SearchParams(seed=turn.policy.seed, ties_in_order=True),
            budget,
        )
        faults = assignment_faults(turn, intake, found.patients, found.moved)
        for patient in found.moved:
            old = intake.agency.patients[patient.id]
            for was, need in zip(old.needs, patient.needs, strict=True):
                faults += assignment_retimed(old, was, need, rule, grid, intake.first_day)
        if faults:
            raise BrokenRule(faults)
        return found, found.bound - found.value

    return solved(turn, "admission", attempt)


def _explain(turn: DecisionContext, ready: dict[str, date]) -> None:
    state, by_day = turn.state, defaultdict(list)
    for name, day in ready.items():
        if state.patients[name].waiting and name not in state.refusals:
            by_day[day].append(state.patients[name])
    for day, patients in by_day.items():
        for name, reasons in explain_refusals(intake_for(turn, patients, day)).items():
            state.put("refusal", name, reasons)


def first_possible_day(
    turn: DecisionContext, patient: Patient, earliest: date | None = None
) -> date:
    vacant = [n.assignments[-1].first_day for n in patient.needs if n.unplaced and n.assignments]
    return max(filter(None, [earliest or turn.tomorrow, patient.first_day, *vacant]))


def openings(turn: DecisionContext, ready: list[date]) -> list[date]:
    """The days worth trying: when someone can begin, when a place is freed, when a hire starts."""
    if not ready:
        return []
    state, last = turn.state, shifted(turn.today, LOOK_AHEAD_DAYS)
    ends = (b.assignment.last_day for b in bookings(state.ending.values()))
    freed = {shifted(day, 1) for day in ends if day}
    hired = {c.first_day for c in state.caregivers.values() if c.first_day}
    return sorted({*ready, *(day for day in freed | hired if min(ready) < day <= last)})


def intake_for(
    turn: DecisionContext,
    applicants: Sequence[Patient],
    day: date,
    former: FormerAssignments | None = None,
    asked: Collection[str] | None = None,
) -> AdmissionRequest:
    state = turn.state
    lost = {
        (patient.id, need.id): _last_held(need.assignments)
        for patient in applicants
        for need in patient.needs
        if need.unplaced and need.assignments
    }
    own = {patient.id for patient in applicants}
    agency = StandingAgency(
        settings=state.settings,
        caregivers=state.caregivers,
        patients=state.patients,
        patients_of=state.patients_of,
        roads=state.roads,
        blocked_times={
            name: _exceptions(turn, name, day, own)
            for name in (state.caregivers if asked is None else asked)
        },
        away={
            name
            for name, absences in state.absences.items()
            for a in absences
            if a.start < (day_of(day) + 1) * DAY and a.end >= (day_of(day) + LOOK_AHEAD_DAYS) * DAY
        },
    )
    return AdmissionRequest(
        agency=agency,
        applicants=applicants,
        first_day=day,
        former={**lost, **(former or {})},
        to_try=StaffToTry(only=asked),
        options=AdmissionOptions(sturdy=True, forecast=turn.forecast),
    )


def solve_intake(turn: DecisionContext, intake: AdmissionRequest) -> list[Patient]:
    def attempt(greedy: bool, budget: Budget) -> tuple[list[Patient], int]:
        result = admit(
            intake,
            SearchParams(
                method="greedy" if greedy else turn.policy.method,
                seed=turn.policy.seed,
                ties_in_order=True,
            ),
            budget,
        )
        if faults := assignment_faults(turn, intake, result.patients):
            raise BrokenRule(faults)
        return list(result.patients), result.bound - result.value

    return solved(turn, "admission", attempt)


def assignment_faults(
    turn: DecisionContext,
    intake: AdmissionRequest,
    placed: Sequence[Patient],
    moved: Sequence[Patient] = (),
) -> list[Violation]:
    """What is wrong with these patients' new assignments, by the rule checker."""
    asked = {patient.id: patient for patient in intake.applicants}
    before = [intake.without_vacant_assignments(asked[patient.id]) for patient in placed]
    before += [intake.agency.patients[patient.id] for patient in moved]
    faults = standing_faults(turn.state, before, [*placed, *moved], intake.since)
    for patient in placed:
        for need in intake.open_needs(asked[patient.id]):
            former, new = intake.former.get((patient.id, need.id)), patient.need(need.id)
            if new and new.assignments:
                known = {
                    *asked[patient.id].assigned_caregivers,
                    *filter(None, former.caregivers if former else ()),
                }
                kept_time = former is not None and former.start == new.assignments[-1].start
                grid = 1 if kept_time else intake.agency.settings.slot_minutes
                faults += patient_rules.new_assignment(
                    patient, new, new.assignments[-1], intake.agency.caregivers, grid, known
                )
    return faults


def book(turn: DecisionContext, intake: AdmissionRequest, placed: Sequence[Patient]) -> str | None:
    """Enter the patients' assignments and visits.

    Where one of them has to begin later, because what was worked earlier in that week leaves no
    hours or rest for them, nothing is entered and that patient's id is returned.
    """
    team = (name for patient in placed for name in patient.assigned_caregivers)
    guard = Guard(turn, team, (patient.id for patient in placed))
    with turn.state.draft() as draft:
        made = {key: patient.id for patient in placed for key in enter(turn, patient)}
        first_week = (day_of(intake.since) + 7) * DAY
        for fault in guard.broken_as_promised():
            late = [
                made[key]
                for key in fault.visits
                if key in made and turn.state.visits[key].start < first_week
            ]
            if late and fault.code in HANDOVER and _follows_others(turn, fault, intake.since):
                return late[0]
        guard.mend(made)
        draft.keep()
    return None


def _follows_others(turn: DecisionContext, fault: Violation, since: date) -> bool:
    return any(turn.state.visits[key].date < since for key in fault.visits)


def enter(turn: DecisionContext, patient: Patient, same_stay: bool = False) -> list[str]:
    """Store a patient as changed, with their visits. Returns those that were made or reset."""
    if not patient.unplaced:
        patient = replace(patient, waiting_since=None, displaced=False, first_day=None)
    turn.state.put("refusal", patient.id, None)
    turn.put_patient(patient)
    return follow_plan(turn, patient.id, same_stay)


def amend(turn: DecisionContext, patient: Patient, keep_promises: bool = True) -> None:
    """Enter a changed patient. Any of their visits that the usual team cannot make needs cover."""
    guard = Guard(turn, patient.assigned_caregivers, [patient.id])
    guard.mend(enter(turn, patient, same_stay=True), keep_promises)


def queued(turn: DecisionContext, patient: Patient, displaced: bool = False) -> Patient:
    """The patient with a place on the waiting list, behind everyone who came no later."""
    since = patient.waiting_since or turn.at
    taken = {p.waiting_since for p in turn.state.unplaced.values() if p.id != patient.id}
    while since in taken:
        since += timedelta(microseconds=1)
    return replace(patient, waiting_since=since, displaced=displaced or patient.displaced)


def refusal_of(turn: DecisionContext, name: str) -> tuple[Reason, ...]:
    return turn.state.refusals.get(name, ())


def _still_held(assignments: Sequence[Assignment]) -> bool:
    return bool(assignments) and any(assignments[-1].caregivers)


def _last_held(assignments: Sequence[Assignment]) -> Assignment:
    return next((a for a in reversed(assignments) if a.staffed), assignments[-1])


def _exceptions(
    turn: DecisionContext, name: str, day: date, leave_out: set[str]
) -> list[BlockedTime]:
    """The caregiver's absence and cover from `day` on, as times of the week."""
    since = max(day_of(day) * DAY, turn.minute)
    found = [
        BlockedTime(start % WEEK, start % WEEK + min(absence.end - start, 4 * WEEK))
        for absence in turn.state.absences.get(name, ())
        if (start := max(absence.start, since)) < min(absence.end, since + 4 * WEEK)
    ]
    return found + [
        BlockedTime(visit.start % WEEK, visit.start % WEEK + visit.minutes, visit.place)
        for visit in turn.state.exceptions(name, since)
        if name in visit.team and visit.patient not in leave_out
        if name not in visit.usual_team or visit.start != visit.usual_start
    ]

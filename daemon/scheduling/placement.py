"""Gives waiting patients a place in the standing week, from the first day on which there is one."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date

from daemon.scheduling.admission_request import admission_request
from daemon.scheduling.admitting import solve_admission, solve_with_retiming
from daemon.scheduling.booking import amend, book
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.intake import leave_unreached, standing
from daemon.scheduling.openings import LOOK_AHEAD_DAYS, Openings, is_shifting, retiming_days
from daemon.scheduling.replanning import to_stay_close_to
from daemon.scheduling.vacancies import with_vacancy
from daemon.scheduling.vacant_shares import fill_vacancies
from domain.events import IntakeFinding
from domain.needs import Need, Stint, is_staffed
from domain.patients import Patient
from domain.reasons import NOT_REACHED, Reason
from domain.standing_week import bookings, moves
from domain.state import State
from domain.stints import most_regulars
from domain.wall_time import DAY, shifted
from solvers.admission.alone import with_a_chance
from solvers.admission.explain import explain_refusals
from solvers.admission.request import FormerAssignments
from solvers.deadline import Deadline
from solvers.model.nearby import LARGE_STAFF


def place(
    context: DecisionContext,
    applicants: Sequence[Patient],
    earliest: date | None = None,
    freed: Collection[str] | None = None,
) -> None:
    """Solve `applicants` jointly, in order of waiting. Those left over are told why.

    Care begins no sooner than `earliest`, by default tomorrow. `freed` says that only these
    caregivers have gained room since the applicants were last refused. Whoever the search did not
    reach is left to the steps of an intake.
    """
    earliest = earliest or context.tomorrow
    state = context.state
    if any(patient.id in state.untried for patient in applicants):
        freed = None
    placement = Placing(context, applicants, earliest, freed)
    placement.try_all()
    for patient in applicants:
        state.put("untried", patient.id, None)
    if placement.overran:
        leave_unreached(context, _still_waiting(state, applicants))
    for patient in applicants:
        if patient.id not in state.untried:
            fill_what_is_left(context, patient.id, earliest)
    refused = [one for one in _still_waiting(state, applicants) if one.id not in state.untried]
    tell_why(context, refused, earliest, ruled_out=placement.is_proved or context.is_thorough)
    if not placement.is_proved:
        leave_unreached(context, [one for one in refused if is_unreached(state, one)])


def _still_waiting(state: State, applicants: Sequence[Patient]) -> list[Patient]:
    return list(filter(state.is_waiting, (state.patients[patient.id] for patient in applicants)))


def fill_what_is_left(context: DecisionContext, patient_id: str, earliest: date) -> None:
    """For a patient who has been tried: single shares that are vacant, and later plans."""
    fill_vacancies(context, patient_id, earliest)
    place_later_plans(context, patient_id)


def is_unreached(state: State, patient: Patient) -> bool:
    """They were told that a search ended before it came to them."""
    return any(reason.code == NOT_REACHED for reason in state.refusals.get(patient.id, ()))


def has_a_cause(state: State, patient: Patient) -> bool:
    """They have been tried, and told what is in their way."""
    return patient.id in state.refusals and not is_unreached(state, patient)


def tell_why(
    context: DecisionContext, patients: Sequence[Patient], earliest: date, ruled_out: bool
) -> None:
    """Store reasons for those of these waiting patients who have not been given a cause yet."""
    state = context.state
    untold = [one for one in patients if not has_a_cause(state, one)]
    found = why_waiting(context, untold, earliest, context.time_to_explain(), ruled_out)
    for patient_id, reasons in found.items():
        state.put("refusal", patient_id, reasons)


def place_later_plans(context: DecisionContext, patient_id: str) -> None:
    """Find a place for each plan that is yet to take over, as near as can be to the one before."""
    state = context.state
    for from_day in state.patients[patient_id].change_days:
        patient = state.patients[patient_id]
        plan = patient.on(from_day)
        reached = from_day <= (patient.last_day or from_day)
        if not (patient.has_assignments and reached and _lacks_a_place(plan)):
            continue
        before = patient.on(shifted(from_day, -1))
        former = {
            (plan.id, was.id): to_stay_close_to(context, was, plan.need(was.id) or was, from_day)
            for was in before.needs
            if was.assignments
        }
        for need in plan.needs:
            if not need.assignments:
                like = former.get((plan.id, need.id), ())
                plan = with_vacancy(context, plan, need, from_day, like) or plan
        if plan != patient.on(from_day):
            amend(context, patient.with_plan_on(from_day, plan))
        staffed = {key: stint for key, stint in former.items() if is_staffed(stint)}
        _place_later_plan(context, patient_id, from_day, staffed)


def _place_later_plan(
    context: DecisionContext, patient_id: str, from_day: date, former: FormerAssignments
) -> None:
    patient = context.state.patients[patient_id]
    plan = patient.on(from_day)
    openings = Openings(context, [_first_day_of(plan, max(from_day, context.tomorrow))])
    for day in openings:
        if context.is_out_of_time:
            leave_unreached(context, [patient])
            return
        request = admission_request(context, [plan], day, former)
        for placed in solve_admission(context, request).patients:
            if book(context, [patient.with_plan_on(from_day, placed)], day) is None:
                context.admitted.append(patient_id)
                return
            openings.add_day_after(day)


def why_waiting(
    context: DecisionContext,
    patients: Sequence[Patient],
    earliest: date,
    deadline: Deadline,
    ruled_out: bool,
) -> dict[str, tuple[Reason, ...]]:
    """What keeps each of these patients from a place in the schedule as it stands."""
    by_first_day = defaultdict(list)
    for patient in patients:
        days = (earliest, *patient.change_days)
        day = next((day for day in days if _lacks_a_place(patient.on(day))), None)
        plan = patient.on(day) if day else patient
        by_first_day[_first_day_of(plan, max(day or earliest, earliest))].append(plan)
    reasons: dict[str, tuple[Reason, ...]] = {}
    for first_day, plans in by_first_day.items():
        reasons |= explain_refusals(
            admission_request(context, plans, first_day), deadline, ruled_out
        )
    return reasons


def _lacks_a_place(plan: Patient) -> bool:
    return any(need.unplaced for need in plan.needs)


class Placing:
    """One attempt to place some applicants.

    In an intake, it also tries each by themselves whom a search has left out without a proof.
    """

    def __init__(
        self,
        context: DecisionContext,
        applicants: Sequence[Patient],
        earliest: date,
        freed: Collection[str] | None,
    ) -> None:
        applicants = [patient for patient in applicants if _lacks_a_place(patient)]
        self.findings: list[IntakeFinding] = []
        """What has been booked, in order."""
        self.is_proved = True
        """Whether every search showed that nobody whom it left out has a place."""
        self.overran = False
        """Whether the time limit ended a search."""
        self._context = context
        self._waiting = {patient.id: patient for patient in applicants}
        self._first_day = {patient.id: _first_day_of(patient, earliest) for patient in applicants}
        shifting_from = [self._first_day[one.id] for one in applicants if is_shifting(one)]
        self._openings = Openings(context, self._first_day.values(), shifting_from)
        self._tried: set[str] = set()
        """Those who found no place on an earlier opening."""

        # A patient with several regulars may need a freed caregiver, and anyone for the rest.
        self._one_caregiver_each = all(_takes_one_caregiver(context, one) for one in applicants)
        all_refused_before = all(has_a_cause(context.state, patient) for patient in applicants)
        self._freed = freed if self._one_caregiver_each and all_refused_before else None

    def try_all(self) -> None:
        self._try_each_opening()
        self._try_retiming()

    def _has_to_stop(self) -> bool:
        if not self._context.is_out_of_time:
            return False
        self.is_proved = False
        self.overran = True
        return True

    def _try_each_opening(self) -> None:
        for day in self._openings:
            if not self._waiting or self._has_to_stop():
                return
            candidates = self._ready_by(day)
            if self._openings.is_only_for_shifting(day):
                candidates = list(filter(is_shifting, candidates))
            asked = self._whom_to_ask(candidates, day)
            self._tried.update(patient.id for patient in candidates)
            if asked != []:
                self._place_from(day, candidates, asked)

    def _place_from(
        self, day: date, candidates: list[Patient], asked: Collection[str] | None
    ) -> None:
        context = self._context
        while candidates:
            request = admission_request(context, candidates, day, asked=asked)
            admitted = solve_admission(context, request)
            too_soon = book(context, admitted.patients, day)
            if too_soon is None:
                self._note_booked(candidates, admitted.patients, day)
                if admitted.value < admitted.bound:
                    self._after_unproved_search(day, candidates, asked)
                return
            candidates = [patient for patient in candidates if patient.id != too_soon]
            self._tried.discard(too_soon)
            self._openings.add_day_after(day)

    def _note_booked(self, candidates: list[Patient], placed: Sequence[Patient], day: date) -> None:
        placed_as = {patient.id: patient for patient in placed}
        self.findings += [
            IntakeFinding(applicants=(patient,), first_day=day, placed=(placed_as[patient.id],))
            for patient in candidates
            if patient.id in placed_as
        ]
        self._note_admitted(placed)

    def _after_unproved_search(
        self, day: date, candidates: list[Patient], asked: Collection[str] | None
    ) -> None:
        context = self._context
        self.is_proved = False
        self.overran |= context.solves[-1].degraded == "overran"
        if not context.is_thorough or len(candidates) == 1:
            return
        left_out = [patient for patient in candidates if patient.id in self._waiting]
        left_out.sort(key=standing)
        request = admission_request(context, left_out, day, asked=asked)
        for patient in with_a_chance(request, Deadline(math.inf, context.called_off)):
            if self._has_to_stop():
                return
            self._place_from(day, [patient], asked)

    def _whom_to_ask(self, candidates: list[Patient], day: date) -> Collection[str] | None:
        """None is everyone. A large agency asks again only those who have more room than before."""
        large = len(self._context.state.caregivers) > LARGE_STAFF
        all_tried = all(patient.id in self._tried for patient in candidates)
        ask_the_same = all_tried and not any(map(is_shifting, candidates))
        if not (large and self._one_caregiver_each and ask_the_same):
            return self._freed
        with_more_room = _with_more_room(self._context, day)
        if self._freed is not None:
            with_more_room.intersection_update(self._freed)
        return sorted(with_more_room)

    def _try_retiming(self) -> None:
        """Where the agency allows it, make room by changing others' times of day."""
        context = self._context
        first_days = [self._first_day[patient_id] for patient_id in self._waiting]
        for day in retiming_days(context, first_days):
            candidates = self._ready_by(day)
            if not candidates or self._has_to_stop():
                continue
            request = admission_request(context, candidates, day, asked=self._freed)
            admitted = solve_with_retiming(context, request)
            finding = IntakeFinding(
                applicants=tuple(self._waiting[patient.id] for patient in admitted.patients),
                first_day=day,
                placed=tuple(admitted.patients),
                to_move=tuple(context.state.patients[patient.id] for patient in admitted.moved),
                moved=tuple(admitted.moved),
            )
            if book(context, [*admitted.patients, *admitted.moved], day) is None:
                self.findings += [finding] if finding.placed else []
                self._note_admitted(admitted.patients)
                note_room_made(context, finding)
                if max(first_days) <= day:
                    return

    def _ready_by(self, day: date) -> list[Patient]:
        return [one for one in self._waiting.values() if self._first_day[one.id] <= day]

    def _note_admitted(self, placed: Sequence[Patient]) -> None:
        for patient in placed:
            self._context.admitted.append(patient.id)
            del self._waiting[patient.id]


def _first_day_of(patient: Patient, earliest: date) -> date:
    """A displaced patient needs a new place only from the day on which they lose the old one."""
    vacant = (need for need in patient.needs if need.unplaced and need.assignments)
    vacant_from = [need.assignments[-1].first_day for need in vacant]
    return max(filter(None, [earliest, patient.first_day, *vacant_from]))


def _takes_one_caregiver(context: DecisionContext, patient: Patient) -> bool:
    settings = context.state.settings
    return sum(most_regulars(settings, need, _widest(need)) for need in patient.needs) == 1


def _widest(need: Need) -> Stint:
    return max(need.stints, key=len, default=())


def _with_more_room(context: DecisionContext, day: date) -> set[str]:
    """Who may have a place from this day that they lacked on the opening before it."""
    state = context.state
    eve = shifted(day, -1)
    found: set[str] = set()
    for booking in bookings(state.ending.values()):
        if booking.assignment.last_day == eve:
            found.update(filter(None, booking.assignment.caregivers))
    for caregiver in state.caregivers.values():
        joins = caregiver.first_day and caregiver.first_day > context.today
        if joins or caregiver.pending_changes:
            found.add(caregiver.id)
    long_leave = (LOOK_AHEAD_DAYS - 1) * DAY
    for caregiver_id, absences in state.absences.items():
        if any(absence.end - absence.start > long_leave for absence in absences):
            found.add(caregiver_id)
    return found


def note_room_made(context: DecisionContext, finding: IntakeFinding) -> None:
    """Report the moves, and remember them in case those who were placed never start."""
    pairs = zip(finding.to_move, finding.moved, strict=True)
    made = tuple(move for before, after in pairs for move in moves(before, after))
    for move in made:
        reason = Reason(code="retimed", text=move.text, patient=move.patient, need=move.need)
        context.reasons.append(reason)
    for patient in finding.placed:
        context.state.put("made_room", patient.id, made or None)

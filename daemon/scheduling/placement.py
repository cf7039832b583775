"""Gives waiting patients a place in the standing week, from the first day on which there is one."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date

from daemon.scheduling.admission_request import admission_request
from daemon.scheduling.admitting import solve_admission, solve_with_retiming
from daemon.scheduling.booking import amend, book
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.openings import LOOK_AHEAD_DAYS, Openings, is_shifting, retiming_days
from daemon.scheduling.replanning import to_stay_close_to
from daemon.scheduling.vacancies import with_vacancy
from daemon.scheduling.vacant_shares import fill_vacancies
from domain.needs import Need, Stint, is_staffed
from domain.patients import Patient
from domain.reasons import Reason
from domain.standing_week import Move, bookings, moves
from domain.stints import most_regulars
from domain.wall_time import DAY, shifted
from solvers.admission.explain import explain_refusals
from solvers.admission.request import FormerAssignments
from solvers.model.nearby import LARGE_STAFF


def place(
    context: DecisionContext,
    applicants: Sequence[Patient],
    earliest: date | None = None,
    freed: Collection[str] | None = None,
) -> None:
    """Solve `applicants` jointly, in order of waiting. Those left over are told why.

    Care begins no sooner than `earliest`, by default tomorrow. `freed` says that only these
    caregivers have gained room since the applicants were last refused.
    """
    earliest = earliest or context.tomorrow
    if lacking_now := [patient for patient in applicants if _lacks_a_place(patient)]:
        placement = _Placement(context, lacking_now, earliest, freed)
        placement.try_each_opening()
        placement.try_retiming()
    for patient in applicants:
        fill_vacancies(context, patient.id, earliest)
        place_later_plans(context, patient.id)
    state = context.state
    still_waiting = (state.patients[patient.id] for patient in applicants)
    untold = [p for p in still_waiting if state.is_waiting(p) and p.id not in state.refusals]
    for patient_id, reasons in why_waiting(context, untold, earliest).items():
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
        request = admission_request(context, [plan], day, former)
        for placed in solve_admission(context, request).patients:
            if book(context, [patient.with_plan_on(from_day, placed)], day) is None:
                context.admitted.append(patient_id)
                return
            openings.add_day_after(day)


def why_waiting(
    context: DecisionContext, patients: Sequence[Patient], earliest: date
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
        reasons |= explain_refusals(admission_request(context, plans, first_day))
    return reasons


def _lacks_a_place(plan: Patient) -> bool:
    return any(need.unplaced for need in plan.needs)


class _Placement:
    """One attempt to place some applicants."""

    def __init__(
        self,
        context: DecisionContext,
        applicants: Sequence[Patient],
        earliest: date,
        freed: Collection[str] | None,
    ) -> None:
        self._context = context
        self._waiting = list(applicants)
        self._first_day = {patient.id: _first_day_of(patient, earliest) for patient in applicants}
        shifting_from = [self._first_day[one.id] for one in applicants if is_shifting(one)]
        self._openings = Openings(context, self._first_day.values(), shifting_from)
        self._tried: set[str] = set()
        """Those who found no place on an earlier opening."""

        # A patient with several regulars may need a freed caregiver, and anyone for the rest.
        self._one_caregiver_each = all(_takes_one_caregiver(context, one) for one in applicants)
        all_refused_before = all(patient.id in context.state.refusals for patient in applicants)
        self._freed = freed if self._one_caregiver_each and all_refused_before else None

    def try_each_opening(self) -> None:
        for day in self._openings:
            if not self._waiting:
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
            placed = solve_admission(context, request).patients
            too_soon = book(context, placed, day)
            if too_soon is None:
                self._note_admitted(placed)
                return
            candidates = [patient for patient in candidates if patient.id != too_soon]
            self._tried.discard(too_soon)
            self._openings.add_day_after(day)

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

    def try_retiming(self) -> None:
        """Where the agency allows it, make room by changing others' times of day."""
        context = self._context
        first_days = [self._first_day[patient.id] for patient in self._waiting]
        for day in retiming_days(context, first_days):
            candidates = self._ready_by(day)
            if not candidates:
                continue
            request = admission_request(context, candidates, day, asked=self._freed)
            admitted = solve_with_retiming(context, request)
            made = _moves_of(context, admitted.moved)
            if book(context, [*admitted.patients, *admitted.moved], day) is None:
                self._note_admitted(admitted.patients)
                _note_room_made(context, admitted.patients, made)
                if max(first_days) <= day:
                    return

    def _ready_by(self, day: date) -> list[Patient]:
        return [patient for patient in self._waiting if self._first_day[patient.id] <= day]

    def _note_admitted(self, placed: Sequence[Patient]) -> None:
        admitted = [patient.id for patient in placed]
        self._context.admitted += admitted
        self._waiting = [patient for patient in self._waiting if patient.id not in admitted]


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


def _moves_of(context: DecisionContext, moved: Sequence[Patient]) -> tuple[Move, ...]:
    patients = context.state.patients
    return tuple(move for patient in moved for move in moves(patients[patient.id], patient))


def _note_room_made(
    context: DecisionContext, placed: Sequence[Patient], made: tuple[Move, ...]
) -> None:
    """Report the moves, and remember them in case those who were placed never start."""
    for move in made:
        reason = Reason(code="retimed", text=move.text, patient=move.patient, need=move.need)
        context.reasons.append(reason)
    for patient in placed:
        context.state.put("made_room", patient.id, made or None)

"""Says why applicants found no place."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from domain.needs import Need
from domain.patients import Patient
from domain.reasons import NOT_REACHED, Reason
from solvers.admission.alone import admit_alone, fits_alone, in_groups, with_a_chance
from solvers.admission.clashes import with_its_cause
from solvers.admission.large_agency import with_nearest_only
from solvers.admission.need_by_need import place_need_by_need, with_one_need
from solvers.admission.parts import parts
from solvers.admission.pose import admission_problem
from solvers.admission.request import AdmissionRequest
from solvers.admission.sizes import is_outsized_nearby, size_of_all
from solvers.admission.wider_sharing import sharing_hint
from solvers.building import NotBuilt, in_time
from solvers.deadline import Deadline
from solvers.model.explainer import HAS_ROOM, Explainer, TaskSource, needs_clash
from solvers.model.nearby import LARGE_STAFF
from solvers.model.shared_explainer import SharedExplainer

# Each applicant is explained alone, so small models lose nothing and are quicker to set up.
SEATS_AT_ONCE = 32
MOST_SETUP_WORK = 1e7
MOST_SETUP_WORK_WITH_SHORTLISTS = 1e6
MOST_HINTS = 100
"""Each takes a search, so only the first of a long list of refusals are told what would help."""

NOT_EXPLAINED = "not_explained"
_OF_THE_WHOLE = {"needs_clash", "no_team"}
"""These say that each part fits and the whole does not, which only a search can show."""

Refusals = dict[str, tuple[Reason, ...]]
"""By the applicant's id."""


def explain_refusals(
    request: AdmissionRequest, deadline: Deadline | None = None, ruled_out: bool = False
) -> Refusals:
    """Reasons for each applicant, against the schedule as it stands.

    Whoever would fit it is `not_reached`. `ruled_out` says that a search has shown that none of
    them does, which saves looking again. Those whom the deadline leaves no time for are told so.
    """
    explanation = _Explanation(request, deadline or Deadline(math.inf), ruled_out)
    explanation.find_obstacles()
    explanation.settle_doubts()
    explanation.add_hints()
    return {patient.id: explanation.reasons_of(patient) for patient in request.applicants}


class _Explanation:
    """It goes through the applicants three times, so that all get the cheapest part first."""

    def __init__(self, request: AdmissionRequest, deadline: Deadline, ruled_out: bool) -> None:
        self._request = request
        self._deadline = deadline
        self._ruled_out = ruled_out
        self._applicants = [one for one in request.applicants if request.open_needs(one)]
        self._found: dict[str, Sequence[Reason]] = {}
        self._unproved: set[str] = set()
        """Those whose reasons hold only if a search for them alone finds nothing."""

    def reasons_of(self, patient: Patient) -> tuple[Reason, ...]:
        if patient.id in self._found and patient.id not in self._unproved:
            return tuple(self._found[patient.id])
        if not self._request.open_needs(patient):
            code = "care_ended"
            text = "the care ends before it could begin"
        elif self._ruled_out:
            code = NOT_EXPLAINED
            text = "there is no place, and no time was left to work out why"
        else:
            code = NOT_REACHED
            text = "the time ran out before it was settled whether there is room"
        return (Reason(code=code, text=text, patient=patient.id),)

    def find_obstacles(self) -> None:
        """What keeps each caregiver from each seat. A large agency asks only the nearest."""
        for in_turn in in_groups(self._applicants, SEATS_AT_ONCE):
            if self._deadline.passed:
                return
            outsized = [one for one in in_turn if is_outsized_nearby(self._request, one)]
            for patient in outsized:
                self._explain_outsized(patient)
            group = [patient for patient in in_turn if patient not in outsized]
            if not group:
                continue
            request = self._request.with_applicants(group)
            self._found |= self._obstacles(request)
            told = [patient for patient in group if patient.id in self._found]
            beyond_the_nearest = [one for one in told if self._may_fit_further_away(one)]
            further = request.with_applicants(beyond_the_nearest)
            hopeful = list(with_a_chance(further, self._deadline))
            for patient in told:
                if patient in hopeful or self._codes(patient) <= _OF_THE_WHOLE:
                    self._try_quickly(patient)

    def _obstacles(self, request: AdmissionRequest) -> Iterator[tuple[str, list[Reason]]]:
        """An applicant whose model is too large for the time is passed over."""
        if len(request.staff) > LARGE_STAFF:
            request = with_nearest_only(request)
        has_shortlists = bool(request.to_try.shortlists)
        most_work = MOST_SETUP_WORK_WITH_SHORTLISTS if has_shortlists else MOST_SETUP_WORK
        everyone = list(request.agency.caregivers.values())
        for part in parts(request, most_work):
            posed = request.with_applicants(part)
            if not size_of_all(posed).fits(len(posed.staff), self._deadline.left):
                continue
            problem = admission_problem(posed)
            kind = SharedExplainer if problem.is_shared else Explainer
            explainer = kind(problem, everyone, self._deadline)
            with suppress(NotBuilt):
                for unit, patient in enumerate(in_time(part, self._deadline)):
                    needs = request.open_needs(patient)
                    sources = [TaskSource(need, request.bars(patient, need)) for need in needs]
                    yield patient.id, explainer.reasons(unit, patient, sources)

    def _explain_outsized(self, patient: Patient) -> None:
        """A need at a time. Each is tried with everyone, and explained if it finds no place."""
        request = self._alone(patient)
        needs = request.open_needs(patient)
        reasons: list[Reason] = []
        fitting = 0
        for need in needs:
            one_need = with_one_need(request, need)
            if place_need_by_need(one_need, self._deadline):
                fitting += 1
            elif self._deadline.passed:
                break
            else:
                reasons += dict(self._obstacles(one_need)).get(patient.id, ())
        if fitting == len(needs):
            self._note_each_need_fits(patient, needs)
        if causes := [reason for reason in reasons if reason.code != NOT_REACHED]:
            self._found[patient.id] = causes

    def _note_each_need_fits(self, patient: Patient, needs: Sequence[Need]) -> None:
        if len(needs) == 1:
            self._note_room(patient)
            return
        clash = needs_clash({need.id: need.after for need in needs})
        self._found[patient.id] = [replace(clash, patient=patient.id)]
        self._try_quickly(patient)

    def _may_fit_further_away(self, patient: Patient) -> bool:
        return not self._ruled_out and "further_away" in self._codes(patient)

    def _try_quickly(self, patient: Patient) -> None:
        if not self._deadline.passed and fits_alone(self._alone(patient), "greedy", self._deadline):
            self._note_room(patient)
        elif not self._ruled_out:
            self._unproved.add(patient.id)

    def settle_doubts(self) -> None:
        """Search for those whom a quick try may have missed, as it can where days are shared."""
        if self._ruled_out:
            return
        unproved_first = sorted(self._refused(), key=lambda one: one.id not in self._unproved)
        for patient in unproved_first:
            if self._deadline.passed:
                return
            request = self._alone(patient)
            outsized = is_outsized_nearby(request, patient)
            if patient.id not in self._unproved and (outsized or not request.is_shared):
                continue
            admitted = admit_alone(request, "auto", self._deadline)
            # An outsized applicant's model may have been too large to search at all.
            was_searched = not admitted.bound if outsized else not self._deadline.passed
            if admitted.patients:
                self._note_room(patient)
            elif was_searched:
                self._unproved.discard(patient.id)

    def add_hints(self) -> None:
        for patient in islice(self._refused(), MOST_HINTS):
            if self._deadline.passed:
                return
            request = self._alone(patient)
            reasons = self._found[patient.id]
            if self._codes(patient) == {"needs_clash"}:
                reasons = [with_its_cause(request, reasons[0], self._deadline)]
            self._found[patient.id] = [*reasons, *sharing_hint(request, reasons, self._deadline)]

    def _refused(self) -> Iterator[Patient]:
        """Those who have been given a cause."""
        told = (patient for patient in self._applicants if patient.id in self._found)
        return (patient for patient in told if NOT_REACHED not in self._codes(patient))

    def _note_room(self, patient: Patient) -> None:
        self._found[patient.id] = [Reason(code=NOT_REACHED, text=HAS_ROOM, patient=patient.id)]
        self._unproved.discard(patient.id)

    def _alone(self, patient: Patient) -> AdmissionRequest:
        return self._request.with_applicants([patient])

    def _codes(self, patient: Patient) -> set[str]:
        return {reason.code for reason in self._found[patient.id]}

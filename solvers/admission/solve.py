"""Places patients in the standing week without moving anyone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from domain.agency import Patient
from solvers.admission import large_agency
from solvers.admission.parts import parts
from solvers.admission.pose import admission_problem
from solvers.admission.request import AdmissionRequest
from solvers.admission.result import Admitted, assigned
from solvers.model import nearby
from solvers.search.budget import Budget
from solvers.search.solve import SearchParams, solve
from solvers.travel import distances

NEARBY_AT_ONCE, SCREENED_AT_ONCE = 12, 8


def admit(
    intake: AdmissionRequest,
    params: SearchParams,
    budget: Budget,
) -> Admitted:
    intake = replace(intake, applicants=[p for p in intake.applicants if intake.open_needs(p)])
    run = _Run(params)
    if len(intake.staff) > nearby.LARGE_STAFF and not intake.options.weighted:
        return run.hardest_first(intake, budget)
    return run.in_parts(intake, parts(intake), budget)


@dataclass(frozen=True, slots=True)
class _Run:
    params: SearchParams

    def in_parts(
        self, intake: AdmissionRequest, batches: Sequence[Sequence[Patient]], budget: Budget
    ) -> Admitted:
        placed, value, bound = list[Patient](), 0, sum(map(intake.worth, intake.applicants))
        for done, part in enumerate(batches):
            if done and budget.out_of_time:
                break
            step = intake.after(placed, part) if len(batches) > 1 else intake
            share = budget.share(1 / (len(batches) - done))
            answer = solve(admission_problem(step), self.params, share)
            placed += [assigned(step, part[at], places) for at, places in answer.placed.items()]
            value, bound = value + answer.value, answer.bound if len(batches) == 1 else bound
        return Admitted(placed, value, bound)

    def hardest_first(self, intake: AdmissionRequest, budget: Budget) -> Admitted:
        """Most applicants fit with a caregiver nearby. Those who do not form the *core*, which is
        solved by itself against the whole staff, and then the others are placed around it.

        Where no detour saves time, leaving patients out never spoils a schedule. So the core's
        bound, plus the worth of all the others, bounds the whole, and is met once they all fit.
        """
        everyone = intake.applicants
        near = intake.with_shortlists(
            {p.id: large_agency.shortlist(intake, p, nearby.NEAREST) for p in everyone},
        )
        best, core = Admitted([], 0, sum(p.priority for p in everyone)), Admitted([], 0, 0)
        rest, able = everyone, dict[str, list[str]]()
        while True:
            placed = self._around(near, core.patients, rest, budget.share(0.5, most_rounds=1))
            left = _without(rest, placed)
            if left and (
                len(everyone) <= SCREENED_AT_ONCE or not distances(intake.agency.roads).metric
            ):
                return self.in_parts(intake, parts(intake), budget)
            for part in _chunks(left, SCREENED_AT_ONCE):
                able |= {} if budget.out_of_time else large_agency.with_room(intake.after((), part))
            wide = intake.with_shortlists(able)
            placed = self._around(wide, placed, left, budget.share(0.3, most_rounds=1))
            value = sum(patient.priority for patient in placed)
            bound = min(best.bound, core.bound + sum(patient.priority for patient in rest))
            best = (
                Admitted(placed, value, bound)
                if value >= best.value
                else replace(best, bound=bound)
            )
            # With `in_turn`, an equal value is not enough: an earlier applicant may be left out.
            proven = best.value == bound and (
                not self.params.ties_in_order or not _without(rest, best.patients)
            )
            if proven or not left or budget.out_of_time or self.params.method == "greedy":
                return best
            rest = _without(rest, left)
            hard = wide.after((), [p for p in everyone if able.get(p.id)])
            core = self.in_parts(hard, parts(hard), budget.share(0.3))

    def _around(
        self,
        intake: AdmissionRequest,
        placed: Sequence[Patient],
        others: Sequence[Patient],
        budget: Budget,
    ) -> list[Patient]:
        hopeful = [patient for patient in others if intake.staff_for(patient)]
        step = intake.after(placed, sorted(hopeful, key=lambda patient: -patient.priority))
        quick = _Run(replace(self.params, ties_in_order=False))
        batches = _chunks(step.applicants, NEARBY_AT_ONCE)
        return [*placed, *quick.in_parts(step, batches, budget).patients]


def _without(patients: Sequence[Patient], others: Sequence[Patient]) -> list[Patient]:
    names = {patient.id for patient in others}
    return [patient for patient in patients if patient.id not in names]


def _chunks(patients: Sequence[Patient], size: int) -> list[Sequence[Patient]]:
    return [patients[at : at + size] for at in range(0, len(patients), size)]

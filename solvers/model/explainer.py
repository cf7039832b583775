"""Says why a unit found no place, caregiver by caregiver."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from domain.caregivers import LIMITS, Caregiver
from domain.needs import AfterNeed, Need
from domain.patients import Patient
from domain.reasons import NOT_REACHED, Reason, obstacle_reasons
from solvers.deadline import Deadline
from solvers.kernels import tables
from solvers.model.instance import Instance
from solvers.model.nearby import LARGE_STAFF
from solvers.model.problem import Bar, InsertionProblem, Task
from solvers.model.team_screening import could_go_together

HAS_ROOM = "there is room, but it was not reached in the time allowed"

_OBSTACLE_OF_FAULT = {
    # Of those who may fill a seat, only someone who would break the patient's cap is not tried.
    tables.NOT_TRIED: "continuity",
    tables.OFF_SHIFT: "outside_shift",
    tables.ABSENT: "absent",
    tables.NO_GAP: "no_gap",
    tables.TRAVEL: "no_gap",
    **{fault: LIMITS[field].code for field, fault in tables.LIMIT_FAULTS.items()},
}


class TaskSource(NamedTuple):
    """What a task was made from: the need, and the bar of each of its seats."""

    need: Need
    bars: Sequence[Bar]


class ExplainedSeat(NamedTuple):
    """One seat, with all that explaining it takes. `allowed` are those who were tried for it."""

    patient: Patient
    need: Need
    task: Task
    allowed: Collection[str]
    job: int
    bar: Bar


class Explainer:
    """Tries each seat of a problem by itself, to see what keeps each of `caregivers` from it.

    With a `deadline`, asking it for reasons may raise `NotBuilt`.
    """

    def __init__(
        self,
        problem: InsertionProblem,
        caregivers: Sequence[Caregiver],
        deadline: Deadline | None = None,
    ) -> None:
        self._deadline = deadline
        self._problem = problem
        self._caregivers = caregivers
        self._row_of = {key: row for row, key in enumerate(problem.caregiver_ids)}
        self._first_jobs = list(accumulate((len(unit.seats) for unit in problem.units), initial=0))

    @cached_property
    def _instance(self) -> Instance:
        """Read only once some caregiver may fill a seat, so the problem has a calendar."""
        return Instance(self._problem, layer=tables.EXACT, deadline=self._deadline)

    def reasons(self, unit: int, patient: Patient, sources: Sequence[TaskSource]) -> list[Reason]:
        """At least one reason why the unit at this index has no place."""
        tasks = self._problem.units[unit].tasks
        first_job = self._first_jobs[unit]
        reasons = []
        for task, source in zip(tasks, sources, strict=True):
            reasons += self._task_reasons(patient, task, source, first_job)
            first_job += len(task.seats)
        if reasons:
            return reasons
        return [replace(_reason_of_last_resort(tasks), patient=patient.id)]

    def _task_reasons(
        self, patient: Patient, task: Task, source: TaskSource, first_job: int
    ) -> list[Reason]:
        """Empty where nothing was found against the task by itself."""
        jobs = range(first_job, first_job + len(task.seats))
        reasons = []
        for job, allowed, bar in zip(jobs, task.seats, source.bars, strict=True):
            reasons += self._seat_reasons(
                ExplainedSeat(patient, source.need, task, allowed, job, bar)
            )
        if not reasons and len(jobs) > 1 and not self._has_a_team(jobs):
            reasons = [_no_team(task)]
        distinct = dict.fromkeys(reasons)
        return [replace(reason, patient=patient.id, need=source.need.id) for reason in distinct]

    def _seat_reasons(self, seat: ExplainedSeat) -> list[Reason]:
        """Empty where somebody could fill the seat."""
        if not len(seat.task.slots):
            return [self._no_slot(seat)]
        blocked: dict[str, list[str]] = defaultdict(list)
        for caregiver in self._caregivers:
            if obstacle := seat.bar(caregiver):
                blocked[obstacle].append(caregiver.id)
            elif caregiver.id in seat.allowed:
                found = self._try(caregiver, seat)
                if found is None:
                    return []
                blocked[found].append(caregiver.id)
            elif len(self._caregivers) > LARGE_STAFF:
                blocked["further_away"].append(caregiver.id)
        if not blocked:
            return [Reason(code="no_caregivers", text="the agency has nobody else to send")]
        skills = sorted(set(seat.need.skills).union(*seat.need.team_skills or ()))
        if seat.need.one_of_skills:
            skills.append(" or ".join(seat.need.one_of_skills))
        days = seat.need.days_a_week if self._problem.repeats else 1
        return list(obstacle_reasons(blocked, seat.task.minutes, skills, days))

    def _has_a_team(self, jobs: range) -> bool:
        return could_go_together(self._instance.model, jobs)

    def _try(self, caregiver: Caregiver, seat: ExplainedSeat) -> str | None:
        """The code of what keeps the caregiver from the seat, if anything does."""
        fault = self._instance.nearest_miss[self._row_of[caregiver.id], seat.job]
        return None if fault == tables.FITS else self._obstacle(fault, caregiver, seat.patient)

    def _obstacle(self, fault: int, caregiver: Caregiver, patient: Patient) -> str:
        if fault == tables.TRAVEL and caregiver.commutes:
            roads = self._problem.roads.by(caregiver.transport)
            there = roads.minutes(caregiver.start, patient.place)
            back = roads.minutes(patient.place, caregiver.end_place)
            if there is None or back is None:
                return "no_route"
        return _OBSTACLE_OF_FAULT[fault]

    def _no_slot(self, seat: ExplainedSeat) -> Reason:
        minutes = seat.task.minutes
        if self._problem.repeats:
            text = (
                f"the windows hold no start on the grid for {minutes} minutes on "
                f"{seat.need.days_a_week} day(s) while the care lasts, "
                f"{seat.need.min_rest_days} rest day(s) apart and clear of other needs"
            )
        else:
            text = (
                f"no {minutes} minutes are left in the window, clear of the patient's other visits"
            )
        return Reason(code="no_slot", text=text)


def _reason_of_last_resort(tasks: Sequence[Task]) -> Reason:
    """The reason that is left where each seat could be filled by itself."""
    if len(tasks) > 1:
        return needs_clash({task.need_id: task.after for task in tasks})
    if len(tasks[0].seats) > 1:
        return _no_team(tasks[0])
    return Reason(code=NOT_REACHED, text=HAS_ROOM)


def needs_clash(links: Mapping[str, AfterNeed | None]) -> Reason:
    """For needs with these ids, each of which may follow another."""
    text = "each need fits by itself, but not all of them within the patient's rules"
    if named := [f"{need_id} after {link.need}" for need_id, link in links.items() if link]:
        text += f", which include these links: {', '.join(named)}"
    return Reason(code="needs_clash", text=text)


def _no_team(task: Task) -> Reason:
    text = f"no {len(task.seats)} caregivers who may go are free at the same time"
    return Reason(code="no_team", text=text)

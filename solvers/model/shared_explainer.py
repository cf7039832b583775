"""Says why a unit of a shared problem found no place."""

from dataclasses import replace
from functools import cached_property

from domain.caregivers import Caregiver
from domain.patients import Patient
from domain.reasons import Reason
from solvers.kernels import tables
from solvers.model.explainer import ExplainedSeat, Explainer, TaskSource
from solvers.model.problem import Task
from solvers.model.shared_instance import Share, SharedInstance
from solvers.model.start_times import count_days


class SharedExplainer(Explainer):
    """Nobody need be able to fill a seat alone, so each task is tried whole, by itself."""

    @cached_property
    def _alone(self) -> SharedInstance:
        """It has one unit for each task, and the same jobs as the problem."""
        tasks = ((unit, task) for unit in self._problem.units for task in unit.tasks)
        units = [
            replace(unit, patient_id=str(number), tasks=[task])
            for number, (unit, task) in enumerate(tasks)
        ]
        return SharedInstance(replace(self._problem, units=units))

    def _task_reasons(
        self, patient: Patient, task: Task, source: TaskSource, first_job: int
    ) -> list[Reason]:
        if all(task.seats) and len(task.slots) and self._fits_alone(first_job):
            return []
        return super()._task_reasons(patient, task, source, first_job)

    def _fits_alone(self, job: int) -> bool:
        task = int(self._alone.model.jobs["visit"][job])
        self._alone.place([task])
        fits = bool(self._alone.accepted[task])
        self._alone.take_out([task])
        return fits

    def _has_a_team(self, jobs: range) -> bool:
        return False

    def _try(self, caregiver: Caregiver, seat: ExplainedSeat) -> str:
        instance = self._alone
        row = self._row_of[caregiver.id]
        task = int(instance.model.jobs["visit"][seat.job])
        if not instance.tables.may_go[row, seat.job]:
            return "continuity"
        free, nearest_miss = instance.possible_days(task, tables.EXACT)
        if nearest_miss[row] != tables.FITS:
            return self._obstacle(nearest_miss[row], caregiver, seat.patient)
        best = int(count_days(free[:, row]).argmax())
        slot = instance.tasks["first_slot"][task] + best
        share = Share(seat.job, int(free[best, row]), int(instance.tables.slots["start"][slot]))
        days_by_week = count_days(instance.tables.open_days[slot] & share.days)
        if (days_by_week < instance.tables.visits[slot]).any():
            return "some_days"
        if (cost := instance.week_cost(row, [share])) < 0:
            return self._obstacle(-cost, caregiver, seat.patient)
        return "team_size" if len(seat.task.seats) > 1 else "some_days"

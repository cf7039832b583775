"""Says why a task found no place, caregiver by caregiver."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from domain.agency import Caregiver, Need, Patient
from domain.reasons import Reason
from solvers.kernels import tables
from solvers.model.instance import Instance
from solvers.model.nearby import LARGE_STAFF
from solvers.model.problem import Bar, InsertionProblem, Task
from solvers.model.team_screening import could_go_together

NAMES_SHOWN = 8

_CODES = {
    0: "continuity",
    tables.OFF_SHIFT: "outside_shift",
    tables.ABSENT: "absent",
    tables.NO_GAP: "no_gap",
    tables.TRAVEL: "no_gap",
    tables.DAILY: "daily_hours",
    tables.MEAL: "meal_break",
    tables.REST: "rest",
    tables.IN_A_ROW: "days_in_row",
    tables.WEEKLY: "weekly_hours",
}

# In the order of what a coordinator can most easily change.
_TEXTS = {
    "weekly_hours": "could go, but not within the weekly limit on hours",
    "daily_hours": "could go, but not within the daily limit on hours",
    "meal_break": "could go, but would lose the meal break",
    "rest": "could go, but would have too little rest between two days",
    "days_in_row": "could go, but would work too many days in a row",
    "continuity": "would take the patient over the cap on different caregivers",
    "no_gap": "no gap for {minutes} minutes plus travel inside the window{days}",
    "no_route": "no travel time is known between their base and the patient",
    "outside_shift": "no shift holds the visit inside its window{days}",
    "further_away": "based further away, and no place was found with them either",
    "absent": "absent at the times that would suit",
    "not_accepting": "not taking new patients",
    "not_employed": "not employed for the whole time that is needed",
    "excluded": "excluded for this patient",
    "missing_skill": "missing a skill (the visit needs {skills})",
}


class Explainer:
    """Tries each task of a problem by itself, in the order in which they stand."""

    def __init__(self, problem: InsertionProblem, caregivers: list[Caregiver]) -> None:
        self._problem, self._caregivers, self._job = problem, caregivers, 0
        self._row = {calendar.caregiver.id: c for c, calendar in enumerate(problem.calendars)}
        if problem.calendars:
            self._instance = Instance(problem, layer=tables.EXACT)

    def next_task(
        self, patient: Patient, need: Need, task: Task, barred: list[Bar]
    ) -> list[Reason]:
        """Empty where every seat of the task can be filled, taken singly."""
        first, self._job = self._job, self._job + len(task.seats)
        reasons = [
            replace(reason, patient=patient.id, need=need.id)
            for seat in range(len(task.seats))
            for reason in self._seat_reasons(patient, need, task, seat, first + seat, barred)
        ]
        if not reasons and len(task.seats) > 1 and not self._has_team(first, len(task.seats)):
            return [replace(jointly_impossible(patient.id, [len(task.seats)]), need=need.id)]
        return list(dict.fromkeys(reasons))

    def _has_team(self, first: int, seats: int) -> bool:
        m = self._instance.model
        return could_go_together(m, range(first, first + seats))

    def _seat_reasons(
        self, patient: Patient, need: Need, task: Task, seat: int, job: int, barred: list[Bar]
    ) -> Iterator[Reason]:
        if not len(task.slots):
            yield Reason(code="no_slot", text=_no_slot(need, task, self._problem.days is None))
            return
        by_code: dict[str, list[str]] = defaultdict(list)
        bar = barred[seat]
        for caregiver in self._caregivers:
            code = bar(caregiver)
            if code is None and caregiver.id in task.seats[seat]:
                if (nearest := self._instance.nearest[self._row[caregiver.id], job]) == tables.FITS:
                    return
                lost = nearest == tables.TRAVEL and not self._has_route(caregiver, patient.place)
                code = "no_route" if lost else _CODES[nearest]
            elif code is None and len(self._caregivers) > LARGE_STAFF:
                code = "further_away"
            if code:
                by_code[code].append(caregiver.id)
        if not by_code:
            yield Reason(code="no_caregivers", text="the agency has nobody else to send")
        weekly = self._problem.days is None and need.days_a_week > 1
        skills = sorted({*need.skills, *(s for own in need.team_skills or () for s in own)})
        details = {
            "minutes": task.minutes,
            "days": f", at one time on {need.days_a_week} days" if weekly else "",
            "skills": ", ".join(skills),
        }
        for code in filter(by_code.__contains__, _TEXTS):
            text = f"{_names(by_code[code])}: {_TEXTS[code].format_map(details)}"
            yield Reason(code=code, text=text, caregivers=tuple(by_code[code]))

    def _has_route(self, caregiver: Caregiver, place: str) -> bool:
        minutes = self._problem.roads.minutes
        return None not in (minutes(caregiver.start, place), minutes(place, caregiver.end_place))


def jointly_impossible(patient: str, seats: list[int]) -> Reason:
    """The reason that is left where each seat could be filled by itself."""
    if len(seats) > 1:
        code, text = (
            "needs_clash",
            "each need fits by itself, but not all of them within the patient's rules",
        )
    elif not seats:
        code, text = "care_ended", "the care ends before it could begin"
    elif seats[0] > 1:
        code, text = "no_team", f"no {seats[0]} caregivers who may go are free at the same time"
    else:
        code, text = "not_reached", "there is room, but it was not reached in the time allowed"
    return Reason(code=code, text=text, patient=patient)


def _no_slot(need: Need, task: Task, weekly: bool) -> str:
    if not weekly:
        return (
            f"no {task.minutes} minutes are left in the window, clear of the patient's other visits"
        )
    return (
        f"the windows hold no start on the grid for {task.minutes} minutes on {need.days_a_week} "
        f"day(s) while the care lasts, {need.min_rest_days} rest day(s) apart "
        "and clear of other needs"
    )


def _names(caregivers: list[str]) -> str:
    more = len(caregivers) - NAMES_SHOWN
    return ", ".join(caregivers[:NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")

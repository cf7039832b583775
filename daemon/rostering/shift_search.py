"""Looks for the extra shifts that would help a running agency.

Small rostering problems choose the shifts, for a few patients or one day at a time. What the shifts
achieve is then found by deciding the very events that a coordinator would send.
"""

import secrets
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime
from itertools import count
from typing import Literal, NamedTuple

from daemon.decide import decide
from daemon.policy import Policy
from daemon.rostering import wanted_visits
from daemon.rostering.agency_workers import WorkerProfile, profiles_by_seat, profiles_for
from daemon.rostering.merged_shifts import merged
from daemon.rostering.need_series import visits_to_place
from daemon.rostering.solve_document import solve_and_check
from daemon.rostering.wanted_visits import WantedVisits
from daemon.rostering.week_as_problem import AgencyWeek
from domain.caregivers import Caregiver
from domain.cycles import Cycle
from domain.events import AddedShift, AddShifts, Hire
from domain.patients import Patient
from domain.periods import Hours
from domain.rostering.shifts import Shift
from domain.state import State, Write
from domain.visits import Visit
from domain.wall_time import DAY, Day, date_of, day_of, wall_minute, week_start
from solvers.building import NotBuilt
from solvers.deadline import Deadline
from solvers.rostering.solve import Unsuitable

PATIENTS_AT_ONCE = 3
SERIES_VISITS_AT_ONCE = 63
"""Of waiting patients, in a whole cycle. One who has more than that is tried alone."""
VISITS_AT_ONCE = 20
WORKERS_FOR_EACH_PROFILE = 2
MOST_SHIFTS = 1_000
"""As many as one `add_shifts` event may hold."""

WAITING_LIST_SHARE = 0.6
"""Of the time limit, where there are uncovered visits too."""
ONE_PROBLEM_SHARE = 0.25
ONE_PROBLEM_LEAST_SECONDS = 3.0
ONE_EVENT_SHARE = 0.5
ONE_EVENT_LEAST_SECONDS = 0.1

_Outcome = Literal["settled", "open", "too_large"]
"""A problem is `open` where its roster leaves out visits that might have been covered, and
`too_large` where no roster was found in its time."""
_PlanKey = tuple[str, date | None]
"""A patient's id, and the last day of one of their plans."""


class DecidedShifts(NamedTuple):
    """Extra shifts, the events that add them, and what deciding each of those wrote."""

    shifts: Sequence[AddedShift]
    events: Sequence[Hire | AddShifts]
    writes: Sequence[Sequence[Write]]


class ShiftSearch:
    """Gathers `shifts`, and the `agency_workers` who would work some of them.

    It applies each find to `state` before it looks further, so run it inside a draft.
    Events are decided within `deadline`, which is that of the whole proposal.
    """

    def __init__(
        self,
        state: State,
        now: datetime,
        policy: Policy,
        offered_hours: Sequence[Hours] | None,
        most_agency_workers: int,
        deadline: Deadline,
    ) -> None:
        self._deadline = deadline
        self._state = state
        self.now = now
        self._policy = policy
        self._offered_hours = offered_hours
        self._most_agency_workers = most_agency_workers
        self.minute = wall_minute(now, state.zone)
        self.steps: list[DecidedShifts] = []
        """The shifts, in the groups in which they were found."""
        self.agency_workers: dict[str, Caregiver] = {}

    @property
    def shifts(self) -> list[AddedShift]:
        return [shift for step in self.steps for shift in step.shifts]

    def run(self, deadline: Deadline) -> bool:
        """Weekly shifts come first, since they may also cover visits. False where time ran out."""
        share = WAITING_LIST_SHARE if self.uncovered() else 1
        tried_all_waiting = self._for_waiting(deadline.share(share))
        tried_all_uncovered = self._for_uncovered(deadline)
        return tried_all_waiting and tried_all_uncovered

    def uncovered(self) -> list[Visit]:
        """The uncovered visits that are still to come, in order of time."""
        ahead = (visit for visit in self._state.uncovered.values() if visit.start > self.minute)
        return sorted(ahead, key=lambda visit: (visit.start, visit.id))

    def _events_for(self, shifts: Sequence[AddedShift]) -> list[Hire | AddShifts]:
        """The events that add these shifts.

        Agency workers are hired with no shifts, so that all the new room comes at once.
        """
        if not shifts:
            return []
        event_id = f"staffing-{secrets.token_hex(6)}"
        hires = [
            Hire(id=f"{event_id}-{worker_id}", caregiver=self.agency_workers[worker_id])
            for worker_id in self._not_hired(shifts)
        ]
        return [*hires, AddShifts(id=event_id, shifts=tuple(shifts))]

    def add(self, shifts: Sequence[AddedShift]) -> DecidedShifts:
        """Decide the events that add these shifts, and apply them to the state."""
        events = self._events_for(merged(shifts, self._state.rota))
        writes = []
        for event in events:
            seconds = max(ONE_EVENT_SHARE * self._deadline.left, ONE_EVENT_LEAST_SECONDS)
            policy = replace(self._policy, time_limit=min(seconds, self._policy.time_limit))
            writes.append(decide(self._state, event, self.now, policy).writes)
            self._state.apply(writes[-1])
        return DecidedShifts(shifts, events, writes)

    def _for_waiting(self, deadline: Deadline) -> bool:
        state = self._state
        first_day = week_start(day_of(state.progress.horizon), state.settings.week_starts)
        tried = set[_PlanKey]()
        all_settled = True
        at_once = PATIENTS_AT_ONCE
        while left := list(_plans_to_place(state, tried)):
            if not deadline.left:
                return False
            patients = _first_few(left[:at_once], state.rota)
            profiles = [profile for patient in patients for profile in profiles_for(patient)]
            week = self._week(first_day, profiles, standing=True)
            wanted = wanted_visits.for_waiting(state, patients, first_day, week.agency_workers)
            outcome = self._find_shifts(week, wanted, deadline)
            if outcome == "too_large" and len(patients) > 1:
                at_once = len(patients) // 2
                continue
            tried.update(map(_key_of, patients))
            all_settled &= outcome == "settled"
        return all_settled

    def _for_uncovered(self, deadline: Deadline) -> bool:
        state = self._state
        tried = set[str]()
        all_settled = True
        at_once = VISITS_AT_ONCE
        # Beyond the horizon no cover is sought yet, so no shift would be seen to help.
        tried.update(visit.id for visit in self.uncovered() if visit.date > state.progress.horizon)
        while left := [visit for visit in self.uncovered() if visit.id not in tried]:
            if not deadline.left:
                return False
            day = left[0].day
            visits = [visit for visit in left if visit.day == day][:at_once]
            profiles = []
            for visit in visits:
                patient = state.patients[visit.patient].on(visit.date)
                if need := patient.need(visit.need):
                    profiles += profiles_by_seat(patient, need)
            first_day = week_start(day, state.settings.week_starts)
            week = replace(self._week(first_day, profiles, standing=False), terms_on=date_of(day))
            wanted = wanted_visits.for_uncovered(state, visits, week.agency_workers)
            outcome = self._find_shifts(week, wanted, deadline)
            if outcome == "too_large" and len(visits) > 1:
                at_once = len(visits) // 2
                continue
            tried.update(visit.id for visit in visits)
            all_settled &= outcome == "settled"
        return all_settled

    def _week(self, first_day: Day, profiles: list[WorkerProfile], *, standing: bool) -> AgencyWeek:
        new_workers = {worker.id: worker for worker in self._new_workers(profiles, standing)}
        return AgencyWeek(
            state=self._state,
            first_day=first_day,
            standing=standing,
            agency_workers=self.agency_workers | new_workers,
            offered_hours=self._offered_hours,
        )

    def _new_workers(self, profiles: list[WorkerProfile], standing: bool) -> Iterator[Caregiver]:
        """Agency workers with these profiles, the most wanted first, as far as the request allows.

        They start where most of the agency's caregivers do, and have no commute if most have none.
        """
        bases = Counter(caregiver.start for caregiver in self._state.caregivers.values())
        if not bases:
            return
        ((base, _),) = bases.most_common(1)
        commuters = sum(caregiver.commutes for caregiver in self._state.caregivers.values())
        commute_in_shift = False if 2 * commuters < len(self._state.caregivers) else None
        tomorrow = date_of(self.minute // DAY + 1)
        most_wanted = [profile for profile, _ in Counter(profiles).most_common()]
        still_allowed = self._most_agency_workers - len(self.agency_workers)
        to_offer = (most_wanted * WORKERS_FOR_EACH_PROFILE)[:still_allowed]
        for profile, worker_id in zip(to_offer, self._free_ids(), strict=False):
            yield Caregiver(
                id=worker_id,
                start=base,
                commute_in_shift=commute_in_shift,
                skills=tuple(sorted(profile.skills)),
                traits=tuple(sorted(profile.traits)) or None,
                shifts=(),
                first_day=tomorrow if standing else None,
            )

    def _find_shifts(self, week: AgencyWeek, wanted: WantedVisits, deadline: Deadline) -> _Outcome:
        """Solve one problem, and keep its shifts if they help."""
        seconds = max(ONE_PROBLEM_SHARE * deadline.left, ONE_PROBLEM_LEAST_SECONDS)
        own_deadline = Deadline(min(seconds, deadline.left))
        try:
            problem = replace(week, deadline=own_deadline).as_problem(wanted)
            # Each extra shift is offered for visits that it can hold whole.
            found = solve_and_check(
                problem, "cp-sat", own_deadline, self._policy.seed, candidates_join=False
            )
        except (NotBuilt, Unsuitable):
            return "too_large"
        proved = found.bound >= found.value
        if found.roster is None:
            return "settled" if proved else "too_large"
        self._keep_if_useful(week, [shift for shift in found.roster.shifts if not shift.regular])
        all_covered = len(found.roster.visits) == len(problem.visits)
        return "settled" if proved or all_covered else "open"

    def _keep_if_useful(self, week: AgencyWeek, extra: list[Shift]) -> None:
        """Keep these shifts if the daemon, given them, leaves less undone."""
        # The roster may skip some of the workers on offer. Those that it uses are numbered anew.
        new_ids = dict(zip(self._not_hired(extra), self._free_ids(), strict=False))
        cycle = self._state.rota if week.standing else None
        added = [
            _added_shift(shift, new_ids.get(shift.caregiver, shift.caregiver), cycle)
            for shift in extra[: MOST_SHIFTS - len(self.shifts)]
        ]
        added = list(dict.fromkeys(added))  # a weekly shift may be on the eve and on the last day
        workers_before = dict(self.agency_workers)
        for old_id, new_id in new_ids.items():
            self.agency_workers[new_id] = replace(week.agency_workers[old_id], id=new_id)
        undone_before = self.undone()
        with self._state.draft() as draft:
            decided = self.add(added)
            if self.undone() < undone_before:
                draft.keep()
                self.steps.append(decided)
            else:
                self.agency_workers = workers_before

    def undone(self) -> tuple[int, int]:
        """How many patients wait, which counts first, and how many visits are uncovered."""
        return len(self._state.waiting_list()), len(self.uncovered())

    def _not_hired(self, shifts: Sequence[Shift | AddedShift]) -> list[str]:
        return sorted({shift.caregiver for shift in shifts} - self._state.caregivers.keys())

    def _free_ids(self) -> Iterator[str]:
        worker_ids = (f"agency-{number}" for number in count(1))
        return (worker_id for worker_id in worker_ids if worker_id not in self._state.caregivers)


def _key_of(plan: Patient) -> _PlanKey:
    return plan.id, plan.plan_ends


def _plans_to_place(state: State, tried: set[_PlanKey]) -> Iterator[Patient]:
    """Each waiting patient under their first plan that lacks a place and has not been tried."""
    for patient in state.waiting_list():
        for plan in patient.plans:
            if _key_of(plan) not in tried and any(need.unplaced for need in plan.needs):
                yield plan
                break


def _first_few(plans: Sequence[Patient], cycle: Cycle) -> list[Patient]:
    """As many as make one small problem."""
    visits = 0
    for number, plan in enumerate(plans):
        visits += visits_to_place(plan, cycle)
        if number and visits > SERIES_VISITS_AT_ONCE:
            return list(plans[:number])
    return list(plans)


def _added_shift(shift: Shift, caregiver_id: str, cycle: Cycle | None) -> AddedShift:
    """With a `cycle`, it comes back in each turn."""
    added = AddedShift(
        caregiver=caregiver_id, start=shift.opens % DAY, end=shift.closes % DAY or DAY
    )
    if cycle is None:
        return replace(added, day=date_of(shift.day))
    (recurrence,) = cycle.recurrences([shift.day])
    return replace(added, days=recurrence.days, weeks=recurrence.weeks)

"""Names the rule in the way, by trying things against the rule checker."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from daemon.errors import reason_for
from domain.reasons import Reason
from domain.rostering.problem import RosterProblem, RosterVisit
from domain.rostering.rosters import (
    Roster,
    Shift,
    TimedVisit,
    fixed_call,
    roads_of,
    shifts_of,
    stops_of,
)
from domain.rules.check_roster import RosterChecker
from domain.violations import Stop
from solvers.deadline import Deadline
from solvers.rostering import solve

NAMED = 8
_WORDS = {
    "missing_skill": "not skilled for it",
    "compatibility": "excluded by the patient",
    "shift": "no shift that could hold it",
    "overlap": "busy with other visits",
    "travel": "no time for the drive",
    "no_road": "no travel time is known to the patient, or back",
    "daily_hours": "would pass the daily limit",
    "weekly_hours": "would pass the weekly limit",
    "hour_bands": "would pass the limit on total hours",
    "rest": "would have too little rest",
    "days_in_row": "would work too many days in a row",
    "meal_break": "would have no meal break",
    "no_back_to_back": "would work two shifts in a row",
    "one_shift_a_day": "would work a second shift that day",
    "continuity": "would be one caregiver too many for the patient",
    "patient_gap": "free only while the patient has another visit",
    "visit_gaps": "free only too close to a related visit",
    "day_gaps": "free only on days too close to a related visit",
    "team_size": "free, but not together with a full team",
    "series": "free, but not for the whole series at one time of day",
    "time_limit": "no place was found within the time limit",
}


def explain_uncovered(
    plan: RosterProblem, roster: Roster, deadline: Deadline
) -> dict[str, list[Reason]]:
    """For each caregiver, what stands in the way with the rest of the roster as it is."""
    left_out = [visit for visit in plan.visits if visit.id not in roster.calls]
    trials = _Trials(plan, roster, deadline) if left_out else None
    return {visit.id: trials.reasons(visit) for visit in left_out} if trials else {}


def explain_no_roster(plan: RosterProblem, proved: bool, deadline: Deadline) -> list[Reason]:
    if not proved:
        return [Reason(code="time_limit", text="no roster was found within the time limit")]
    fixed = {visit.id for visit in plan.visits if visit.fixed}
    bare = tuple(
        replace(v, after=tuple(link for link in v.after if link.visit in fixed), series=None)
        for v in plan.visits
        if v.fixed
    )
    found = []
    for rule in plan.rules:
        others = tuple(other for other in plan.rules if other != rule)
        without = replace(plan, visits=bare, rules=others)
        if solve.has_roster(without, Deadline(max(deadline.left / 3, 0.2))):
            found.append(Reason(code=rule, text=f"there would be a roster without the rule {rule}"))
    text = "the regular shifts, the fixed visits and the rules cannot all be kept"
    return found or _as_given(plan) or [Reason(code="rules", text=text)]


def _as_given(plan: RosterProblem) -> list[Reason]:
    """What the regular shifts and fixed visits break, with the first shift that each one needs."""
    calls = {visit.id: call for visit in plan.visits if (call := fixed_call(visit))}
    offered = {caregiver.id: shifts_of(plan, caregiver) for caregiver in plan.caregivers}
    on = [shift for own in offered.values() for shift in own if shift.regular]
    for start, team in calls.values():
        for name in team:
            holding = [shift for shift in offered[name] if shift.opens <= start < shift.closes]
            on += [] if set(holding) & set(on) else holding[:1]
    faults = RosterChecker(plan).check(Roster(tuple(on), calls))
    return [reason_for(f) for f in faults if f.code not in ("on_duty", "too_few_hours")][:NAMED]


class _Trials:
    def __init__(self, plan: RosterProblem, roster: Roster, deadline: Deadline) -> None:
        self._plan, self._roster, self._deadline = plan, roster, deadline
        self._checker, self._roads = RosterChecker(plan), roads_of(plan)
        self._stops, self._patients = stops_of(plan, roster), {p.id: p for p in plan.patients}
        self._offered = {caregiver.id: shifts_of(plan, caregiver) for caregiver in plan.caregivers}
        self._on = {name: set(own) & set(roster.shifts) for name, own in self._offered.items()}

    def reasons(self, visit: RosterVisit) -> list[Reason]:
        about = {"patient": visit.patient, "visit": visit.id}
        if not any(self._starts(visit, *window.span) for window in visit.windows):
            text = f"no window holds it on the {self._plan.slot_minutes} minute grid"
            return [Reason(code="window", text=text, caregivers=None, **about)]
        blocked, patient = defaultdict(list), self._patients[visit.patient]
        barred, most = patient.excluded_caregivers, patient.max_caregivers or visit.seats
        for caregiver in self._plan.caregivers:
            if not any(visit.seat_skills(n) <= set(caregiver.skills) for n in range(visit.seats)):
                code = "missing_skill"
            elif caregiver.id in barred and "compatibility" in self._plan.rules:
                code = "compatibility"
            elif visit.seats > most and "continuity" in self._plan.rules:
                code = "continuity"
            elif None in (
                self._roads.minutes(caregiver.start, patient.place),
                self._roads.minutes(patient.place, caregiver.end_place),
            ):
                code = "no_road"
            else:
                code = self._obstacle(visit, caregiver.id)
            blocked[code].append(caregiver.id)
        reasons = []
        for code, names in sorted(blocked.items(), key=lambda item: item[0] == "missing_skill"):
            more = f" and {len(names) - NAMED} more" if names[NAMED:] else ""
            text = f"{', '.join(names[:NAMED])}{more}: {_WORDS.get(code, code.replace('_', ' '))}"
            reasons.append(Reason(code=code, text=text, caregivers=tuple(names), **about))
        return reasons or [Reason(code="shift", text="there is no staff", caregivers=None, **about)]

    def _starts(self, visit: RosterVisit, opens: int, closes: int) -> range:
        grid = self._plan.slot_minutes
        return range(opens + -opens % grid, closes - visit.minutes + 1, grid)

    def _obstacle(self, visit: RosterVisit, name: str) -> str:
        """The first fault of the attempt that has the fewest."""
        least, has_shift = None, False
        for shift in self._offered[name]:
            for opens, closes in (window.span for window in visit.windows):
                starts = self._starts(visit, max(opens, shift.opens), min(closes, shift.closes))
                has_shift |= bool(starts)
                for start in self._in_gaps(visit, name, starts):
                    if self._deadline.passed:
                        return "time_limit"
                    faults = list(dict.fromkeys(self._faults(visit, name, shift, start)))
                    least = faults if least is None or len(faults) < len(least) else least
        if least is None:
            return "overlap" if has_shift else "shift"
        usual = "team_size" if visit.seats > 1 else "series" if visit.series else "time_limit"
        return least[0] if least else usual

    def _in_gaps(self, visit: RosterVisit, name: str, starts: range) -> list[int]:
        """The first and the last start, and those that follow on from another visit."""
        stops, place = self._stops[name], self._patients[visit.patient].place
        ready = (stop.end + (self._roads.minutes(stop.place, place) or 0) for stop in stops)
        tried = {*starts[:1], *starts[len(starts) // 2 :][:1], *starts[-1:]}
        tried |= {start for t in ready if (start := t + -t % starts.step) in starts}
        return [
            start
            for start in sorted(tried)
            if all(stop.end <= start or start + visit.minutes <= stop.start for stop in stops)
        ]

    def _faults(self, visit: RosterVisit, name: str, shift: Shift, start: int) -> Iterator[str]:
        place = self._patients[visit.patient].place
        stop = Stop(start, start + visit.minutes, place, visit.patient, visit.id, visit.id)
        alone = replace(visit, caregivers_needed=1, team_skills=None)
        roster = Roster((), {**self._roster.calls, visit.id: TimedVisit(start, (name,))})
        made, linked = [(alone, roster.calls[visit.id])], [visit]
        for other in self._plan.visits:
            if other.patient == visit.patient and other.id in self._roster.calls:
                made.append((other, roster.calls[other.id]))
            linked += [other for link in other.after if link.visit == visit.id]
        stops = sorted([*self._stops[name], stop])
        for fault in (
            *self._checker.of_caregiver(name, {*self._on[name], shift}, stops),
            *self._checker.of_patient(visit.patient, made),
            *(fault for other in linked for fault in self._checker.of_links(other, roster)),
        ):
            yield fault.code

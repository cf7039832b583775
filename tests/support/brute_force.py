"""Oracles that try everything and ask the rule checker. They use no solver code."""

from collections import Counter
from dataclasses import replace
from datetime import date
from functools import cache
from itertools import combinations, permutations, product
from math import prod

from domain.needs import Assignment
from domain.rules import check_dated, check_standing
from domain.rules.diaries import stop_of
from domain.rules.workdays import travel_minutes, workdays
from domain.standing_week import bookings, caseloads, turning_points
from domain.travel import Roads
from domain.violations import worse
from domain.wall_time import DAY, date_of, day_of, week_start

SPARE_MINUTE = 5
"""A minute of care beyond a contract counts as this many minutes of travel."""


def ways_to_place(agency, patient):
    """Every set of assignments that suits the patient, whatever the caregivers' days are like."""
    staff = {c.id: c for c in agency.caregivers}
    names = [c.id for c in agency.caregivers if c.accepts_new]
    by_need = []
    for need in patient.needs:
        days = sorted({(d + n) % 7 for w in need.windows for d in w.days for n in (0, 1)})
        starts = {
            minute % DAY
            for w in need.windows
            for minute in range(w.start, w.start + w.length)
            if minute % DAY % agency.slot_minutes == 0
        }
        candidates = [
            replace(need, assignment=Assignment(caregivers=team, days=chosen, start=start))
            for team in permutations(names, need.caregivers_needed)
            for chosen in combinations(days, need.days_a_week)
            for start in sorted(starts)
        ]
        by_need.append(
            [
                n
                for n in candidates
                if not any(
                    check_standing.patient_violations(
                        replace(patient, needs=(n,)), staff, agency.rota
                    )
                )
            ]
        )
    placed = (replace(patient, needs=needs) for needs in product(*by_need))
    return [p for p in placed if not any(check_standing.patient_violations(p, staff, agency.rota))]


def admission_outcomes(agency, most=30_000, tolerant=True):
    """The least weekly travel for each set of patients that can be accepted; None if too large."""
    roads, loads = Roads(agency.travel), caseloads(agency.patients)
    new = [p for p in agency.patients if p.unplaced]
    ways = [[None, *ways_to_place(agency, patient)] for patient in new]
    if prod(map(len, ways)) > most:
        return None
    known = {}

    def share(way, name):
        own = tuple(b for b in bookings([way] if way else []) if name in b.assignment.caregivers)
        key = tuple((b.patient.id, b.need.id, b.assignment.days, b.assignment.start) for b in own)
        known[key] = own
        return key

    @cache
    def week(index, keys):
        caregiver = agency.caregivers[index]
        old, dates = loads[caregiver.id], turning_points(loads[caregiver.id], date.min)
        load = old + [booking for key in keys for booking in known[key]]
        before = check_standing.caregiver_violations(caregiver, old, roads, agency.rota, dates)
        if worse(
            before if tolerant else (),
            check_standing.caregiver_violations(caregiver, load, roads, agency.rota, dates),
        ):
            return None
        return travel_minutes(
            caregiver,
            check_standing.standing_days(caregiver, load, roads, agency.rota, dates[-1]),
            roads,
        )

    shares = [[(way, [share(way, c.id) for c in agency.caregivers]) for way in own] for own in ways]
    outcomes = {}
    for choice in product(*shares):
        weeks = [
            week(c, tuple(keys[c] for _, keys in choice)) for c in range(len(agency.caregivers))
        ]
        if None not in weeks:
            accepted = frozenset(way.id for way, _ in choice if way)
            outcomes[accepted] = min(sum(weeks), outcomes.get(accepted, sum(weeks)))
    return outcomes


def cover_score(state, before, visits):
    """Smaller is better: the order of preference for cover, for `visits` as `state` has them."""
    now = [state.visits[visit.id] for visit in visits]
    staffed = [(old, new) for old, new in zip(visits, now, strict=True) if None not in new.team]
    newcomers = [(new, c) for old, new in staffed for c in new.team if c not in old.team]
    seats = [new for new, _ in newcomers]
    return (
        -len(staffed),
        sum(new.day != new.usual_start // DAY or _left_a_holiday(state, new) for new in seats),
        sum(new.start % DAY != new.usual_start % DAY for new in seats),
        sum(c not in before[new.patient] for new, c in newcomers),
        sum(c not in new.usual_team for new, c in newcomers),
        sum(_driving(state, caregiver) for caregiver in state.caregivers.values())
        + SPARE_MINUTE * _beyond_contracts(state, newcomers),
    )


def _left_a_holiday(state, visit):
    is_essential = state.patients[visit.patient].need(visit.need).essential
    return date_of(visit.due_day) in (state.settings.holidays or ()) and not is_essential


def _beyond_contracts(state, newcomers):
    """The minutes of cover that lie beyond the contracted work of their caregiver's week."""
    if not any(caregiver.contracted_minutes for caregiver in state.caregivers.values()):
        return 0
    total = 0
    for caregiver in state.caregivers.values():
        new_ids = {visit.id for visit, name in newcomers if name == caregiver.id}
        work, cover = Counter(), Counter()
        for day in _workdays(state, caregiver):
            week = week_start(day.day, state.settings.week_starts)
            work[week] += day.minutes
            cover[week] += sum(stop.end - stop.start for stop in day.stops if stop.visit in new_ids)
        contracted = caregiver.contracted_minutes or 0
        total += sum(min(max(work[week] - contracted, 0), cover[week]) for week in work)
    return total


def familiar(state):
    return {
        name: patient.assigned_caregivers
        | {c for v in state.visits_of(name) if not v.cancelled for c in v.caregivers}
        for name, patient in state.patients.items()
    }


def best_cover(state, visits, now, most=4_000):
    """The best score over every team, day and start for these visits; None if too large."""
    known, tolerated = familiar(state), check_dated.check_state(state, now)
    options = [[visit, *_ways_to_cover(state, visit, now, tolerated)] for visit in visits]
    if prod(map(len, options)) > most:
        return None
    best = None
    for choice in product(*options):
        with state.draft():
            for visit in choice:
                state.put("visit", visit.id, visit)
            score = cover_score(state, known, visits)
            if (best is None or score < best) and not worse(
                tolerated, check_dated.check_state(state, now)
            ):
                best = score
    return best


def _ways_to_cover(state, visit, now, tolerated):
    week = week_start(visit.due_day, state.settings.week_starts)
    grid = {*range(0, DAY, state.settings.slot_minutes), visit.start % DAY}
    need = state.patients[visit.patient].need(visit.need)
    last = day_of(need.assignments[-1].last_day or date.max)
    first = day_of(need.owed.first_day)
    starts = [
        day * DAY + minute
        for day in range(week, week + 7)
        for minute in sorted(grid)
        if first <= day <= last
    ]
    leaves = _left_a_holiday(state, visit)
    if need.overnight:
        nights = range(week, week + 7) if leaves else [need.care_day(visit.start)]
        days = range(nights[0], nights[-1] + 2)
        in_reach = (day * DAY + minute for day in days for minute in sorted(grid))
        starts = [start for start in in_reach if need.care_day(start) in nights]
    is_pinned = state.patients[visit.patient].pinned
    if is_pinned:
        starts = [start for start in starts if start % DAY == visit.start % DAY]
    keeps_its_time = visit.caregivers or (is_pinned and not leaves)
    free = [name for name in state.caregivers if name not in visit.team]
    for start in [visit.start] if keeps_its_time else starts:
        for newcomers in permutations(free, len(visit.open_seats)) if start > now else ():
            names = iter(newcomers)
            way = replace(
                visit, start=start, team=tuple(member or next(names) for member in visit.team)
            )
            with state.draft():
                state.put("visit", visit.id, way)
                faults = check_dated.patient_violations(state, visit.patient, now)
                if any(f.code == "window" and f.visits == (visit.id,) for f in faults):
                    break
                faults += [
                    fault
                    for name in newcomers
                    for fault in check_dated.caregiver_violations(state, name, now)
                    if fault.code in ("overlap", "absent")
                ]
            if not worse(tolerated, faults):
                yield way


def _workdays(state, caregiver):
    stops = [stop_of(visit) for visit in state.diary(caregiver.id) if caregiver.id in visit.team]
    return workdays(caregiver, stops, state.roads, state.rota)


def _driving(state, caregiver):
    return travel_minutes(caregiver, _workdays(state, caregiver), state.roads)

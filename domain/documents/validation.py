"""Faults that lie between fields: repeated ids, unknown places, periods that make no sense.

These make a document unusable. A schedule that breaks a rule is not one of them: it is kept,
and reported by `domain.rules`.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date, timedelta
from itertools import pairwise

from domain import events
from domain.agency import Agency
from domain.authorisations import LONGEST_PERIOD_DAYS, Authorisation
from domain.calls import calls_of
from domain.caregivers import Caregiver
from domain.cycles import WEEKLY
from domain.documents.faults import Fault
from domain.documents.order_faults import frequency_faults
from domain.documents.rota_faults import caregiver_weeks, overlap_faults, patient_weeks
from domain.needs import Assignment, Need, Stint
from domain.patients import Patient
from domain.periods import Hours
from domain.travel import CAR, DEFAULT_SPEEDS_KMH, MOST_PLACES, Roads, Travel, TravelTimes
from domain.wall_time import DAY, WEEKDAYS

LONGEST_ABSENCE = timedelta(days=731)
LONGEST_URGENT_WINDOW = timedelta(days=7)


def agency_faults(agency: Agency) -> Iterator[Fault]:
    if "/" in agency.id or agency.id in (".", ".."):
        yield Fault("id", "is part of an address, so it cannot hold a slash or be only dots")
    yield from travel_faults(agency.travel, "travel")
    if agency.travel.coordinates and not agency.travel.speed_kmh:
        yield Fault("travel.speed_kmh", "is required with coordinates")
    for mode, times in (agency.travel.modes or {}).items():
        if times.coordinates and not (times.speed_kmh or mode in DEFAULT_SPEEDS_KMH):
            yield Fault(f"travel.modes.{mode}.speed_kmh", "is required with coordinates")
    if agency.cycle and agency.cycle.first_day.weekday() != agency.week_starts:
        yield Fault(
            "cycle.first_day", f"must be a {WEEKDAYS[agency.week_starts]}, as `week_starts` is"
        )
    roads = Roads(agency.travel)
    places = roads.places
    if len(places) > MOST_PLACES:
        cause = (
            f"has {len(places):,} places in all its modes, and an agency can have {MOST_PLACES:,}"
        )
        yield Fault("travel", cause)
    for place in agency.travel.access_minutes or ():
        yield from place_faults(place, places, "travel.access_minutes")
    staff = {caregiver.id for caregiver in agency.caregivers}
    yield from repeats([c.id for c in agency.caregivers], "caregivers[{}].id")
    yield from repeats([p.id for p in agency.patients], "patients[{}].id")
    for index, caregiver in enumerate(agency.caregivers):
        yield from caregiver_faults(caregiver, f"caregivers[{index}]")
        yield from caregiver_references(caregiver, places, f"caregivers[{index}]")
        yield from transport_faults(caregiver, roads, f"caregivers[{index}]")
        yield from caregiver_weeks(caregiver, agency.rota, f"caregivers[{index}]")
    for index, patient in enumerate(agency.patients):
        yield from patient_faults(patient, f"patients[{index}]")
        yield from patient_references(patient, places, staff, f"patients[{index}]")
        yield from patient_weeks(patient, agency.rota, f"patients[{index}]")


def event_faults(event: events.Event) -> Iterator[Fault]:
    match event:
        case events.Admission():
            referral = events.Referral(
                patient=event.patient, first_day=event.first_day, travel=event.travel
            )
            yield from referral_faults(referral)
            yield from _choice_faults(event)
        case events.PlanChange():
            yield from referral_faults(events.Referral(patient=event.patient, travel=event.travel))
            if event.open_ended and event.patient.last_day:
                yield Fault("open_ended", "cannot stand beside the patient's `last_day`")
        case events.Hire() | events.CaregiverChange():
            yield from caregiver_faults(event.caregiver, "caregiver")
            if event.caregiver.pending_changes:
                yield Fault("caregiver.pending_changes", "is for Homeround to set: use `from_day`")
            yield from travel_faults(event.travel or Travel(), "travel")
        case events.TravelChange():
            yield from travel_faults(event.travel, "travel")
        case events.SickCall() | events.UrgentVisit() if event.start:
            urgent = isinstance(event, events.UrgentVisit)
            longest = LONGEST_URGENT_WINDOW if urgent else LONGEST_ABSENCE
            if not timedelta(0) < event.until - event.start <= longest:
                yield Fault("until", f"must be after `from`, by {longest.days} days at most")
        case events.MoveVisit() | events.CoverVisit():
            yield from repeats(event.caregivers or (), "caregivers[{}]")
            if isinstance(event, events.MoveVisit) and not (event.start or event.minutes):
                yield Fault("start", "is required, unless there are `minutes`")
        case events.SwapVisits():
            yield from repeats(event.visits, "visits[{}]")
        case events.CoverByChain() if event.chain:
            visit_ids = [step.visit for step in event.chain]
            yield from repeats(visit_ids, "chain[{}].visit")
            if event.visit not in visit_ids:
                yield Fault("chain", "has no step for `visit`")
        case events.AddShifts():
            for index, shift in enumerate(event.shifts):
                if bool(shift.day) == bool(shift.days):
                    yield Fault(f"shifts[{index}]", "needs `day`, or for every week `days`")
                if shift.day and shift.weeks:
                    yield Fault(f"shifts[{index}].weeks", "goes with `days`, not with `day`")
        case events.Assign():
            if not (event.assignments or event.shares):
                yield Fault("assignments", "is required")
            yield from _choice_faults(event)


def _choice_faults(event: events.Admission | events.Assign) -> Iterator[Fault]:
    for need, assignment in (event.assignments or {}).items():
        yield from _assignment(assignment, f"assignments.{need}", staffed=True)
        if assignment.first_day or assignment.last_day:
            yield Fault(f"assignments.{need}", "takes its dates from the event and the need")
    for need, shares in (event.shares or {}).items():
        yield from _shares(shares, f"shares.{need}")
        if need in (event.assignments or {}):
            yield Fault(f"shares.{need}", "is in `assignments` too")
        if shares[0].first_day or shares[0].last_day:
            yield Fault(f"shares.{need}", "take their dates from the event and the need")


def referral_faults(referral: events.Referral) -> Iterator[Fault]:
    patient = referral.patient
    yield from patient_faults(patient, "patient")
    yield from travel_faults(referral.travel or Travel(), "travel")
    for index, need in enumerate(patient.needs):
        if need.assignments:
            field = "shares" if need.shares else "assignment"
            yield Fault(f"patient.needs[{index}].{field}", "is for Homeround to choose here")
    for field in ("waiting_since", "displaced", "hold", "later_holds", "pending_changes"):
        if getattr(patient, field):
            yield Fault(f"patient.{field}", "is for Homeround to set")


def caregiver_references(
    caregiver: Caregiver, places: Collection[str], path: str
) -> Iterator[Fault]:
    yield from place_faults(caregiver.start, places, f"{path}.start")
    if caregiver.end:
        yield from place_faults(caregiver.end, places, f"{path}.end")
    for index, change in enumerate(caregiver.pending_changes or ()):
        field = f"{path}.pending_changes[{index}].caregiver"
        yield from caregiver_references(change.caregiver, places, field)


def patient_references(
    patient: Patient, places: Collection[str], staff: Collection[str], path: str
) -> Iterator[Fault]:
    yield from place_faults(patient.place, places, f"{path}.place")
    # A misspelt exclusion would send the very person whom it was meant to keep away.
    for field, caregiver_ids in _caregivers_named(patient):
        for caregiver_id in caregiver_ids:
            if caregiver_id not in staff:
                yield Fault(f"{path}.{field}", f'unknown caregiver "{caregiver_id}"')
    for index, change in enumerate(patient.pending_changes or ()):
        field = f"{path}.pending_changes[{index}].patient"
        yield from patient_references(change.patient, places, staff, field)


def _caregivers_named(patient: Patient) -> Iterator[tuple[str, Iterable[str]]]:
    """Each field of the patient that names caregivers, with their ids."""
    yield "excluded_caregivers", patient.excluded_caregivers
    yield "preferred_caregivers", patient.preferred_caregivers
    yield "matching_costs", patient.matching_costs or ()
    for index, need in enumerate(patient.needs):
        field = "shares" if need.shares else "assignment.caregivers"
        for assignment in need.assignments:
            yield f"needs[{index}].{field}", filter(None, assignment.caregivers)


def place_faults(place: str, places: Collection[str], path: str) -> Iterator[Fault]:
    if place not in places:
        yield Fault(path, f'unknown place "{place}": `travel` has no times or coordinates for it')


def repeats(ids: Iterable[str | None], path: str) -> Iterator[Fault]:
    """The ids that have come before. `path` has `{}` where the index goes."""
    seen = set()
    for index, given in enumerate(ids):
        if given and given in seen:
            yield Fault(path.format(index), f'duplicate id "{given}"')
        seen.add(given)


def _dates(first: date | None, last: date | None, path: str) -> Iterator[Fault]:
    if first and last and last < first:
        yield Fault(f"{path}.last_day", f"is before the first day, {first}")


def travel_faults(travel: Travel, path: str) -> Iterator[Fault]:
    yield from _matrix_faults(travel, path)
    for mode, times in (travel.modes or {}).items():
        if mode == CAR:
            yield Fault(f"{path}.modes.{CAR}", "is `travel` itself: give its times there")
        yield from _matrix_faults(times, f"{path}.modes.{mode}")


def transport_faults(caregiver: Caregiver, roads: Roads, path: str) -> Iterator[Fault]:
    if caregiver.transport and not roads.has_mode(caregiver.transport):
        modes = dict.fromkeys([CAR, *DEFAULT_SPEEDS_KMH, *(roads.travel.modes or ())])
        cause = (
            f'unknown mode "{caregiver.transport}": `travel.modes` has no times for it, '
            f"and the modes are {', '.join(filter(roads.has_mode, modes))}"
        )
        yield Fault(f"{path}.transport", cause)
    for index, change in enumerate(caregiver.pending_changes or ()):
        field = f"{path}.pending_changes[{index}].caregiver"
        yield from transport_faults(change.caregiver, roads, field)


def _matrix_faults(travel: TravelTimes, path: str) -> Iterator[Fault]:
    places = travel.places or ()
    rows = travel.minutes or ()
    yield from repeats(places, path + ".places[{}]")
    square = f"the matrix must be square, with one for each of the {len(places)} places"
    if len(rows) != len(places):
        yield Fault(f"{path}.minutes", f"has {len(rows)} rows: {square}")
        return
    for index, row in enumerate(rows):
        if len(row) != len(places):
            yield Fault(f"{path}.minutes[{index}]", f"has {len(row)} entries: {square}")


def hours_faults(hours: Hours, path: str) -> Iterator[Fault]:
    """For hours that cannot last a whole day, as a shift can."""
    if hours.start == hours.end:
        yield Fault(f"{path}.to", 'equals `from`: a whole day is "00:00" to "24:00"')


def caregiver_faults(caregiver: Caregiver, path: str) -> Iterator[Fault]:
    yield from _dates(caregiver.first_day, caregiver.last_day, path)
    if not any(shift.weeks for shift in caregiver.shifts):  # else it takes the agency's cycle
        yield from overlap_faults(caregiver, WEEKLY, path)
    contracted = caregiver.contracted_minutes or 0
    if caregiver.max_weekly_minutes is not None and contracted > caregiver.max_weekly_minutes:
        yield Fault(f"{path}.contracted_minutes", "is more than `max_weekly_minutes`")
    if meal := caregiver.meal_break:
        yield from hours_faults(meal, f"{path}.meal_break")
        if 0 < meal.length < meal.minutes:
            yield Fault(f"{path}.meal_break.minutes", "is longer than `from` to `to`")
    yield from _change_days(caregiver.change_days, path)
    for index, change in enumerate(caregiver.pending_changes or ()):
        field = f"{path}.pending_changes[{index}].caregiver"
        yield from _same_person(caregiver, change.caregiver, field)
        yield from caregiver_faults(change.caregiver, field)


def _change_days(days: Sequence[date], path: str) -> Iterator[Fault]:
    if any(later <= earlier for earlier, later in pairwise(days)):
        yield Fault(f"{path}.pending_changes", "each must begin after the one before it")


def _same_person(
    person: Caregiver | Patient, changed: Caregiver | Patient, path: str
) -> Iterator[Fault]:
    if changed.id != person.id:
        yield Fault(f"{path}.id", f'must be "{person.id}"')
    if changed.pending_changes:
        yield Fault(f"{path}.pending_changes", "belong in the outer list")


def patient_faults(patient: Patient, path: str) -> Iterator[Fault]:
    yield from repeats([need.id for need in patient.needs], path + ".needs[{}].id")
    yield from frequency_faults(patient, path)
    in_calls = patient.in_calls()
    for index, need in enumerate(patient.needs):
        yield from _need(need, f"{path}.needs[{index}]")
        for call in calls_of(need):
            yield from _link(in_calls, call, f"{path}.needs[{index}].after")
    for index, authorisation in enumerate(patient.authorisations or ()):
        field = f"{path}.authorisations[{index}]"
        yield from _authorisation(in_calls, authorisation, field)
        if authorisation.forerunner((patient.authorisations or ())[:index]):
            yield Fault(
                field, "has the first day and the needs of an earlier one: write them as one"
            )
    if patient.later_holds and not patient.hold:
        yield Fault(f"{path}.hold", "is required with `later_holds`")
    yield from _change_days(patient.change_days, path)
    for index, change in enumerate(patient.pending_changes or ()):
        field = f"{path}.pending_changes[{index}].patient"
        yield from _same_person(patient, change.patient, field)
        yield from patient_faults(change.patient, field)


def _authorisation(patient: Patient, given: Authorisation, path: str) -> Iterator[Fault]:
    yield from _dates(given.first_day, given.last_day, path)
    if (given.last_day - given.first_day).days >= LONGEST_PERIOD_DAYS:
        yield Fault(f"{path}.last_day", "must be within three years of the first day")
    if (given.hours is None) == (given.minutes is None):
        yield Fault(path, "needs either `hours` or `minutes`")
    if given.used_hours is not None and given.used_minutes is not None:
        yield Fault(
            f"{path}.used_minutes", "stands in place of `used_hours`: give only one of them"
        )
    # One that Homeround has counted for may name a need that has ended since.
    for need_id in () if given.counted else given.needs or ():
        if not any(plan.need(need_id) for plan in patient.plans):
            yield Fault(f"{path}.needs", f'the patient has no need "{need_id}"')


def _need(need: Need, path: str) -> Iterator[Fault]:
    # For a shorter visit, equal times are more likely meant as a fixed start than as a whole day.
    for index, window in enumerate(need.windows if need.minutes < DAY else ()):
        yield from hours_faults(window, f"{path}.windows[{index}]")
    if need.team_skills is not None and len(need.team_skills) != need.caregivers_needed:
        yield Fault(f"{path}.team_skills", "must have one list for each of `caregivers_needed`")
    if need.assignment:
        yield from _assignment(need.assignment, f"{path}.assignment", staffed=True)
    if need.shares:
        if need.assignment:
            yield Fault(f"{path}.shares", "stands in place of `assignment`: give only one of them")
        yield from _shares(need.shares, f"{path}.shares")
    for index, assignment in enumerate(need.later_assignments or ()):
        yield from _assignment(assignment, f"{path}.later_assignments[{index}]", staffed=False)
    for earlier, later in pairwise(stint[0] for stint in need.stints):
        if not (earlier.last_day and later.first_day and earlier.last_day < later.first_day):
            yield Fault(f"{path}.later_assignments", "each must begin after the one before it ends")


def _shares(shares: Stint, path: str) -> Iterator[Fault]:
    for index, share in enumerate(shares):
        yield from _assignment(share, f"{path}[{index}]", staffed=True)
        if (share.first_day, share.last_day) != (shares[0].first_day, shares[0].last_day):
            yield Fault(f"{path}[{index}]", "must have the same dates as the other shares")


def _link(patient: Patient, need: Need, path: str) -> Iterator[Fault]:
    link = need.after
    if link is None:
        return
    if link.max_minutes is not None and link.max_minutes < link.min_minutes:
        yield Fault(f"{path}.max_minutes", "is less than `min_minutes`")
    leader = patient.need(link.need)
    if leader is None:
        yield Fault(f"{path}.need", f'the patient has no need "{link.need}"')
    elif _follows_itself(patient, need):
        yield Fault(f"{path}.need", "leads back to this need, so none of them could come first")
    elif any(window.start < own.night_ends for own in (need, leader) for window in own.windows):
        cause = "cannot link a need that has a night's window and one that opens before it closes"
        yield Fault(path, cause)


def _follows_itself(patient: Patient, need: Need) -> bool:
    leader: Need | None = need
    for _ in patient.needs:
        leader = patient.need(leader.after.need) if leader and leader.after else None
        if leader is need:
            return True
    return False


def _assignment(assignment: Assignment, path: str, staffed: bool) -> Iterator[Fault]:
    yield from repeats(assignment.caregivers, path + ".caregivers[{}]")
    yield from _dates(assignment.first_day, assignment.last_day, path)
    if staffed and not assignment.staffed:
        yield Fault(f"{path}.caregivers", "must name a caregiver in each place, not null")

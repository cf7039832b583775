"""Caregivers coming, going, changing and falling ill; new travel times; and retiming."""

from dataclasses import replace
from datetime import date

from daemon.errors import rejection
from daemon.handlers.references import change_travel, learn_caregiver
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.cover import cover_new, hand_back
from daemon.scheduling.cover_retiming import restore_times
from daemon.scheduling.guards import Guard, standing_faults
from daemon.scheduling.placement import amend, queued, refusal_of, use_room
from domain import events
from domain.agency import MOST_DATED_SHIFTS, MOST_PERIODS, Caregiver, DatedHours, Need, Period
from domain.documents.validation import caregiver_faults
from domain.reasons import Reason
from domain.rules import check_dated, check_standing
from domain.standing_week import Booking, turning_points
from domain.state import DAYS_REMEMBERED, ONLY
from domain.violations import Violation, when, worse
from domain.visits import Absence
from domain.wall_time import DAY, WEEKDAYS, shifted


def call_in_absent(turn: DecisionContext, event: events.SickCall) -> None:
    """Only this caregiver's dated visits change. The standing week is untouched."""
    name = turn.caregiver(event.caregiver).id
    ends = turn.wall(event.until) + bool(event.until.second or event.until.microsecond)
    absence = Absence(start=turn.wall(event.start), end=ends, kind=event.type)
    guard = Guard(turn, [name], around=(absence.start // DAY - 1, absence.end // DAY))
    turn.state.put("absences", name, (*turn.state.absences.get(name, ()), absence))
    guard.mend({visit.id for visit in turn.state.diary(name)})
    cover_new(turn)
    for visit in turn.state.diary(
        name, max(absence.start, turn.minute - DAY) - DAY, turn.minute + 1
    ):
        if name in visit.team and absence.start < visit.end and visit.start < absence.end:
            text = f"{visit.patient}, {when(visit.start)}: began before this call: check on it"
            turn.reasons.append(
                Reason(code="begun_while_absent", text=text, patient=visit.patient, visit=visit.id)
            )


def back_early(turn: DecisionContext, event: events.BackEarly) -> None:
    name, back = turn.caregiver(event.caregiver).id, turn.wall(event.start or turn.at)
    absences, reach, kept = turn.state.absences.get(name, ()), back, []
    for absence in sorted(absences, key=lambda absence: absence.start):
        # A sick call that runs on from the one that ends here ends with it.
        if absence.end > back and (
            absence.start <= back or (absence.start <= reach and absence.kind == "sick_call")
        ):
            reach = max(reach, absence.end)
            kept += [replace(absence, end=back)] if absence.start < back else []
        else:
            kept.append(absence)
    if reach == back:
        raise rejection("not_absent", f'caregiver: "{name}" is not absent at that time')
    turn.state.put("absences", name, tuple(kept) or None)
    hand_back(turn, name)
    restore_times(turn)
    use_room(turn)


def hire(turn: DecisionContext, event: events.Hire) -> None:
    known = turn.state.caregivers.get(event.caregiver.id)
    if known and (known.last_day or date.max) >= turn.today:
        raise rejection(
            "already_employed", f'caregiver.id: "{known.id}" works for the agency already'
        )
    learn_caregiver(turn, event.caregiver, event.travel)
    hired = event.caregiver
    if known:  # someone who returns starts afresh, as far as patients' caps are concerned
        hired = replace(hired, first_day=max(hired.first_day or turn.today, turn.today))
        for patient in [p for p in turn.state.patients.values() if known.id in p.stand_ins]:
            others = tuple(name for name in patient.stand_ins if name != known.id)
            turn.put_patient(replace(patient, stand_ins=others))
        if hired.last_day and hired.last_day < turn.today:
            raise rejection("dates_differ", "caregiver.last_day: is in the past")
    turn.state.put("caregiver", hired.id, hired)
    use_room(turn)


def resign(turn: DecisionContext, event: events.Resignation) -> None:
    caregiver = turn.caregiver(event.caregiver)
    if caregiver.last_day and caregiver.last_day < turn.today:
        raise rejection(
            "not_employed", f"caregiver: left on {caregiver.last_day}; `hire` brings them back"
        )
    last_day = max(event.last_day or turn.date_at(turn.moment), shifted(turn.today, -1))
    first_day = caregiver.first_day and min(caregiver.first_day, last_day)
    guard = Guard(turn, [caregiver.id])
    turn.state.put(
        "caregiver", caregiver.id, replace(caregiver, first_day=first_day, last_day=last_day)
    )
    if caregiver.last_day and caregiver.last_day < last_day:
        _stay_on(turn, caregiver.id, caregiver.last_day, last_day)
    displaced = [
        _vacate(turn, caregiver.id, b, shifted(last_day, 1))
        for b in turn.state.caseload(caregiver.id)
    ]
    _place_again(turn, guard, caregiver.id, displaced)


def _stay_on(turn: DecisionContext, name: str, was_last: date, last_day: date) -> None:
    """A caregiver who leaves later after all keeps those patients who have nobody else yet."""
    for booking in turn.state.caseload(name):
        patient, ended = turn.state.patients[booking.patient.id], booking.assignment
        need = patient.need(booking.need.id) or booking.need
        if ended.last_day == was_last and need.unplaced and need.assignments[-2:-1] == (ended,):
            vacancy = need.assignments[-1]
            longer = replace(ended, last_day=min(last_day, vacancy.last_day or last_day))
            terms = [*need.assignments[:-2], longer, vacancy.between(shifted(last_day, 1), None)]
            changed = patient.with_need(need.assigned(terms))
            if not standing_faults(turn.state, [patient], [changed], turn.today):
                amend(turn, changed, keep_promises=False)


def change_caregiver(turn: DecisionContext, event: events.CaregiverChange) -> None:
    """Assignments that the new hours or skills still allow stay. The rest are placed again."""
    state, old = turn.state, turn.caregiver(event.caregiver.id)
    if event.caregiver.first_day not in (None, old.first_day) or event.caregiver.last_day not in (
        None,
        old.last_day,
    ):
        raise rejection(
            "dates_differ",
            "caregiver: `first_day` and `last_day` change by hire and resignation only",
        )
    learn_caregiver(turn, event.caregiver, event.travel)
    new = replace(event.caregiver, first_day=old.first_day, last_day=old.last_day)
    if new.dated_shifts is None and not any(
        caregiver_faults(replace(new, dated_shifts=old.dated_shifts), "")
    ):
        new = replace(new, dated_shifts=old.dated_shifts)
    guard, load = Guard(turn, [old.id]), state.caseload(old.id)
    dates = turning_points(load, turn.today)
    tolerated = list(check_standing.caregiver_violations(old, load, state.roads, dates))
    state.put("caregiver", old.id, new)
    lost_skills = set(old.skills) - set(new.skills)
    kept = [
        b
        for b in load
        if not lost_skills & b.need.seat_skills(b.assignment.caregivers.index(old.id))
    ]
    kept = _still_workable(turn, new, kept, tolerated, dates)
    displaced = [_vacate(turn, old.id, b, turn.today) for b in load if b not in kept]
    for visit in turn.ahead(state.diary(old.id)) if lost_skills else ():
        for fault in check_dated.patient_violations(state, visit.patient, turn.minute):
            if (fault.code, fault.caregiver, fault.visits) == (
                "missing_skill",
                old.id,
                (visit.id,),
            ):
                turn.put_visit(visit.without({old.id}, turn.minute))
    _place_again(turn, guard, old.id, displaced)


def add_shifts(turn: DecisionContext, event: events.AddShifts) -> None:
    """All of them are in place before any room is offered, so that it is shared out jointly."""
    for at, added in enumerate(event.shifts):
        old, hours = turn.caregiver(added.caregiver), {"start": added.start, "end": added.end}
        if added.day and not (added.day >= turn.today and old.employed_on(added.day)):
            raise rejection(
                "out_of_range", f"shifts[{at}].day: is past, or outside their employment"
            )
        if added.day:
            recent = (
                s for s in old.dated_shifts or () if (turn.today - s.day).days <= DAYS_REMEMBERED
            )
            new = replace(old, dated_shifts=(*recent, DatedHours(day=added.day, **hours)))
        else:
            new = replace(old, shifts=(*old.shifts, Period(days=added.days or (), **hours)))
        if len(new.shifts) > MOST_PERIODS or len(new.dated_shifts or ()) > MOST_DATED_SHIFTS:
            raise rejection("too_many", f"shifts[{at}]: the caregiver has too many shifts")
        if any(caregiver_faults(new, "")):
            raise rejection("shifts_overlap", f'shifts[{at}]: overlaps another shift of "{old.id}"')
        turn.state.put("caregiver", new.id, new)
    use_room(turn)


def update_travel(turn: DecisionContext, event: events.TravelChange) -> None:
    """Nothing moves. Routes that no longer work become conflicts."""
    change_travel(turn, event.travel)
    turn.known_roads_changed = True
    use_room(turn)


def set_retiming(turn: DecisionContext, event: events.RetimingChange) -> None:
    """Times that have been changed stay as they are."""
    turn.state.put("settings", ONLY, replace(turn.state.settings, retiming=event.retiming))
    use_room(turn)


def _still_workable(
    turn: DecisionContext,
    caregiver: Caregiver,
    load: list[Booking],
    tolerated: list[Violation],
    dates: list[date],
) -> list[Booking]:
    """Drop bookings until the week works, the least pressing first; then take back what fits."""

    def faults(bookings: list[Booking]) -> list[Violation]:
        return worse(
            tolerated,
            check_standing.caregiver_violations(caregiver, bookings, turn.state.roads, dates),
        )

    def blame(booking: Booking, fault: Violation) -> tuple[bool, bool, int, date]:
        named = (booking.patient.id, booking.need.id) == (fault.patient, fault.need)
        that_day = fault.day in [WEEKDAYS[day] for day in booking.assignment.days]
        newest = booking.assignment.first_day or date.min
        return named, that_day or fault.code == "weekly_hours", -booking.patient.priority, newest

    kept, dropped = list(load), []
    while broken := faults(kept):
        dropped.append(max(kept, key=lambda booking: blame(booking, broken[0])))
        kept.remove(dropped[-1])
    for booking in reversed(dropped):
        if not faults([*kept, booking]):
            kept.append(booking)
    return kept


def _vacate(turn: DecisionContext, caregiver: str, booking: Booking, since: date) -> str | None:
    """Take the caregiver off this need from a day on. Returns the patient, if they are affected."""
    patient = turn.state.patients[booking.patient.id]
    need: Need = patient.need(booking.need.id) or booking.need
    terms = []
    for assignment in need.assignments:
        if caregiver in assignment.caregivers and (later := assignment.between(since, None)):
            team = tuple(None if member == caregiver else member for member in later.caregivers)
            terms += [assignment.between(None, shifted(since, -1)), replace(later, caregivers=team)]
        else:
            terms.append(assignment)
    if (changed := patient.with_need(need.assigned(terms))) == patient:
        return None
    turn.put_patient(queued(turn, changed, displaced=True) if changed.unplaced else changed)
    return patient.id


def _place_again(
    turn: DecisionContext, guard: Guard, caregiver: str, displaced: list[str | None]
) -> None:
    names = list(dict.fromkeys(filter(None, displaced)))
    for name in names:
        amend(turn, turn.state.patients[name])
    guard.mend({visit.id for visit in turn.state.diary(caregiver)})
    use_room(turn)
    turn.reasons += [reason for name in names for reason in refusal_of(turn, name)]

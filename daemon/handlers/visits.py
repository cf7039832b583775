"""Events about one visit: cancelled, moved, covered by hand, or added as urgent."""

from dataclasses import replace

from daemon.errors import EventRejected, reason_for, rejection
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.cover import cover_all, cover_new
from daemon.scheduling.dated_visits import on_hold
from daemon.scheduling.guards import Guard
from domain import events
from domain.agency import Team
from domain.documents.validation import LONGEST_URGENT_WINDOW
from domain.visits import Visit, visit_id
from domain.wall_time import DAY, day_of


def cancel(turn: DecisionContext, event: events.CancelVisit) -> None:
    turn.put_visit(replace(_open_visit(turn, event.visit), cancelled="coordinator", reasons=()))
    cover_all(turn)


def move(turn: DecisionContext, event: events.MoveVisit) -> None:
    visit, start = _open_visit(turn, event.visit), turn.wall(event.start)
    _within_care(turn, visit.patient, start, "start")
    _by_hand(turn, visit, start, event.caregivers or visit.team, event.force)


def cover_by_hand(turn: DecisionContext, event: events.CoverVisit) -> None:
    visit = _open_visit(turn, event.visit)
    _by_hand(turn, visit, visit.start, event.caregivers, event.force)


def add_urgent(turn: DecisionContext, event: events.UrgentVisit) -> None:
    """As soon as someone can go. Failing that it stands, uncovered, at its last possible start."""
    patient = turn.patient(event.patient)
    need = patient.need(event.need) if event.need else patient.needs[0]
    if need is None or (event.need is None and len(patient.needs) > 1):
        names = ", ".join(need.id for need in patient.needs)
        raise rejection("unknown_need", f"need: must be one of the patient's: {names}")
    minutes, vacant = event.minutes or need.minutes, (None,) * need.caregivers_needed
    opens, closes = (
        max(turn.wall(event.start or turn.moment), turn.minute + 1),
        turn.wall(event.until),
    )
    if not minutes <= closes - opens <= LONGEST_URGENT_WINDOW.days * DAY:
        raise rejection(
            "no_slot", f"until: must leave {minutes} minutes for the visit, and 7 days at most"
        )
    for minute in (opens, closes - minutes):
        _within_care(turn, patient.id, minute, "until")
    turn.put_visit(
        Visit(
            id=visit_id(patient.id, need.id, f"urgent-{event.id}"),
            patient=patient.id,
            need=need.id,
            place=patient.place,
            minutes=minutes,
            start=closes - minutes,
            team=vacant,
            usual_start=closes - minutes,
            usual_team=vacant,
            window=(opens, closes),
        )
    )
    cover_new(turn)


def _open_visit(turn: DecisionContext, key: str) -> Visit:
    visit = turn.state.visits.get(key)
    if visit is None:
        raise rejection("unknown_visit", "visit: no visit in the horizon has this id")
    if visit.start <= turn.minute:
        raise rejection("already_begun", "visit: it has begun, and can no longer change")
    if visit.cancelled:
        raise rejection("already_cancelled", "visit: it is cancelled")
    return visit


def _within_care(turn: DecisionContext, name: str, minute: int, field: str) -> None:
    patient, horizon = turn.state.patients[name], turn.state.progress.horizon
    last = min(patient.last_day or horizon, horizon)
    if minute <= turn.minute or minute // DAY > day_of(last):
        raise rejection("out_of_range", f"{field}: the visit must begin after now, and by {last}")
    if on_hold(turn, patient, minute):
        raise rejection("on_hold", f"{field}: the patient is on hold then")


def _by_hand(turn: DecisionContext, visit: Visit, start: int, team: Team, force: bool) -> None:
    named = [turn.caregiver(name).id for name in team if name]
    if len(team) != len(visit.team):
        raise rejection("team_size", f"caregivers: the visit needs {len(visit.team)}")
    guard = Guard(turn, named, [visit.patient])
    turn.put_visit(replace(visit, start=start, team=team, by_hand=True, reasons=()))
    if not force and (broken := guard.broken()):
        raise EventRejected(*map(reason_for, broken))
    cover_all(turn)

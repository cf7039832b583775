"""A small generated agency of daily care and a morning of events, for the demonstration."""

from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from domain.agency import Agency
from domain.documents.json import JsonObject
from domain.needs import Need, regulars_in
from domain.patients import Patient
from domain.wall_time import WEEKDAYS, clock_text
from simulation.generators.domiciliary.agency import ZONE, generate_domiciliary

CAREGIVERS = 10
PATIENTS = 9
RARE_SKILL = "stoma care"
REGULARS = 2


class ToldEvent(NamedTuple):
    """An event, with a sentence that tells it."""

    story: str
    event: JsonObject


def next_monday_morning(today: date) -> datetime:
    return datetime.combine(today + timedelta(days=7 - today.weekday()), time(6), ZoneInfo(ZONE))


def example_agency(monday: date) -> Agency:
    """The same on every call, with the first week of its cycle beginning on this Monday.

    One patient's first call takes a skill that only the two who share it have.
    """
    agency = generate_domiciliary(CAREGIVERS, PATIENTS, new=0, seed=0, name="example")
    leaver = _leaver(agency)
    call = leaver.needs[0]
    trained = regulars_in(call.assignments)
    leaver = leaver.with_need(replace(call, skills=(*call.skills, RARE_SKILL)))
    caregivers = (
        replace(own, skills=(*own.skills, RARE_SKILL)) if own.id in trained else own
        for own in agency.caregivers
    )
    patients = (leaver if own.id == leaver.id else own for own in agency.patients)
    return replace(
        agency,
        name="Generated example",
        cycle=replace(agency.rota, first_day=monday),
        holidays=None,
        caregivers=tuple(replace(own, name=f"Caregiver {own.id[1:]}") for own in caregivers),
        patients=tuple(replace(own, name=f"Patient {own.id[1:]}") for own in patients),
    )


def example_events(agency: Agency, monday: datetime, falls_ill: str) -> list[ToldEvent]:
    """Two referrals, the discharge that makes room for the second, and a sick call."""
    leaver = _leaver(agency)
    call = leaver.needs[0]
    start = clock_text(call.assignments[0].start)
    lunch = _daily_call("lunch", 30, "11:30", "14:00")
    tea = _daily_call("tea", 20, "15:30", "18:30") | {
        "after": {"need": "lunch", "min_minutes": 240}
    }
    easy = _referred(21, agency.patients[-1].place, [lunch, tea])
    hard = _referred(22, leaver.place, [_at_the_time_of(call)])
    thursday = (monday + timedelta(days=3)).date()
    midnight = monday.replace(hour=0) + timedelta(days=1)
    sick = {"caregiver": falls_ill, "from": monday.isoformat(), "until": midnight.isoformat()}
    told = [
        ToldEvent(
            "p21 is referred for lunch and tea every day, four hours apart for their medicine.",
            {"type": "admission", "patient": easy},
        ),
        ToldEvent(
            f"p22 is referred for {RARE_SKILL} at {start} every day.",
            {"type": "admission", "patient": hard},
        ),
        ToldEvent(
            f"{leaver.id}, who has {RARE_SKILL} at that time, will be discharged on Thursday.",
            {"type": "discharge", "patient": leaver.id, "last_day": thursday.isoformat()},
        ),
        ToldEvent(f"{falls_ill} calls in sick for today.", {"type": "sick_call", **sick}),
    ]
    return [
        ToldEvent(story, {"id": f"demo-{number}", **event})
        for number, (story, event) in enumerate(told, 1)
    ]


def _leaver(agency: Agency) -> Patient:
    """The patient who is discharged: the first whose first call takes one caregiver."""
    return next(own for own in agency.patients if own.needs[0].caregivers_needed == 1)


def _referred(number: int, place: str, needs: list[JsonObject]) -> JsonObject:
    return {"id": f"p{number}", "name": f"Patient {number}", "place": place, "needs": needs}


def _at_the_time_of(call: Need) -> JsonObject:
    start = call.assignments[0].start
    opens = clock_text(start)
    closes = clock_text(start + call.minutes)
    return _daily_call(call.id, call.minutes, opens, closes) | {"skills": [RARE_SKILL]}


def _daily_call(name: str, minutes: int, opens: str, closes: str) -> JsonObject:
    return {
        "id": name,
        "minutes": minutes,
        "per_week": len(WEEKDAYS),
        "max_regulars": REGULARS,
        "windows": [{"days": list(WEEKDAYS), "from": opens, "to": closes}],
    }

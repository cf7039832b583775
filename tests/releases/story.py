"""The agencies of a recording, and what they live through before their database is kept.

`north` meets every type of event. Each patient is named for what happens to them. `south` has one
event that is stored but not decided, so that deciding it leaves `north` as it was stored.
"""

from tests.support.build import agency, at, caregiver, need, patient
from tests.support.office import iso

OPENED = iso("01-04 06:00")
REOPENED = iso("01-13 17:05")
"""Wednesday evening, a few minutes after the story's last event."""


def event(event_id, kind, when, **fields):
    """A trailing underscore is dropped from a field's name, as in `from_`."""
    own = {name.rstrip("_"): value for name, value in fields.items()}
    return {"id": event_id, "type": kind, "at": iso(when), **own}


def absence(event_id, kind, when, caregiver_id, since, until):
    return event(event_id, kind, when, caregiver=caregiver_id, from_=iso(since), until=iso(until))


def placed(patient_id, who, start, day, window="08:00-16:00", skill="aide", **more):
    """A patient with one visit a week, which has its assignment."""
    care = need(window, day, skills=[skill], assignment=at(who, start, day))
    return patient(patient_id, care, **more)


LIMITED = caregiver(
    "a1",
    "08:00-16:00",
    name="First aide",
    phone="555-0100",
    end="east",
    max_weekly_minutes=2000,
    max_daily_minutes=480,
    meal_break={"after_minutes": 360, "minutes": 30, "from": "11:00", "to": "14:00"},
    min_rest_minutes=660,
    max_days_in_row=5,
    door_to_door=True,
)
CAREGIVERS = [
    LIMITED,
    caregiver("a2", "08:00-16:00", skills=["aide", "hoist"]),
    caregiver("a3", "08:00-16:00", accepts_new=False, first_day="2026-06-01"),
    caregiver("n1", "08:00-14:00", skills=["nurse"]),
    caregiver("night", "22:00-06:00", "tue", skills=["night"]),
    caregiver("t1", "09:00-12:00", "fri", skills=["therapy"]),
    caregiver("w1", "08:00-12:00", "fri", skills=["wound"]),
]
PATIENTS = [
    patient(
        "covered",
        need("08:00-12:00", "mon thu", min_rest_days=1, assignment=at("a1", "09:00", "mon thu")),
        place="east",
        name="First patient",
        phone="555-0101",
        address="1 East Street",
        priority=2,
        excluded_caregivers=["night"],
        preferred_caregivers=["a1"],
        matching_costs={"a2": -1},
        max_caregivers=4,
        min_gap_minutes=30,
        pinned=True,
    ),
    placed("uncovered", "n1", "10:00", "tue", skill="nurse", place="west"),
    patient(
        "night",
        need("23:00-05:00", "tue", skills=["night"], assignment=at("night", "02:00", "wed")),
    ),
    patient(
        "team",
        need(
            "12:00-16:00",
            "wed",
            caregivers_needed=2,
            team_skills=[[], ["hoist"]],
            assignment=at("a1 a2", "13:00", "wed"),
        ),
    ),
    placed("held", "a2", "09:00", "tue"),
    placed("resumed", "a2", "11:00", "tue"),
    placed("displaced", "w1", "09:00", "fri", skill="wound"),
    placed("retimed", "t1", "10:00", "fri", skill="therapy"),
    placed("discharged", "a2", "14:00", "mon"),
    placed("reinstated", "a2", "09:00", "fri"),
    placed("erased", "a2", "12:00", "mon", place="far", name="Erased name"),
]
ROADS = {"base>east": 10, "east>base": 15, "base>west": 20, "west>base": 20, "east>west": 25}
NORTH_AGENCY = agency(CAREGIVERS, PATIENTS, ROADS, name="North", hold_days=21)

TAPERING = need("08:00-12:00", "tue thu", 30, order="2w1, 1w3", preferred_start="10:00")
WEEKEND = patient("waiting", need("09:00-12:00", "sat"))
NEW_PLACE = {
    "coordinates": {"hill": [40.45, -80.0], "base": [40.44, -80.0], "east": [40.44, -79.98]},
    "speed_kmh": 30,
    "legs": [["base", "hill", 5]],
}

FIRST_WEEK = [
    absence("cover", "sick_call", "01-04 06:30", "a1", "01-04 06:30", "01-05 00:00"),
    event(
        "order",
        "admission",
        "01-04 07:00",
        patient=patient("ordered", TAPERING, place="hill"),
        travel=NEW_PLACE,
    ),
    event("waits", "admission", "01-04 07:10", patient=WEEKEND),
    event("to-erase", "discharge", "01-04 18:00", patient="erased"),
    event("hold", "hold", "01-04 19:00", patient="resumed", kept_until="2027-01-20"),
    event("urgent", "urgent_visit", "01-05 07:00", patient="covered", until=iso("01-05 16:00")),
    absence("away", "leave", "01-05 18:00", "a2", "01-08 00:00", "01-09 00:00"),
    event("back", "back_early", "01-07 18:00", caregiver="a2", from_=iso("01-08 00:00")),
    event("home", "resume", "01-08 18:00", patient="resumed"),
]
"""After these, the patient `erased` is erased."""

SECOND_WEEK = [
    event("discharge", "discharge", "01-11 18:00", patient="discharged", last_day="2027-01-11"),
    event("mistake", "discharge", "01-11 18:10", patient="reinstated"),
    event("undo", "undo_discharge", "01-11 18:20", patient="reinstated"),
    event("too-early", "discharge", "01-11 18:30", patient="unknown", last_day="2027-01-11"),
    event("open-hold", "hold", "01-11 19:00", patient="held"),
    event("retiming", "retiming_change", "01-12 07:00", retiming={"limit_minutes": 90}),
    event(
        "retime",
        "admission",
        "01-12 07:10",
        patient=patient("squeezed", need("09:00-12:00", "fri", 120, skills=["therapy"])),
    ),
    event("resign", "resignation", "01-12 07:20", caregiver="w1", last_day="2027-01-15"),
    event("hire", "hire", "01-12 07:30", caregiver=caregiver("h1", days="mon", skills=["cook"])),
    event(
        "hours",
        "caregiver_change",
        "01-12 07:40",
        caregiver=caregiver("n1", "08:00-15:00", skills=["nurse"]),
    ),
    event(
        "shifts",
        "add_shifts",
        "01-12 07:50",
        shifts=[{"caregiver": "a3", "day": "2027-01-24", "from": "08:00", "to": "12:00"}],
    ),
    event("roads", "travel_change", "01-12 08:00", travel={"legs": [["west", "east", 30]]}),
    event(
        "care-plan",
        "plan_change",
        "01-12 18:00",
        patient=patient("reinstated", need("08:00-16:00", "fri", 90), last_day="2027-02-05"),
    ),
    event(
        "assign",
        "assign",
        "01-12 18:10",
        patient="resumed",
        assignments={"care": at("a1", "14:00", "tue")},
        first_day="2027-01-25",
    ),
    absence("no-cover", "leave", "01-13 16:00", "n1", "01-19 00:00", "01-20 00:00"),
    absence("leave", "leave", "01-13 16:10", "a1", "01-18 00:00", "01-19 00:00"),
    event("cancel", "cancel_visit", "01-13 16:20", visit="covered:care:2027-01-21"),
    event(
        "move",
        "move_visit",
        "01-13 16:30",
        visit="covered:care:2027-01-25",
        start=iso("01-25 10:30"),
    ),
    event(
        "stand-in", "cover_visit", "01-13 16:40", visit="covered:care:2027-01-28", caregivers=["a3"]
    ),
    event(
        "forced",
        "move_visit",
        "01-13 16:50",
        visit="uncovered:care:2027-01-26",
        start=iso("01-26 15:00"),
        force=True,
    ),
    event(
        "urgent-ahead",
        "urgent_visit",
        "01-13 17:00",
        patient="uncovered",
        minutes=30,
        from_=iso("01-14 09:00"),
        until=iso("01-14 12:00"),
    ),
]

SOUTH_AGENCY = agency(
    [caregiver("s1")],
    [placed("old", "s1", "09:00", "thu"), placed("left", "s1", "09:00", "mon")],
    id="south",
)
SOUTH_DISCHARGE = event("left", "discharge", "01-05 09:00", patient="left", last_day="2027-01-04")
UNDECIDED = {
    "id": "undecided",
    "type": "admission",
    "patient": patient("new", need("10:00-11:00", "thu")),
}
"""There is one place for this patient."""

"""A small agency that uses every field of daily care. Week 1 of its rota begins on 4 January."""

from tests.support.build import EVERY_DAY, WORKDAYS, agency, at, caregiver, need, patient, period

FORTNIGHT = {"weeks": 2, "first_day": "2027-01-04"}
HOME = "Elm Street"
PLACES = ["base", HOME, "Oak Lane"]


def alternating(name, own_week, **more):
    """Works on every weekday, and at the weekend of one week in two."""
    weekend = period("07:00-15:00", "sat sun") | {"weeks": [own_week]}
    return caregiver(name, **more) | {"shifts": [period("07:00-15:00"), weekend]}


def shares_at(start):
    return [
        at("ann", start, WORKDAYS),
        at("ann", start, "sat sun", weeks=[1]),
        at("bea", start, "sat sun", weeks=[2]),
    ]


def daily_patient(name="mrn-77"):
    link = {"need": "morning", "min_minutes": 180, "max_minutes": 300}
    return patient(
        name,
        need("07:00-09:00", EVERY_DAY, 30, "morning", shares=shares_at("08:00"), essential=True),
        need("11:00-14:00", EVERY_DAY, 30, "lunch", shares=shares_at("12:00"), after=link),
        place=HOME,
        required_traits=[["female"], ["Polish", "Silesian"]],
        authorisations=[
            {"name": "Payer 4711", "first_day": "2027-01-04", "last_day": "2027-02-28", "hours": 10}
        ],
        excluded_traits=["ferret allergy"],
    )


def daily_agency():
    staff = [
        alternating("ann", 1, traits=["female", "Polish"], contracted_minutes=1200),
        alternating("bea", 2, traits=["female", "Polish"], transport="foot"),
        caregiver("cal", "08:00-08:00", "wed", transport="bicycle", commute_in_shift=False),
    ]
    staff[2] |= {"skills": ["aide", "lpn"], "paid_between_shifts": False}
    fortnightly = need("09:00-12:00", "wed", every_weeks=2, one_of_skills=["rn", "lpn"])
    fortnightly["assignment"] = at("cal", "10:00", "wed", weeks=[2])
    travel = {
        "places": PLACES,
        "minutes": [[0, 5, 6], [5, 0, 7], [6, 7, 0]],
        "coordinates": {"base": [40.44, -80], HOME: [40.4567, -80], "Oak Lane": [40.45, -80.01]},
        "speed_kmh": 30,
        "parking_minutes": 2,
        "access_minutes": {HOME: 3, "Oak Lane": 1},
        "modes": {
            "foot": {"places": PLACES, "minutes": [[0, 20, 21], [22, 0, 23], [24, 25, 0]]},
            "bicycle": {
                "legs": [["base", HOME, 9], ["base", "Oak Lane", 8]],
                "coordinates": {HOME: [40.4568, -80]},
            },
        },
    }
    patients = [daily_patient(), patient("stays", fortnightly, place="Oak Lane")]
    settings = {"cycle": FORTNIGHT, "max_regulars": 2, "holidays": ["2027-12-25"]}
    return agency(staff, patients, **settings) | {"travel": travel}

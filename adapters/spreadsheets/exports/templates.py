"""Tables to fill in. Their example rows make a small agency that works."""

from adapters.spreadsheets.exports.writing import Cell, Rows, as_csv, as_xlsx

_PATIENTS: list[dict[str, Cell]] = [
    {
        "id": "101",
        "name": "Example, with a visit",
        "latitude": 51.752,
        "longitude": -1.258,
        "skills": "aide",
        "minutes": 60,
        "per_week": 3,
        "min_rest_days": 1,
        "days": "Mon-Fri",
        "from": "08:00",
        "to": "12:00",
        "caregiver": "c1",
        "visit_days": "Mon Wed Fri",
        "start": "09:00",
        "caregiver_gender": "female",
    },
    {
        "id": "102",
        "name": "Example, still to place",
        "latitude": 51.741,
        "longitude": -1.231,
        "skills": "nurse",
        "minutes": 45,
        "per_week": 2,
        "min_rest_days": 2,
        "days": "Mon-Fri",
        "from": "12:00",
        "to": "16:00",
        "max_regulars": 2,
    },
]
_PATIENT_HEADER = (
    "id name phone address latitude longitude need skills minutes per_week min_rest_days "
    "days from to caregiver visit_days visit_weeks start max_regulars after least_gap most_gap "
    "essential caregiver_gender caregiver_language excluded_traits"
)
_CAREGIVERS: list[dict[str, Cell]] = [
    {
        "id": "c1",
        "name": "Example aide",
        "latitude": 51.76,
        "longitude": -1.27,
        "skills": "aide",
        "days": "Mon-Fri",
        "from": "08:00",
        "to": "16:30",
        "max_weekly_hours": 37.5,
        "contracted_hours": 30,
        "transport": "car",
        "commute_in_shift": "yes",
        "gender": "female",
        "languages": "English, Polish",
    },
    {
        "id": "c2",
        "name": "Example nurse",
        "latitude": 51.75,
        "longitude": -1.24,
        "skills": "aide, nurse",
        "days": "Mon-Thu",
        "from": "08:00",
        "to": "17:00",
        "max_weekly_hours": 32,
        "transport": "bicycle",
        "commute_in_shift": "no",
        "gender": "male",
        "languages": "English",
    },
    {"id": "c2", "days": "Fri", "from": "08:00", "to": "12:00"},
]
_CAREGIVER_HEADER = (
    "id name phone latitude longitude skills days weeks from to max_weekly_hours contracted_hours "
    "transport commute_in_shift paid_between_shifts gender languages traits"
)


def _table(header: str, examples: list[dict[str, Cell]]) -> Rows:
    columns = header.split()
    return [columns, *([example.get(column, "") for column in columns] for example in examples)]


TEMPLATES: dict[str, Rows] = {
    "patients": _table(_PATIENT_HEADER, _PATIENTS),
    "caregivers": _table(_CAREGIVER_HEADER, _CAREGIVERS),
    "travel": [
        ("minutes", "c1", "c2", "101", "102"),
        ("c1", 0, 10, 5, 12),
        ("c2", 10, 0, 6, 4),
        ("101", 5, 6, 0, 9),
        ("102", 12, 4, 9, 0),
    ],
}


def template_files() -> list[str]:
    return [f"{name}.{ending}" for name in TEMPLATES for ending in ("csv", "xlsx")]


def template(file: str) -> bytes:
    name, _, ending = file.partition(".")
    return as_csv(TEMPLATES[name]) if ending == "csv" else as_xlsx({name: TEMPLATES[name]})

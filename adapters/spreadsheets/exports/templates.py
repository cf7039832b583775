"""Tables to fill in. Their example rows make a small agency that works."""

from adapters.spreadsheets.exports.writing import Cell, Rows, as_csv, as_xlsx

_PATIENTS: list[dict[str, Cell]] = [
    {
        "id": "101",
        "name": "Example, with a visit",
        "phone": "",
        "address": "",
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
    },
]
_CAREGIVER_HEADER = "id name phone latitude longitude skills days from to max_weekly_hours"

TEMPLATES: dict[str, Rows] = {
    "patients": [
        list(_PATIENTS[0]),
        *([patient.get(header, "") for header in _PATIENTS[0]] for patient in _PATIENTS),
    ],
    "caregivers": [
        _CAREGIVER_HEADER.split(),
        ("c1", "Example aide", "", 51.76, -1.27, "aide", "Mon-Fri", "08:00", "16:30", 37.5),
        ("c2", "Example nurse", "", 51.75, -1.24, "aide, nurse", "Mon-Thu", "08:00", "17:00", 32),
        ("c2", "", "", None, None, "", "Fri", "08:00", "12:00", None),
    ],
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

"""Tables to fill in. Their example rows make a small agency that works."""

from adapters.spreadsheets.exports.writing import Rows, as_csv, as_xlsx

TEMPLATES: dict[str, Rows] = {
    "patients": [
        (
            *("id", "name", "phone", "address", "latitude", "longitude", "skills", "minutes"),
            *(
                "per_week",
                "min_rest_days",
                "days",
                "from",
                "to",
                "caregiver",
                "visit_days",
                "start",
            ),
        ),
        (
            *("101", "Example, with a visit", "", "", 51.752, -1.258, "aide", 60, 3, 1, "Mon-Fri"),
            *("08:00", "12:00", "c1", "Mon Wed Fri", "09:00"),
        ),
        (
            *(
                "102",
                "Example, still to place",
                "",
                "",
                51.741,
                -1.231,
                "nurse",
                45,
                2,
                2,
                "Mon-Fri",
            ),
            *("12:00", "16:00", "", "", ""),
        ),
    ],
    "caregivers": [
        (
            "id",
            "name",
            "phone",
            "latitude",
            "longitude",
            "skills",
            "days",
            "from",
            "to",
            "max_weekly_hours",
        ),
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

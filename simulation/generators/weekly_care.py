"""Patients who have one need, on some of the days from Monday to Friday."""

import random
from dataclasses import dataclass

from domain.documents.json import JsonObject

WORKDAYS = ["mon", "tue", "wed", "thu", "fri"]
REST_DAYS = {2: 2, 3: 1}
"""By the visits a week. Other needs have none."""


@dataclass(frozen=True, slots=True)
class WeeklyCare:
    """Draws such patients.

    `minutes`, `per_week` and `windows` are each drawn evenly from their list, so a value that is
    listed twice is twice as likely.
    """

    minutes: tuple[int, ...]
    per_week: tuple[int, ...]
    windows: tuple[tuple[str, str], ...]
    nurse_share: float

    def __call__(self, patient_id: str, place: str, rng: random.Random) -> JsonObject:
        per_week = rng.choice(self.per_week)
        opens, closes = rng.choice(self.windows)
        need = {
            "id": "care",
            "skills": ["nurse" if rng.random() < self.nurse_share else "aide"],
            "minutes": rng.choice(self.minutes),
            "per_week": per_week,
            "min_rest_days": REST_DAYS.get(per_week, 0),
            "windows": [{"days": WORKDAYS, "from": opens, "to": closes}],
        }
        return {"id": patient_id, "place": place, "needs": [need]}

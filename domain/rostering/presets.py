"""Each paper's rules and objective, as the fields that a plan document may then leave out."""

from typing import Any

from domain.rostering.problem import USUAL_RULES, Preset

PRESETS: dict[Preset, dict[str, Any]] = {
    # Yuan and Fügenschuh: work counts from 07:00 at the office until the car is back.
    "weekly-staffing": {
        "slot_minutes": 1,
        "work_time": "from_shift_start",
        "objective": [{"staff_cost": 1}, {"working_minutes": 1}],
    },
    # Algendi, Urrutia, Hvattum and Helgheim.
    "multi-shift": {
        "slot_minutes": 1,
        "rules": [*USUAL_RULES, "no_back_to_back"],
        "objective": [{"extra_shifts": 1}, {"reserve_used": 1}, {"working_minutes": 1}],
    },
    # Ghavampour. The thesis does not print its weights. These give each term about the part of
    # the objective that its Tables 7, 10 and 13 imply.
    "supportive-housing": {
        "slot_minutes": 15,
        "work_time": "whole_shift",
        "rules": [*USUAL_RULES, "one_shift_a_day"],
        "on_duty": 2,
        "objective": [
            {"minutes_from_preferred": 120, "wages": 3000, "patient_caregiver_pairs": 15}
        ],
        "normalise": True,
    },
}

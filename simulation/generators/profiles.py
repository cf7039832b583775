"""What a kind of agency's patients are like, and how they and its staff come and go."""

from dataclasses import dataclass

from simulation.generators.weekly_care import WeeklyCare

CANDIDATES_A_PLACE = 2
"""Not everyone fits, so this many patients are drawn for each one who is wanted."""


@dataclass(frozen=True, slots=True)
class Interruptions:
    """How often each of these happens to one patient or one caregiver in a year."""

    hospital_stays: float = 0
    weeks_of_leave: float = 0
    resignations: float = 0


NO_INTERRUPTIONS = Interruptions()


@dataclass(frozen=True, slots=True)
class Profile:
    """A kind of agency, for the generators. Stays are log-normal."""

    median_stay_days: float
    mean_stay_days: float
    patients_per_caregiver: float
    weekly_care: WeeklyCare | None
    """None where the patients have daily calls instead."""
    sick_share: float = 0.03
    interruptions: Interruptions = NO_INTERRUPTIONS


PRESETS = {
    # A median of 18 days and a mean near 90, as reported for US hospices. A steady census then
    # turns over by 7.8% a week, within the 5 to 8% of Heching et al.
    "hospice": Profile(
        median_stay_days=18,
        mean_stay_days=90,
        patients_per_caregiver=4,
        weekly_care=WeeklyCare(
            minutes=(60, 90, 120),
            per_week=(5, 5, 5, 5, 5, 5, 3, 3, 2, 1),
            windows=(("08:00", "12:00"), ("12:00", "17:00")),
            nurse_share=0,
        ),
    ),
    # Our own assumption, not a published figure: shorter, less frequent visits for about six weeks.
    "home-health": Profile(
        median_stay_days=35,
        mean_stay_days=45,
        patients_per_caregiver=10,
        weekly_care=WeeklyCare(
            minutes=(30, 30, 45, 45, 60),
            per_week=(1, 2, 2, 3, 3, 5),
            windows=(
                ("08:00", "11:00"),
                ("09:00", "13:00"),
                ("11:00", "15:00"),
                ("13:00", "17:00"),
            ),
            nurse_share=0.25,
        ),
    ),
    # Our own assumptions too: care for months, with stays in hospital and a high turnover of staff.
    "domiciliary": Profile(
        median_stay_days=120,
        mean_stay_days=270,
        patients_per_caregiver=1.2,
        weekly_care=None,
        interruptions=Interruptions(hospital_stays=1.2, weeks_of_leave=4, resignations=0.3),
    ),
}

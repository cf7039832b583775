"""What a kind of agency's patients are like, and how they come and go."""

from dataclasses import dataclass

WORKDAYS = ["mon", "tue", "wed", "thu", "fri"]


@dataclass(frozen=True, slots=True)
class Profile:
    """A kind of agency, for the generators.

    Stays are log-normal. `minutes`, `per_week` and `windows` are each drawn evenly from their
    list, so a value that is listed twice is twice as likely.
    """

    median_stay_days: float
    mean_stay_days: float
    minutes: tuple[int, ...]
    per_week: tuple[int, ...]
    windows: tuple[tuple[str, str], ...]
    nurse_share: float
    patients_per_caregiver: float
    sick_share: float = 0.03


PRESETS = {
    # A median of 18 days and a mean near 90, as reported for US hospices. A steady census then
    # turns over by 7.8% a week, within the 5 to 8% of Heching et al.
    "hospice": Profile(
        median_stay_days=18,
        mean_stay_days=90,
        minutes=(60, 90, 120),
        per_week=(5, 5, 5, 5, 5, 5, 3, 3, 2, 1),
        windows=(("08:00", "12:00"), ("12:00", "17:00")),
        nurse_share=0,
        patients_per_caregiver=4,
    ),
    # Our own assumption, not a published figure: shorter, less frequent visits for about six weeks.
    "home-health": Profile(
        median_stay_days=35,
        mean_stay_days=45,
        minutes=(30, 30, 45, 45, 60),
        per_week=(1, 2, 2, 3, 3, 5),
        windows=(("08:00", "11:00"), ("09:00", "13:00"), ("11:00", "15:00"), ("13:00", "17:00")),
        nurse_share=0.25,
        patients_per_caregiver=10,
    ),
}

"""Cover's order of preference, among answers that cover as many visits.

Each penalty is worth more than those below it can add up to.
"""

OTHER_DAY = 1 << 44
OTHER_TIME = 1 << 38
"""For an urgent visit, this is charged for each `URGENT_STEP_MINUTES` of waiting."""
STRANGER = 1 << 32
"""A stand-in whom the patient has never met."""
STAND_IN = 1 << 26
TRAVEL_MINUTE = 1 << 10

# Last comes the distance from the usual start: one point for every few minutes, and some a day.
MINUTES_A_POINT = 5
POINTS_A_DAY = 12

URGENT_STEP_MINUTES = 15

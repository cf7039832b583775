"""Seeded hospices of about 60 patients, and a judge of their weeks that shares no product code.

Each patient has one need, and each aide one weekday shift. Only some aides take new patients,
so that not everyone fits. Times are minutes after midnight, and days count from Monday.
"""

import random
from dataclasses import dataclass, replace
from itertools import combinations, pairwise, product
from typing import NamedTuple

DAY_NAMES = ("mon", "tue", "wed", "thu", "fri")
PATIENTS = 60
AIDES = 20
SLOT = 10
MORNING = (8 * 60, 12 * 60)
AFTERNOON = (12 * 60, 17 * 60)
REST_DAYS = {2: 2, 3: 1}
"""The free days between visits, by visits a week."""


class Kind(NamedTuple):
    """`frequencies` are drawn from evenly. The others are shares of the patients or the roads."""

    frequencies: tuple[int, ...] = (5, 5, 5, 5, 5, 5, 5, 3, 2, 1)
    narrow_windows: float = 0.0
    slow_roads: float = 0.0


KINDS = {
    "classic": Kind(),
    "narrow": Kind(narrow_windows=0.5),
    "fewer": Kind(frequencies=(5, 5, 5, 4, 3, 3, 2, 2, 1)),
    # A slow road takes three times as long one way, so that a detour by a third place is quicker.
    "detours": Kind(slow_roads=0.25),
}


class Aide(NamedTuple):
    id: str
    opens: int
    closes: int
    weekly_minutes: int
    accepts_new: bool


class Patient(NamedTuple):
    id: str
    minutes: int
    per_week: int
    opens: int
    closes: int

    def starts(self):
        return range(self.opens, self.closes - self.minutes + 1, SLOT)

    def day_sets(self):
        least_apart = REST_DAYS.get(self.per_week, 0) + 1
        return [
            days
            for days in combinations(range(len(DAY_NAMES)), self.per_week)
            if all(later - earlier >= least_apart for earlier, later in pairwise(days))
        ]


class Booking(NamedTuple):
    start: int
    patient: Patient
    days: tuple[int, ...]

    @property
    def end(self):
        return self.start + self.patient.minutes


@dataclass(frozen=True)
class Hospice:
    """Everyone lives at a place named by their id. `weeks` has the bookings of each aide."""

    aides: list[Aide]
    patients: list[Patient]
    drives: dict[tuple[str, str], int]
    weeks: dict[Aide, list[Booking]]

    def can_work(self, aide, week):
        """Whether these bookings keep the aide's shift, drives and weekly hours."""
        worked = 0
        for day in range(len(DAY_NAMES)):
            visits = sorted(booking for booking in week if day in booking.days)
            free_from = aide.opens
            place = aide.id
            for visit in visits:
                if visit.start < free_from + self.drives[place, visit.patient.id]:
                    return False
                free_from = visit.end
                place = visit.patient.id
            if free_from + self.drives[place, aide.id] > aide.closes:
                return False
            if visits:
                worked += visits[-1].end - visits[0].start
        return worked <= aide.weekly_minutes

    def with_assignments(self, assignments):
        """This hospice with the `assignments` of a solve's result as its weeks."""
        aides = {aide.id: aide for aide in self.aides}
        patients = {patient.id: patient for patient in self.patients}
        weeks = {aide: [] for aide in self.aides}
        for assignment in assignments:
            (aide_id,) = assignment["caregivers"]
            hours, minutes = map(int, assignment["start"].split(":"))
            days = tuple(map(DAY_NAMES.index, assignment["days"]))
            booking = Booking(hours * 60 + minutes, patients[assignment["patient"]], days)
            weeks[aides[aide_id]].append(booking)
        return replace(self, weeks=weeks)

    def places(self):
        """The aide and the booking of each patient who has one."""
        return {
            booking.patient.id: (aide, booking)
            for aide, week in self.weeks.items()
            for booking in week
        }

    def most_covered_on_monday(self, absent):
        """Tries every stand-in and every start for each of this aide's Monday visits."""
        lost = [booking.patient for booking in self.weeks[absent] if 0 in booking.days]
        shares = {frozenset()}
        for aide in self.aides:
            if aide != absent:
                able = [own for own in _subsets(lost) if self._can_add_on_monday(aide, own)]
                shares |= {done | own for done in shares for own in able if not done & own}
        return max(map(len, shares))

    def _can_add_on_monday(self, aide, patients):
        week = self.weeks[aide]
        monday = [booking for booking in week if 0 in booking.days]
        choices = []
        for patient in patients:
            visits = [Booking(start, patient, (0,)) for start in patient.starts()]
            choices.append([visit for visit in visits if not _overlaps(visit, monday)])
        return any(self.can_work(aide, [*week, *added]) for added in product(*choices))

    def document(self):
        places = [person.id for person in (*self.aides, *self.patients)]
        booked = self.places()
        return {
            "id": "north",
            "timezone": "America/New_York",
            "slot_minutes": SLOT,
            "caregivers": [_aide_document(aide) for aide in self.aides],
            "patients": [_patient_document(own, booked.get(own.id)) for own in self.patients],
            "travel": {
                "places": places,
                "minutes": [[self.drives[origin, goal] for goal in places] for origin in places],
            },
        }


def generate_hospice(kind_name, new, seed):
    """The last `new` patients have no place. The others are put at random where they fit."""
    kind = KINDS[kind_name]
    rng = random.Random(f"{kind_name}/{new}/{seed}")
    taking_new = 5 + new // 6
    aides = [_aide(rng, f"a{number + 1}", number < taking_new) for number in range(AIDES)]
    patients = [_patient(rng, f"p{number + 1}", kind) for number in range(PATIENTS)]
    drives = _drives(rng, [person.id for person in (*aides, *patients)], kind)
    hospice = Hospice(aides, patients, drives, {aide: [] for aide in aides})
    unplaced = [own for own in patients[: PATIENTS - new] if not _place(rng, hospice, own)]
    return replace(hospice, patients=[own for own in patients if own not in unplaced])


def _aide(rng, aide_id, accepts_new):
    opens = rng.choice([390, 420, 450, 480, 480, 510])
    length = rng.choice([420, 480, 510, 540, 600])
    return Aide(aide_id, opens, opens + length, rng.choice([1800, 2100, 2400]), accepts_new)


def _patient(rng, patient_id, kind):
    minutes = rng.choice([60, 90, 120])
    opens, closes = rng.choice([MORNING, AFTERNOON])
    if rng.random() < kind.narrow_windows:
        opens = rng.randrange(450, 870, SLOT)
        closes = opens + minutes + 60
    return Patient(patient_id, minutes, rng.choice(kind.frequencies), opens, closes)


def _drives(rng, places, kind):
    """A grid of streets, with a few minutes more in one direction than in the other."""
    points = {place: (rng.randrange(30), rng.randrange(30)) for place in places}
    drives = {}
    for origin, goal in product(places, repeat=2):
        blocks = sum(abs(a - b) for a, b in zip(points[origin], points[goal], strict=True))
        minutes = blocks + rng.randrange(2, 8)
        if rng.random() < kind.slow_roads:
            minutes *= 3
        drives[origin, goal] = 0 if origin == goal else minutes
    return drives


def _place(rng, hospice, patient):
    options = list(product(hospice.aides, patient.day_sets(), patient.starts()))
    rng.shuffle(options)
    for aide, days, start in options:
        booking = Booking(start, patient, days)
        if hospice.can_work(aide, [*hospice.weeks[aide], booking]):
            hospice.weeks[aide].append(booking)
            return True
    return False


def _subsets(items):
    sizes = range(1, len(items) + 1)
    return [frozenset(chosen) for size in sizes for chosen in combinations(items, size)]


def _overlaps(visit, others):
    return any(visit.start < other.end and other.start < visit.end for other in others)


def _clock(minutes):
    return f"{minutes // 60:02}:{minutes % 60:02}"


def _weekdays(opens, closes):
    return [{"days": list(DAY_NAMES), "from": _clock(opens), "to": _clock(closes)}]


def _aide_document(aide):
    return {
        "id": aide.id,
        "start": aide.id,
        "shifts": _weekdays(aide.opens, aide.closes),
        "max_weekly_minutes": aide.weekly_minutes,
        "accepts_new": aide.accepts_new,
    }


def _patient_document(patient, place):
    need = {
        "id": "care",
        "minutes": patient.minutes,
        "per_week": patient.per_week,
        "min_rest_days": REST_DAYS.get(patient.per_week, 0),
        "windows": _weekdays(patient.opens, patient.closes),
    }
    if place:
        aide, booking = place
        days = [DAY_NAMES[day] for day in booking.days]
        need["assignment"] = {"caregivers": [aide.id], "days": days, "start": _clock(booking.start)}
    return {"id": patient.id, "place": patient.id, "needs": [need]}

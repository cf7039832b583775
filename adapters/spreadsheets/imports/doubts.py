"""Notes on what the tables may hold, but is more likely a slip."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from adapters.spreadsheets.imports.destination import Destination
from adapters.spreadsheets.imports.modes import Reach
from adapters.spreadsheets.parsing.tables import Table, quoted
from domain.caregivers import Caregiver
from domain.cycles import Cycle
from domain.matching import folded
from domain.needs import Need
from domain.patients import Patient
from domain.periods import Period
from domain.travel import CAR, DEFAULT_SPEEDS_KMH, Travel

MOST_NAMED = 5


def unmet_demands(patients: Sequence[Patient], staff: Sequence[Caregiver]) -> Iterator[str]:
    """Skills and traits that no caregiver has. A misspelt exclusion would keep nobody away."""
    skills = {skill for caregiver in staff for skill in caregiver.skills}
    needs = [need for patient in patients for need in patient.needs]
    needed: set[tuple[str, ...]] = {(skill,) for need in needs for skill in need.skills}
    needed.update(need.one_of_skills for need in needs if need.one_of_skills)
    for choice in sorted(filter(skills.isdisjoint, needed)):
        yield f"No caregiver has the skill {' or '.join(map(quoted, choice))}"

    traits = folded(trait for caregiver in staff for trait in caregiver.traits or ())
    required = {choice for patient in patients for choice in patient.required_traits or ()}
    for choice in sorted(one for one in required if traits.isdisjoint(folded(one))):
        yield f"No caregiver has the trait {' or '.join(map(quoted, choice))}"
    excluded = {trait for patient in patients for trait in patient.excluded_traits or ()}
    for trait in sorted(own for own in excluded if own.casefold() not in traits):
        yield f"No caregiver has the trait {quoted(trait)}, so excluding it keeps nobody away"


def impossible_needs(
    patients: Sequence[Patient], staff: Sequence[Caregiver], destination: Destination
) -> Iterator[str]:
    cycle = destination.rota
    most_days = max((_days_on_offer(own.shifts, cycle, 1) for own in staff), default=7)
    works_nights = any(caregiver.works_nights for caregiver in staff)
    for patient in patients:
        who = f"The patient {quoted(patient.id)} cannot be placed"
        for need in patient.needs:
            due = need.days_a_week
            long_enough = [window for window in need.windows if window.length >= need.minutes]
            days = _days_on_offer(long_enough, cycle, need.every_weeks or 1)
            if days < due:
                yield f"{who}: the windows hold a visit on {days} days, and {due} are due"
            elif most_days < due and not works_nights and _needs_one_regular(need, destination):
                yield (
                    f"{who}: nobody works on {due} days of every week, so let caregivers "
                    "share them, with the column max_regulars or with --max-regulars"
                )


def _needs_one_regular(need: Need, destination: Destination) -> bool:
    """In every week of the cycle."""
    regulars = need.max_regulars or destination.max_regulars or 1
    return need.unplaced and regulars == 1 and (need.every_weeks or 1) == 1


def _days_on_offer(periods: Iterable[Period], cycle: Cycle, every_weeks: int) -> int:
    """How many days of every Nth week have one of these periods, if the best weeks are chosen."""
    days = {day for period in periods for day in cycle.days_of(period)}
    counts = Counter(map(cycle.week_of, days))
    turns = (range(first, cycle.weeks + 1, every_weeks) for first in range(1, every_weeks + 1))
    return max(min(counts[week] for week in weeks) for weeks in turns)


def needs_named_alike(patients: Sequence[Patient]) -> Iterator[str]:
    """Rows that were meant as shares or windows of one need, but spell it differently."""
    for patient in patients:
        first_spelling: dict[str, str] = {}
        for need in patient.needs:
            first = first_spelling.setdefault(need.id.casefold().rstrip("."), need.id)
            if first != need.id:
                both = f"{quoted(first)} and {quoted(need.id)}"
                yield f"The patient {quoted(patient.id)} has two separate needs, {both}"


def out_of_reach(
    patients: Sequence[Patient], staff: Sequence[Caregiver], reach: Reach
) -> Iterator[str]:
    """Patients whom some caregivers can never visit, since their mode has no times there."""
    modes = {caregiver.transport or CAR for caregiver in staff}
    for mode in sorted(modes if modes != {CAR} else ()):
        if lacking := [quoted(own.id) for own in patients if own.place not in reach.by(mode)]:
            more = f" and {len(lacking) - MOST_NAMED} more" if lacking[MOST_NAMED:] else ""
            named = ", ".join(lacking[:MOST_NAMED])
            yield f"Nobody can go by {mode} to {named}{more}: there are no such times for them"


def assumed_paces(caregivers: Sequence[Caregiver], *travels: Travel) -> Iterator[str]:
    """The modes whose times rest on a speed that nobody gave."""
    if not any(travel.coordinates for travel in travels):
        return
    modes = (entry for travel in travels for entry in (travel.modes or {}).items())
    given = {mode for mode, times in modes if times.speed_kmh}
    used = {caregiver.transport for caregiver in caregivers}
    for mode, speed in DEFAULT_SPEEDS_KMH.items():
        if mode in used - given:
            yield f"Going by {mode} is taken to be {speed:g} km/h, in a straight line"


def whole_day_shifts(table: Table) -> Iterator[str]:
    """From `8:00` to `8:00` may have been meant to end in the evening."""
    for row in table.rows:
        opens = row.get("from")
        closes = row.get("to")
        if opens and closes and opens.minute == closes.minute and not closes.sure:
            yield f"{table.at(row.number, 'to')}: was read as the end of a shift of 24 hours"


def slashed_skills(table: Table) -> Iterator[str]:
    """One note for each way in which a need's skills are written with a slash."""
    first_rows = {
        row["skills"]: row for row in reversed(table.rows) if "/" in row.get("skills", "")
    }
    for typed, row in reversed(first_rows.items()):
        at = table.at(row.number, "skills")
        yield f'{at}: the slash in {quoted(typed)} was read as "or": for both, write "and"'

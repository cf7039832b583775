"""The columns that tables share, and those of patients and caregivers."""

from adapters.spreadsheets.parsing import alternatives, cells, rota_cells, times
from adapters.spreadsheets.parsing.tables import Column, Columns
from domain.caregivers import LIMITS

LIMIT_HEADERS = {field: limit.column.header for field, limit in LIMITS.items() if limit.column}
"""By a caregiver's field, the header of the column that its limit declares."""
ALSO_IN_MINUTES = ("max_weekly_minutes",)
"""Limits whose column is in hours, but which a table may also give under the field's own name."""


def _limit_columns() -> Columns:
    columns = {}
    for field, limit in LIMITS.items():
        if declared := limit.column:
            parse = cells.hours if declared.in_hours else cells.whole
            columns[declared.header] = Column(parse, ", ".join(declared.synonyms))
        if field in ALSO_IN_MINUTES:
            columns[field] = Column(cells.minutes)
    return columns


PLACE: Columns = {
    "place": Column(cells.identifier, "location, place id, site, base"),
    "latitude": Column(cells.latitude, "lat"),
    "longitude": Column(cells.longitude, "long, lon, lng"),
}
CONTACT: Columns = {
    "name": Column(
        cells.text,
        "full name, patient name, client name, caregiver name, staff name, employee name",
    ),
    "phone": Column(cells.text, "telephone, tel, mobile, cell, phone number, phone #"),
}
DATES: Columns = {
    "first_day": Column(times.calendar_date, "start date, first date, start of care, hire date"),
    "last_day": Column(times.calendar_date, "end date, last date, end of care, leaving date"),
}
SKILLS = Column(cells.text, "skill, discipline, qualification, qualifications, role, service")
VISIT_MINUTES = Column(
    cells.visit_minutes,
    "duration, length, mins, visit length, visit minutes, duration (min), duration (minutes)",
)
WEEKS = Column(rota_cells.weeks, "week, rota week, rota weeks, cycle week, week of rota")
NEED: Columns = {
    "skills": SKILLS,
    "one_of_skills": Column(alternatives.names, "any of skills, one of"),
    "minutes": VISIT_MINUTES,
    "per_week": Column(
        cells.frequency,
        "frequency, freq, order, visits per week, visits a week, times per week, days per week",
    ),
    "min_rest_days": Column(cells.whole, "rest days, minimum rest days, days between"),
    "days": Column(times.weekdays, "available days, possible days, window days"),
    "from": Column(times.time_of_day, "earliest, window start, window from, available from"),
    "to": Column(times.time_of_day, "latest, until, window end, window to, available to"),
    "priority": Column(cells.whole),
}
PATIENT_ID = "patient, client, patient id, client id, patient #, client #, client no, mrn, ref"
CAREGIVER_ID = "caregiver, carer, aide, staff, caregiver id, carer id, staff id, employee id"

PATIENTS: Columns = {
    "id": Column(cells.identifier, PATIENT_ID, required=True),
    **CONTACT,
    "address": Column(cells.text, "street address, home address"),
    **PLACE,
    "need": Column(cells.identifier, "need id, call"),
    **NEED,
    "minutes": VISIT_MINUTES._replace(required=True),
    "order_start": Column(times.calendar_date, "order date, order begins"),
    "weeks": WEEKS,
    "every_weeks": Column(cells.every_weeks, "every, every n weeks, repeat every, repeats"),
    "max_regulars": Column(cells.whole, "regulars, regular carers, regular caregivers, shared by"),
    "after": Column(cells.identifier, "after call, after need, follows"),
    "least_gap": Column(rota_cells.gap_minutes, "at least after, min after"),
    "most_gap": Column(rota_cells.gap_minutes, "at most after, max after"),
    "essential": Column(cells.flag, "essential call, due on holidays"),
    "caregivers_needed": Column(cells.whole, "team size, staff needed, carers needed"),
    "preferred_start": Column(times.time_of_day, "preferred time"),
    "caregiver": Column(cells.text, f"{CAREGIVER_ID}, caregivers, assigned to"),
    "visit_days": Column(times.weekdays, "assigned days, scheduled days"),
    "visit_weeks": Column(rota_cells.weeks, "visit week, assigned weeks, scheduled weeks"),
    "start": Column(times.time_of_day, "start time, visit time, visit start, time"),
    "excluded_caregivers": Column(cells.text, "excluded, do not send"),
    "preferred_caregivers": Column(cells.text, "preferred caregiver"),
    "required_traits": Column(alternatives.entries, "requires, must have"),
    "excluded_traits": Column(alternatives.names, "must not have"),
    "caregiver_language": Column(alternatives.names, "carer language, required language"),
    "caregiver_gender": Column(
        rota_cells.required_gender, "carer gender, required gender, carer preference"
    ),
    "authorised_hours": Column(cells.hours, "authorized hours, auth hours"),
    "authorised_from": Column(times.calendar_date, "authorized from, auth start"),
    "authorised_to": Column(times.calendar_date, "authorized to, auth end"),
    "used_hours": Column(cells.hours, "hours used"),
    "access_minutes": Column(cells.minutes, "access time, minutes to get in"),
    "max_caregivers": Column(cells.whole),
    "min_gap_minutes": Column(cells.minutes),
    "pinned": Column(cells.flag),
    **DATES,
}
CAREGIVERS: Columns = {
    "id": Column(cells.identifier, f"{CAREGIVER_ID}, employee #, staff no, ref", required=True),
    **CONTACT,
    **PLACE,
    "end_place": Column(cells.identifier),
    "skills": SKILLS,
    "days": Column(times.weekdays, "work days, working days, shift days, available days", True),
    "from": Column(times.time_of_day, "start, start time, shift start, available from", True),
    "to": Column(times.time_of_day, "end, end time, shift end, until, finish, available to", True),
    **_limit_columns(),
    "accepts_new": Column(cells.flag, "accepts new patients, takes new patients"),
    **DATES,
}
"""Those that a roster's table of shifts has too."""
STAFF: Columns = {
    **CAREGIVERS,
    "weeks": WEEKS,
    "transport": Column(cells.identifier, "mode of transport, travels by, driver/walker"),
    "commute_in_shift": Column(cells.flag, "commute, commute paid, paid commute"),
    "paid_between_shifts": Column(cells.flag, "paid gaps, gaps paid"),
    "contracted_hours": Column(rota_cells.contracted_hours, "contract hours, guaranteed hours"),
    "traits": Column(alternatives.names, "trait, attributes"),
    "languages": Column(alternatives.names, "language, speaks, languages spoken"),
    "gender": Column(rota_cells.gender, "sex"),
}
"""The table of an agency's caregivers."""

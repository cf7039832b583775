"""Both importers read each limit from the column that it declares."""

import pytest

from adapters.spreadsheets.imports.agencies import Files, read_people
from adapters.spreadsheets.imports.roster_problems import read_tables
from adapters.spreadsheets.parsing.grids import Reading, Source
from domain.caregivers import LIMITS
from domain.documents.json import BadInput

VISITS = Source("visits", b"id,patient,day,minutes,lat,lon\nv,p,2027-01-04,60,40.4,-80\n")
DECLARED = [
    (field, header, limit.column.in_hours)
    for field, limit in LIMITS.items()
    if limit.column
    for header in (limit.column.header, *limit.column.synonyms)
]


def staff(headers, cells):
    text = f"id,lat,lon,days,from,to,{headers}\na,40.4,-80,mon,08:00,17:00,{cells}\n"
    return Source("staff", text.encode())


def of_an_agency(source):
    return read_people(Files(None, source), Reading()).caregivers[0]


def of_a_roster(source):
    return read_tables(Files(VISITS, source), Reading(), {}).caregivers[0]


either_importer = pytest.mark.parametrize("read", [of_an_agency, of_a_roster])


@either_importer
@pytest.mark.parametrize(("field", "header", "in_hours"), DECLARED)
def test_each_header_fills_its_field(read, field, header, in_hours):
    assert getattr(read(staff(header, 3)), field) == (180 if in_hours else 3)


@either_importer
def test_a_limit_out_of_range_is_traced_to_its_header_as_typed(read):
    with pytest.raises(BadInput, match="staff: row 2, column Hours per day: must be at most 2880"):
        read(staff("Hours per day", 60))


@either_importer
def test_max_visits_is_the_limit_on_visits_a_day(read):
    assert read(staff("Max visits", 4)).max_visits_a_day == 4


@either_importer
@pytest.mark.parametrize(("cell", "why"), [("0", "must be at least 1"), ("lots", ".*number")])
def test_a_bad_count_of_visits_is_refused_by_row_and_column(read, cell, why):
    with pytest.raises(BadInput, match=f"staff: row 2, column Max visits: {why}"):
        read(staff("Max visits", cell))


@either_importer
def test_the_weekly_limit_may_be_in_minutes_but_must_agree_with_itself(read):
    both = "max_weekly_minutes,max_weekly_hours"
    assert read(staff("max_weekly_minutes", 90)).max_weekly_minutes == 90
    assert read(staff(both, "90,1.5")).max_weekly_minutes == 90
    with pytest.raises(BadInput, match="column max_weekly_hours: differs from the same limit"):
        read(staff(both, "90,2"))

"""Spreadsheets of patients, caregivers and travel times."""

import csv
import io
import json
from datetime import date, time

import pytest
from openpyxl import Workbook

from adapters.spreadsheets.exports.templates import template
from adapters.spreadsheets.imports.agencies import Files, read_people
from adapters.spreadsheets.imports.destination import Destination
from adapters.spreadsheets.parsing import cells, times
from adapters.spreadsheets.parsing.grids import Reading, Source
from domain.documents.json import BadInput
from domain.travel import Roads
from tests.support.build import SHARED, needs_shared
from tests.support.daemons import run

STAFF = "id,latitude,longitude,skills,days,from,to\n07,40.4,-80,aide,mon-fri,08:00,17:00\n"
HEADER = "id,name,latitude,longitude,minutes,per_week,days,from,to,caregiver,visit_days,start\n"
ROW = "0012,Zoë,40.41,-80.01,90,2,mon tue wed,09:00,17:00,07,mon wed,13:30\n"
TEXT = HEADER + ROW


def read(patients=TEXT, staff=STAFF, travel=None, reading=None, **more):
    sources = (
        data and Source(name, data.encode() if isinstance(data, str) else data)
        for name, data in (("patients", patients), ("staff", staff), ("travel", travel))
    )
    return read_people(Files(*sources, **more), reading or Reading())


def problems(*files, **more):
    with pytest.raises(BadInput) as caught:
        read(*files, **more)
    return str(caught.value).splitlines()


def workbook(*rows, formats=()):
    book = Workbook()
    for row in rows:
        book.active.append(row)
    for cell, pattern in formats:
        book.active[cell].number_format = pattern
    book.save(data := io.BytesIO())
    return data.getvalue()


@needs_shared
def test_the_sample_as_typed_gives_the_same_agency():
    folder = SHARED / "cases/spreadsheets"
    clean, typed = (
        run(
            "import",
            "--patients",
            folder / name,
            "--caregivers",
            folder / "caregivers.csv",
            "--timezone",
            "UTC",
        )
        for name in ("patients.csv", "patients-as-typed.csv")
    )
    assert clean.stdout == typed.stdout
    assert json.loads(typed.stdout)["patients"][0]["name"] == "Müller (sample)"
    assert "Windows-1252" in typed.stderr


def test_a_row_becomes_a_patient_with_their_place():
    (found,) = read().patients
    (need,) = found.needs
    assert (found.id, found.name, need.minutes, need.windows[0].days) == (
        "0012",
        "Zoë",
        90,
        (0, 1, 2),
    )
    assert (need.assignment.caregivers, need.assignment.days, need.assignment.start) == (
        ("07",),
        (0, 2),
        810,
    )


@pytest.mark.parametrize(
    "data",
    [
        *(TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        "sep=;\r\nClients\r\n\r\n"
        + TEXT.replace(",", ";").replace(".", ",").replace("\n", "\r\n;;\r\n"),
        TEXT.replace(",", "\t").replace("\n", "\r"),
        HEADER.upper().replace("ID,", "Client ID,").replace("PER_WEEK", "Visits/week") + ROW,
        HEADER
        + "'0012,Zoe\u0308,40.41 N,80.01 W,1h30,twice a week,M-W,9am,5 p.m.,7.0,M/W,0.5625\n",
        workbook(
            HEADER.strip().split(","),
            [
                12,
                "Zoë",
                40.41,
                -80.01,
                time(1, 30),
                2.0,
                "Mo to We",
                time(9),
                time(17),
                7,
                "MW",
                time(13, 30),
            ],
            formats=[("A2", "0000")],
        ),
    ],
    ids=range(10),
)
def test_other_ways_to_save_and_type_it_read_the_same(data):
    assert read(data) == read()


@pytest.mark.parametrize(
    ("parse", "typed", "meant"),
    [
        (cells.identifier, "1661.0", "1661"),
        (cells.hours, "37,5", 2250),
        (cells.minutes, "1.5 hrs", 90),
        (cells.frequency, "3W4 2wk2", "3w4, 2w2"),
        (times.weekdays, "M T W T F", ["mon", "tue", "wed", "thu", "fri"]),
        (times.weekdays, "TTh", ["tue", "thu"]),
        (times.weekdays, "Mon-Wed-Fri", ["mon", "wed", "fri"]),
        (times.weekdays, "Sat\u2013Mon", ["mon", "sat", "sun"]),
        (times.weekdays, "Fr", ["fri"]),
        (lambda cell: times.time_of_day(cell).minute, "12:15 AM", 15),
        (lambda cell: times.time_of_day(cell).minute, "0930", 570),
        (times.calendar_date, "46391", date(2027, 1, 4)),
        (times.calendar_date, "4-Jan-27", date(2027, 1, 4)),
        (times.calendar_date, "January 4th, 2027", date(2027, 1, 4)),
        (times.calendar_date, "13.01.2027", date(2027, 1, 13)),
    ],
)
def test_typed_values(parse, typed, meant):
    assert parse(typed) == meant


def test_every_problem_is_reported_at_once_and_nothing_is_guessed():
    rows = [
        ROW.replace("0012", "a").replace("mon wed", "T"),
        ROW.replace("0012", "b").replace("17:00", "5:00"),
        ROW.replace("0012", "c").replace(",90,", ",2,").replace("09:00", "9"),
        ROW.replace("0012", "1.66E+15"),
        ROW.replace("0012", "e").replace(",07,", ",nobody,"),
        ROW.replace("0012", "f").replace("13:30", ""),
        ROW.replace("0012", "g").replace("Zoë", "Doe, Zoë"),
        ROW.replace("0012", "h").replace(",90,", ",2000,"),
        *[ROW] * 2,
    ]
    staff = STAFF.replace("to\n", "to,colour,first_day\n").replace("17:00", "17:00,red,03/04/2027")
    assert [
        ": ".join(line.split(": ")[:2]) for line in problems(HEADER + "".join(rows), staff)
    ] == [
        "patients: row 2, column visit_days",
        "patients: row 3, column to",
        "patients: row 4, column minutes",
        "patients: row 4, column from",
        "patients: row 5, column id",
        "patients: row 6, column caregiver",
        "patients: row 7, column start",
        "patients: row 8",
        "patients: row 9, column minutes",
        "patients: row 11",
        "staff: row 1, column colour",
        "staff: row 2, column first_day",
    ]
    told = Reading(dates="dmy", ignored_columns=("Colour",))
    assert read(TEXT, staff, reading=told).caregivers[0].first_day == date(2027, 4, 3)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (HEADER + ROW.replace("Zoë", '"Zoë') + ROW.replace("12", "13"), "quotation mark"),
        (workbook(["id", "minutes"], ["a", "=30+30"]), "formula"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0", "old or password-protected"),
        (TEXT.encode() + ROW.encode("cp1252"), "mixes UTF-8"),
    ],
    ids=range(5),
)
def test_a_damaged_file_says_how(data, cause):
    assert cause in problems(data)[0]


def test_rows_that_share_an_id_are_further_needs_and_shifts():
    found = read(TEXT + "0012,,,,30,3w4,,18:00,20:00,,,\n", STAFF + "07,,,,sat,10:00,14:00\n")
    assert [(need.id, need.order) for need in found.patients[0].needs] == [
        ("care", None),
        ("care-2", "3w4"),
    ]
    assert [shift.days for shift in found.caregivers[0].shifts] == [(0, 1, 2, 3, 4), (5,)]


@pytest.mark.parametrize(
    "travel", ["Seconds\n;7;12.0\n7;0;5401\n12;600;\n", "From,To,Time\n07,0012,5401\n0012,07,600\n"]
)
def test_a_matrix_may_be_in_seconds(travel):
    found = read(travel=travel, travel_in_seconds=True)
    home, there, roads = found.caregivers[0].start, found.patients[0].place, Roads(found.travel)
    assert (roads.minutes(home, there), roads.minutes(there, home)) == (91, 10)
    assert "if these are seconds" in problems(TEXT, STAFF, travel)[0]


def test_the_templates_import_alike_in_both_forms():
    as_csv, as_xlsx = (
        read(*(template(f"{name}.{ending}") for name in ("patients", "caregivers", "travel")))
        for ending in ("csv", "xlsx")
    )
    assert as_csv == as_xlsx
    assert (
        len(as_csv.patients)
        == len(list(csv.reader(io.StringIO(template("patients.csv").decode())))) - 1
    )


def sheets(**named):
    book = Workbook()
    book.remove(book.active)
    for title, text in named.items():
        sheet = book.create_sheet(title)
        for row in csv.reader(text.splitlines()):
            sheet.append(row)
    return book


def saved(book):
    book.save(data := io.BytesIO())
    return data.getvalue()


def test_of_two_sheets_that_fit_none_is_passed_over_in_silence():
    fewer = "id,minutes,per_week,latitude,longitude\n9,60,1,40,-80\n"
    (problem,) = problems(saved(sheets(Current=TEXT, Discharged_patients=fewer)))
    assert "two sheets" in problem
    reading = Reading()
    assert read(saved(sheets(Old=TEXT, Patients=fewer)), reading=reading).patients[0].id == "9"
    assert "The sheet Patients was read, and not Old" in reading.notes


def test_a_merged_cell_holds_for_each_of_its_rows():
    book = sheets(patients=TEXT + "13,,40.4,-80,30,1,,,,,,\n")
    book.active.merge_cells("G2:G3")
    assert [p.needs[0].windows[0].days for p in read(saved(book)).patients] == [(0, 1, 2)] * 2


def test_quotation_marks_are_judged_by_where_they_close():
    address = "Flat 2, Rose Ct, 5 High St,\nOxford, OX1"
    assert read("Our list\n" + TEXT.replace("Zoë", f'"{address}"')).patients[0].name == address
    assert "never closed" in problems(TEXT.replace(",13:30\n", ',"13:30\n2,60'))[0]


def test_rows_of_one_visit_type_are_not_folded_into_one_need():
    assert "Visit type: is unknown" in problems(TEXT.replace("name", "Visit type"))[0]


@pytest.mark.parametrize(("unit", "cell"), [("seconds", "5:30"), ("minutes", '"1,200"')])
def test_an_ambiguous_travel_time_is_refused(unit, cell):
    assert "could " in problems(TEXT, STAFF, f"from,to,{unit}\n07,0012,{cell}\n")[0]


def test_a_list_of_drives_takes_other_headers_and_ignores_columns():
    drives, reading = (
        "origin,destination,minutes,km\n07,0012,9,4\n",
        Reading(ignored_columns=("km",)),
    )
    assert Roads(read(travel=drives, reading=reading).travel).minutes("07", "0012") == 9


def test_a_long_night_is_read_and_an_impossible_need_is_noted():
    reading, night = Reading(), STAFF.replace("08:00,17:00", "1900,0730")
    found = read(TEXT.replace("09:00,17:00", "13:30,14:00"), night, reading=reading)
    assert found.caregivers[0].shifts[0].length == 750
    assert any("cannot be placed" in note for note in reading.notes)


def test_a_new_patient_is_not_put_at_the_home_of_a_caregiver_with_their_id():
    files = Files(Source("patients", b"id,minutes,per_week\n07,60,1\n"), None)
    old = read()
    with pytest.raises(BadInput, match="is also someone else's"):
        read_people(files, Reading(), Destination(staff=old.caregivers, roads=Roads(old.travel)))

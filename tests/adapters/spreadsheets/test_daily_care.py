"""The columns of daily care: rotas, shares, links, transport and matching."""

import csv
import io
import json
import re
from datetime import date

import pytest
from typer.testing import CliRunner

from adapters.spreadsheets.imports import agencies, modes
from adapters.spreadsheets.imports.agencies import Files, as_agency, read_people
from adapters.spreadsheets.imports.destination import Destination
from adapters.spreadsheets.imports.modes import ModeSource
from adapters.spreadsheets.imports.stays import read_stays
from adapters.spreadsheets.parsing import cells, rota_cells
from adapters.spreadsheets.parsing.grids import Reading, Source
from domain.cycles import Cycle
from domain.documents.json import BadInput, dump, read_agency
from domain.rules.check_standing import check_agency
from domain.travel import Roads
from homeround.cli.spreadsheets import commands
from homeround.errors import CommandError
from tests.adapters.daily_agency import daily_agency
from tests.support.build import EVERY_DAY, ROOT, SHARED, WORKDAYS, at, needs_shared, period, solved

FORTNIGHT = Destination(cycle=Cycle(weeks=2, first_day=date(2027, 1, 4)))
HERE = {"latitude": 53.8, "longitude": -1.5}
NOWHERE = {"latitude": "", "longitude": ""}
AUTHORISED = {"Authorized hours": "37.5", "auth start": "2027-01-04", "auth end": "2027-02-28"}
WALKING = ",a,p\na,0,21\np,22,0\n"


def carer(name="a", hours="07:00-15:00", **cells):
    opens, closes = hours.split("-")
    return {"id": name, **HERE, "days": "daily", "from": opens, "to": closes, **cells}


def call(name="p", **cells):
    return {"id": name, **HERE, "minutes": 30, "per_week": 7, **cells}


def as_csv(rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(column for row in rows for column in row)))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def read(calls=None, carers=None, into=FORTNIGHT, reading=None, **more):
    patients = Source("patients", as_csv(calls or [call()]))
    staff = Source("staff", as_csv(carers or [carer("a"), carer("b")]))
    return read_people(Files(patients, staff, **more), reading or Reading(), into)


def needs(*calls, **more):
    return dump(read(calls, **more).patients[0])["needs"]


def problem(*tables, **more):
    with pytest.raises(BadInput) as caught:
        read(*tables, **more)
    (only,) = str(caught.value).splitlines()
    return only


def notes(*tables, **more):
    reading = Reading()
    read(*tables, reading=reading, **more)
    return "\n".join(reading.notes)


def table(text):
    return Source("times", text.encode())


@pytest.mark.parametrize(
    ("parse", "meant", "spellings"),
    [
        (rota_cells.transport, "car", ["Car", "drives", "Driver", "own car", "by car"]),
        (rota_cells.transport, "bicycle", ["bike", "Bicycle", "cycles", "By bike"]),
        (rota_cells.transport, "foot", ["walks", "On foot", "Walker", "walking"]),
        (rota_cells.transport, "bus", ["By Bus"]),
        (rota_cells.weeks, [2], ["2", "2.0", "2,00", "B", "Week 2", "wk2", "week B"]),
        (rota_cells.weeks, [1, 2, 3], ["1-3", "1,2,3", "weeks 1 to 3", "A, B and C", "3 2 1"]),
        (rota_cells.weeks, [], ["all", "Both", "every week"]),
        (rota_cells.required_gender, "female", ["F", "Female only", "female carers", "Women"]),
        (rota_cells.required_gender, "", ["any", "No preference"]),
        (rota_cells.gap_minutes, 240, ["4h", "240", "4 hours", "4:00"]),
        (rota_cells.contracted_hours, 0, ["0", "Zero hours"]),
        (cells.frequency, (2,), ["Fortnightly", "every other week", "once a fortnight"]),
        (cells.frequency, (4,), ["every 4 weeks", "4-weekly", "once every four weeks"]),
        (cells.frequency, 4, ["4 weekly", "4x/week"]),
        (cells.frequency, 1, ["weekly", "once a week", "once weekly", "every week"]),
        (cells.every_weeks, 2, ["2", "2.0", "fortnightly", "2 weeks", "every 2nd week"]),
    ],
)
def test_typed_values(parse, meant, spellings):
    assert [parse(typed) for typed in spellings] == [meant] * len(spellings)


def test_a_caregivers_rows_give_their_rota_and_terms():
    terms = {"Driver/Walker": "Walker", "Commute paid": "no", "Paid gaps": "N", "Gender": "F"}
    terms |= {"Contracted hours": "22.5", "Languages": "Polish/English", "Traits": "dog allergy"}
    rows = [
        carer(days="Mon-Fri", **terms),
        carer(hours="08:00-08:00", days="Sat", weeks="B", **{"Driver/Walker": "on foot"}),
    ]
    found = dump(read(carers=rows).caregivers[0])
    assert found["shifts"] == [period("07:00-15:00"), period("08:00-08:00", "sat") | {"weeks": [2]}]
    assert found["traits"] == ["dog allergy", "polish", "english", "female"]
    assert (found["transport"], found["contracted_minutes"]) == ("foot", 1350)
    assert (found["commute_in_shift"], found["paid_between_shifts"]) == (False, False)
    noted = notes(carers=rows)
    assert "row 3, column to: was read as the end of a shift of 24 hours" in noted
    assert "Going by foot is taken to be 4 km/h" in noted


def test_rows_of_one_need_with_other_caregivers_are_its_shares():
    first = {"need": "Morning", "per_week": "", "caregiver": "a"}
    rows = [
        call(**first, visit_days="Mon-Fri", start="08:30", **{"from": "08:00", "to": "10:00"}),
        call(**first, visit_days="Sat Sun", visit_weeks=1),
        call(**first | {"caregiver": "b"}, visit_days="Sat Sun", visit_weeks=2),
    ]
    (need,) = needs(*rows)
    assert need["shares"] == [
        at("a", "08:30", WORKDAYS),
        at("a", "08:30", "sat sun", weeks=[1]),
        at("b", "08:30", "sat sun", weeks=[2]),
    ]
    assert need["windows"] == [period("08:00-10:00", EVERY_DAY)]
    assert (need["per_week"], need["max_regulars"]) == (7, 2)
    assert check_agency(as_agency(read(rows), FORTNIGHT, (), id="x", timezone="UTC")) == []
    generous = Destination(cycle=FORTNIGHT.cycle, max_regulars=3)
    assert "max_regulars" not in needs(*rows, into=generous)[0]


def test_the_manuals_example_breaks_no_rule_and_its_new_client_is_placed():
    examples = re.findall(r"```csv\n(.*?)```", (ROOT / "docs/spreadsheets.md").read_text(), re.S)
    into = Destination(cycle=FORTNIGHT.cycle, max_regulars=2)
    found = read_people(Files(*map(table, examples)), Reading(), into)
    result = solved(as_agency(found, into, (), id="x", timezone="UTC"))
    assert (result["accepted"], result["conflicts"]) == (["C2"], [])


def test_links_fortnights_and_essential_calls():
    visit = {"caregiver": "a", "visit_days": "Tue", "start": "14:00", "weeks": 2}
    morning, lunch, shopping = needs(
        call(need="Morning", essential="yes", regulars=3),
        call(need="Lunch", after="morning", least_gap="3h", most_gap="300"),
        call(need="Shopping", per_week="fortnightly", **visit),
    )
    assert (morning["essential"], morning["max_regulars"]) == (True, 3)
    assert lunch["after"] == {"need": "Morning", "min_minutes": 180, "max_minutes": 300}
    assert (shopping["per_week"], shopping["every_weeks"]) == (1, 2)
    assert shopping["assignment"] == at("a", "14:00", "tue", weeks=[2])


@pytest.mark.parametrize(
    "order", ["1-2w4", "2x/wk x 4 wks", "1m2", "QOW", "BID", "1d3, 2w4", "1w9 + 2 PRN"]
)
def test_an_order_is_passed_on_as_it_is_written(order):
    found = read([call(per_week=order, order_start="4 Jan 2027")])
    (patient,) = as_agency(found, FORTNIGHT, (), id="x", timezone="UTC").patients
    calls = [(need.order, need.order_start) for need in patient.needs]
    assert calls == [(order, date(2027, 1, 4))] * (2 if order == "BID" else 1)


def test_fortnightly_is_an_order_in_an_agency_whose_weeks_are_all_alike():
    assert needs(call(per_week="fortnightly"), into=Destination())[0]["order"] == "every 2 weeks"


def test_authorised_hours():
    (own,) = read([call(**AUTHORISED, used_hours=2)]).patients[0].authorisations
    assert (own.allowed, own.used, own.last_day) == (2250, 120, date(2027, 2, 28))


def test_a_patient_may_have_many_needs():
    assert len(needs(*(call(need=f"task {number}") for number in range(100)))) == 100
    assert "row 102" in problem([call(need=f"task {number}") for number in range(101)])


@pytest.mark.parametrize(
    ("typed", "skills", "choice"),
    [
        ("RN or LPN", [], ["rn", "lpn"]),
        ("RN/LPN", [], ["rn", "lpn"]),
        ("wound care; RN or LPN", ["wound care"], ["rn", "lpn"]),
        ("wound care, RN / LPN", ["wound care"], ["rn", "lpn"]),
        ("wound care or stoma care", [], ["wound care", "stoma care"]),
        ("RN and LPN", ["rn", "lpn"], None),
        ("floor porter", ["floor", "porter"], None),
    ],
)
def test_one_of_several_skills(typed, skills, choice):
    (need,) = needs(call(skills=typed))
    assert (need["skills"], need.get("one_of_skills")) == (skills, choice)
    assert ('read as "or"' in notes([call(skills=typed)])) == ("/" in typed)


def test_what_a_patient_requires_takes_the_agencys_spelling():
    known = Destination(exists=True, staff=read_agency(daily_agency()).caregivers)
    wishes = {"requires": "non-smoker; no dog allergy", "must not have": "Cat allergy"}
    wishes |= {"carer gender": "Female only", "carer language": "POLISH or Ukrainian"}
    (found,) = read([call(**wishes)], into=known).patients
    assert found.required_traits == (("non-smoker",), ("Polish", "ukrainian"), ("female",))
    assert found.excluded_traits == ("cat allergy", "dog allergy")
    noted = notes([call(**wishes)], into=known)
    assert 'trait "non-smoker"' in noted
    assert 'trait "dog allergy", so excluding it keeps nobody away' in noted
    assert "Polish" not in noted


def shared(**cells):
    visit = {"need": "am", "caregiver": "a", "visit_days": "Mon-Fri", "start": "08:00"}
    return [call(**visit), call(**visit | {"caregiver": "b", "visit_days": "Sat Sun"} | cells)]


@pytest.mark.parametrize(
    ("rows", "where", "cause"),
    [
        (shared(visit_days="Fri Sat"), "3, column visit_days", "a day that row 2 has too"),
        (shared(caregiver=""), "3, column caregiver", "is empty"),
        (shared(visit_weeks=3), "3, column visit_weeks", "there is no week 3"),
        (shared(weeks=3, visit_weeks=1), "3, column weeks", "there is no week 3"),
        ([call(weeks="odd")], "2, column weeks", "must be weeks of the rota"),
        ([call(per_week="1m2 + PRN")], "2, column per_week", "with a number"),
        ([call(per_week="often")], "2, column per_week", "1 to 7 visits a week"),
        (
            [call(authorised_hours=9, authorised_to="2027-02-01")],
            "2, column authorised_from",
            "is empty",
        ),
        ([call(**AUTHORISED | {"auth end": "2027-01-01"})], "2, column auth end", "before"),
        (
            [shared()[0] | {"per_week": "every 3 weeks", "weeks": 1}],
            "2, column per_week",
            "must divide the cycle",
        ),
        ([call(per_week="fortnightly", every=4)], "2, column every", "differs"),
        ([call(per_week="biweekly")], "2, column per_week", "several ways"),
        ([shared()[0] | {"every": 2}], "2, column visit_weeks", "in which weeks"),
        ([call(after="tea")], "2, column after", 'unknown need "tea"'),
        ([call(after="care")], "2, column after", "leads back"),
        ([call(most_gap="5h")], "2, column after", "is empty"),
        ([call(), call(after="care", least_gap=4)], "3, column least_gap", "4h or 4 min"),
        ([call(), call(after="care", least_gap=90, most_gap=60)], "3, column most_gap", "less"),
        ([call(skills="RN, LPN or CNA")], "2, column skills", "two ways"),
        ([call(skills="RN/LPN; a or b")], "2, column skills", "more than one choice"),
        ([call(requires="Polish or no dogs")], "2, column requires", "in a choice"),
        ([call(caregiver_gender="female preferred")], "2, column caregiver_gender", "a rule"),
        ([call(caregiver_language="Polish\x1b")], "2, column caregiver_language", "printable"),
        ([call(gender="F")], "1, column gender", "is unknown"),
        ([call(regulars=15)], "2, column regulars", "14"),
        ([call(access_minutes=2000)], "2, column access_minutes", "at most 1440"),
    ],
)
def test_a_patients_problem_names_its_cell(rows, where, cause):
    found = problem(rows)
    assert found.startswith(f"patients: row {where}: ")
    assert cause in found


@pytest.mark.parametrize(
    ("rows", "where", "cause"),
    [
        ([carer(weeks=1), carer(weeks="1-2")], "3, column days", "overlap on mon of week 1"),
        ([carer(contracted_hours=40, max_weekly_hours=30)], "2, column contracted_hours", "more"),
        ([carer(transport="bus")], "2, column transport", "--speed-by bus=KMH"),
    ],
)
def test_a_caregivers_problem_names_its_cell(rows, where, cause):
    found = problem(carers=rows)
    assert found.startswith(f"staff: row {where}: ")
    assert cause in found


def test_weeks_without_a_cycle_say_how_to_give_one():
    assert "--cycle-weeks" in problem(carers=[carer(weeks=2)], into=Destination())
    assert "--cycle-weeks" not in problem(carers=[carer(weeks=2)], into=Destination(exists=True))


def test_shares_that_spell_their_need_differently_are_noted():
    assert 'two separate needs, "am" and "AM"' in notes(shared(need="AM"))


def test_needs_that_cannot_be_placed_are_noted():
    part_time = [carer("a", days="Mon-Fri"), carer("b", days="Sat Sun")]
    assert "--max-regulars" in notes(carers=part_time)
    assert "cannot be placed" not in notes([call(regulars=2)], part_time)
    assert "windows hold a visit on 0 days" in notes([call(per_week=1, weeks=1)])
    assert "cannot be placed" not in notes([call(per_week="fortnightly", weeks=2)])


def test_a_walker_in_an_agency_of_driving_times_needs_walking_times():
    tables = [call(**NOWHERE, access_minutes=3)], [carer(**NOWHERE, transport="walks")]
    driving = {"travel": table(",A,P\nA,0,5\nP,6,0\n"), "parking_minutes": 2}
    assert "--travel-by foot=FILE" in problem(*tables, **driving)

    found = read(*tables, **driving, modes=(ModeSource("Walking", table(WALKING)),))
    roads = Roads(found.travel)
    assert [roads.by(mode).minutes("A", "P") for mode in ("car", "foot")] == [5 + 2 + 3, 21 + 3]
    too_small = (ModeSource("foot", table(",a,x\na,0,1\nx,1,0\n")),)
    assert 'Nobody can go by foot to "p"' in notes(*tables, **driving, modes=too_small)
    assert "--travel FILE" in problem(
        tables[0], [carer(**NOWHERE)], modes=(ModeSource("foot", table(WALKING)),)
    )


def test_the_limits_on_travel_count_every_mode(monkeypatch):
    given = {"travel": table(WALKING), "modes": (ModeSource("foot", table(",x,y\nx,0,1\ny,1,0")),)}
    monkeypatch.setattr(agencies, "MOST_PLACES", 4)
    assert "the tables add 5 places" in problem(**given)
    monkeypatch.setattr(modes, "MOST_TIMES", 7)
    assert "8 pairs of places, and all modes together can have 7" in problem(**given)
    many = tuple(ModeSource(f"mode {number}", speed_kmh=9) for number in range(11))
    assert "can have 10 modes" in problem(modes=many)


def run_import(folder, options):
    (folder / "p.csv").write_bytes(as_csv([call()]))
    (folder / "c.csv").write_bytes(as_csv([carer(weeks=2, transport="Bus")]))
    (folder / "w.csv").write_text(WALKING)
    line = f"import --patients p.csv --caregivers c.csv --timezone UTC -o a.json {options}"
    CliRunner().invoke(commands, line.split(), catch_exceptions=False)
    return json.loads((folder / "a.json").read_text())


def test_the_commands_options(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    document = run_import(
        tmp_path,
        "--cycle-weeks 2 --cycle-start 2027-01-03 --max-regulars 2 --holiday 2027-12-25 "
        "--speed-by bus=15 --travel-by walking=w.csv --parking-minutes 4",
    )
    assert document["cycle"] == {"weeks": 2, "first_day": "2027-01-03"}
    assert (document["week_starts"], document["max_regulars"]) == ("sun", 2)
    assert (document["holidays"], document["travel"]["parking_minutes"]) == (["2027-12-25"], 4)
    assert document["travel"]["modes"] == {
        "foot": {"places": ["a", "p"], "minutes": [[0, 21], [22, 0]]},
        "bus": {"speed_kmh": 15},
    }


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--cycle-weeks 2", "give both"),
        ("--holiday 1027-12-25", "the year must be"),
        ("--speed-by bus", "MODE=KMH"),
        ("--speed-by bus=nan", "from 1 to 300"),
        ("--speed-by drives=20", "another mode than the car"),
        ("--speed-by foot=4 --speed-by walking=5", "given twice"),
        ("--travel-by foot=a.json", "is one of the tables"),
    ],
)
def test_a_bad_option_is_named(tmp_path, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.json").write_text(WALKING)
    with pytest.raises((CommandError, BadInput), match=cause):
        run_import(tmp_path, options)


def test_a_table_of_stays_reads_choices_and_fortnights_too():
    def referred(**cells):
        row = {"patient": "new", "referred": "2027-01-04", "place": "base", "minutes": 30, **cells}
        source = Source("stays", as_csv([row]))
        return read_stays(source, read_agency(daily_agency()), Reading())[0].patient.needs[0]

    need = referred(per_week="fortnightly", skills="RN/LPN")
    assert (need.every_weeks, need.one_of_skills) == (2, ("rn", "lpn"))
    assert referred(per_week="4-weekly").order == "every 4 weeks"


@needs_shared
@pytest.mark.parametrize(
    ("name", "need_count", "share_count"),
    [("two-carers-one-call", 1, 2), ("sixteen-needs", 16, 0), ("rn-or-lpn", 1, 0)],
)
def test_the_reference_tables(name, need_count, share_count):
    paths = (SHARED / f"cases/as-kept/small/{own}.csv" for own in (name, "carers"))
    found = read_people(Files(*(Source(path.name, path.read_bytes()) for path in paths)), Reading())
    (patient,) = found.patients
    assert (len(patient.needs), len(patient.needs[0].assignments)) == (need_count, share_count)
    assert patient.needs[0].skills == ()

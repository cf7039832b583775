"""An import that is too large is refused at the row that shows it, and the rest is not read.

Each file is damaged further down, so a reader that went on would report that instead.
"""

import base64
import io
import zipfile
from dataclasses import replace

import pytest

from adapters.spreadsheets.imports import agencies
from adapters.spreadsheets.imports.agencies import Files, read_people
from adapters.spreadsheets.imports.destination import Destination
from adapters.spreadsheets.parsing.grids import Reading, Source
from domain.documents.json import BadInput
from domain.travel import Roads, Travel
from tests.adapters.spreadsheets.test_import import STAFF, TEXT, problems, read, workbook
from tests.support.build import agency, caregiver, patient
from tests.support.daemons import NORTH, run, served

PATIENTS = "id,latitude,longitude,minutes,per_week"
CAREGIVERS = "id,latitude,longitude,days,from,to"
NEVER_CLOSED = '"x,1\n'
UNREAD = ". The rest of the file was not read"


def patients(ids):
    return f"{PATIENTS}\n" + "".join(f"{own},40,-80,60,1\n" for own in ids)


def caregivers(ids):
    return f"{CAREGIVERS}\n" + "".join(f"{own},40,-80,mon,08:00,17:00\n" for own in ids)


def numbered(prefix, count):
    return [f"{prefix}{number}" for number in range(count)]


def as_excel_saves_it(text, cut_short=None):
    """Every cell refers to a shared string. The part that is `cut_short` loses its last tenth."""
    rows = [line.split(",") for line in text.splitlines()]
    strings = {cell: at for at, cell in enumerate(dict.fromkeys(c for row in rows for c in row))}
    cells = ("".join(f'<c t="s"><v>{strings[cell]}</v></c>' for cell in row) for row in rows)
    sheet = "".join(f"<row>{own}</row>" for own in cells)
    texts = "".join(f"<si><t>{cell}</t></si>" for cell in strings)
    space = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    with zipfile.ZipFile(io.BytesIO(workbook())) as empty:
        parts = {name: empty.read(name).decode() for name in empty.namelist()}
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    listed = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{kind}"/></Types>'
    parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace("</Types>", listed)
    parts["xl/sharedStrings.xml"] = f"<sst {space}>{texts}</sst>"
    parts["xl/worksheets/sheet1.xml"] = (
        f"<worksheet {space}><sheetData>{sheet}</sheetData></worksheet>"
    )
    if cut_short:
        parts[cut_short] = parts[cut_short][: len(parts[cut_short]) * 9 // 10]
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return data.getvalue()


def test_the_command_stops_at_the_patient_and_the_caregiver_who_are_one_too_many(tmp_path):
    (tmp_path / "p.csv").write_text(patients(numbered("p", 20_001)) + NEVER_CLOSED)
    (tmp_path / "c.csv").write_text(caregivers(numbered("c", 2_001)) + NEVER_CLOSED)
    options = "--patients p.csv --caregivers c.csv --timezone UTC"
    done = run("import", *options.split(), cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert "p.csv: row 20002: is one patient too many: an agency can have 20,000" in done.stderr
    assert "c.csv: row 2002: is one caregiver too many: an agency can have 2,000" in done.stderr


@pytest.mark.parametrize("part", ["xl/worksheets/sheet1.xml", "xl/sharedStrings.xml"])
def test_a_workbook_is_read_no_further_than_its_first_caregiver_too_many(part):
    too_many = as_excel_saves_it(caregivers(numbered("c", 5_000)), cut_short=part)
    cause = f"staff: row 2002: is one caregiver too many: an agency can have 2,000{UNREAD}"
    assert problems(TEXT, too_many) == [cause]
    within_the_limit = as_excel_saves_it(caregivers(numbered("c", 500)), cut_short=part)
    assert "is damaged" in problems(TEXT, within_the_limit)[0]


def test_shared_strings_read_the_same_as_text():
    assert read(as_excel_saves_it(TEXT), as_excel_saves_it(STAFF)) == read()


def test_exactly_the_limit_is_taken_and_further_rows_of_one_person_count_once():
    second_shifts = "c0,,,tue,08:00,17:00\n7.0,,,tue,08:00,17:00\n"
    found = read(None, caregivers([*numbered("c", 1_999), "7"]) + second_shifts)
    assert len(found.caregivers) == 2_000


def test_endless_rows_of_one_person_are_refused():
    cause = f'patients: row 5002: "p" has more rows than a patient can have{UNREAD}'
    assert problems(patients(["p"] * 5_100) + NEVER_CLOSED) == [cause]


def test_over_http_those_whom_the_agency_has_count_once(tmp_path, monkeypatch):
    monkeypatch.setattr(agencies, "MOST_PATIENTS", 3)
    monkeypatch.setattr(agencies, "MOST_CAREGIVERS", 2)

    def preview(**tables):
        uploads = {
            name: {"name": name, "base64": base64.b64encode(data).decode()}
            for name, data in tables.items()
        }
        return http.post(f"{NORTH}/imports/previews", json=uploads)

    with served(tmp_path, agency([caregiver("a")], [patient("p"), patient("q")])) as http:
        fits = preview(patients=patients("pqr").encode(), caregivers=caregivers("ab").encode())
        assert [event["type"] for event in fits.json()["events"]] == ["hire", "admission"]
        refused = preview(
            patients=patients("rps").encode(), caregivers=as_excel_saves_it(caregivers("bc"))
        )
    assert refused.status_code == 422
    assert refused.json()["detail"].replace(UNREAD, "").splitlines() == [
        "patients: row 4: is one patient too many: an agency can have 3, "
        "and this one has 2 already",
        "caregivers: row 3: is one caregiver too many: an agency can have 2, "
        "and this one has 1 already",
    ]


def test_the_agencys_places_count_and_people_whom_it_has_add_none():
    roads = Roads(Travel(), {"p", *numbered("place", 49_998)})
    in_care = (replace(read().patients[0], id="p"),)

    def add(ids):
        files = Files(Source("patients", patients(ids).encode()), None)
        return read_people(files, Reading(), Destination(in_care=in_care, roads=roads))

    assert len(add("pq").patients) == 2
    with pytest.raises(BadInput, match="add 2 places to the agency's 49,999, and it can have 50,0"):
        add("pqr")


def test_a_matrix_with_too_many_places_is_refused_at_its_header():
    places = numbered("x", 2_237)
    matrix = f",{','.join(places)}\n" + "\n".join(places[:100]) + f"\n{NEVER_CLOSED}"
    cause = f"travel: row 1: has 2,237 places, and a matrix can have 2,236{UNREAD}"
    assert problems(TEXT, STAFF, matrix) == [cause]


def test_a_list_of_drives_stops_at_the_place_that_is_one_too_many():
    drives = "from,to,minutes\n" + "".join(f"base,{goal},5\n" for goal in numbered("x", 3_600))
    cause = "travel: row 3601: is one place too many: a list of drives can have 3,600 places"
    assert problems(TEXT, STAFF, drives + NEVER_CLOSED) == [cause + UNREAD]


def test_damage_far_down_a_table_within_the_limits_is_still_found():
    places = numbered("x", 40)
    matrix = f",{','.join(places)}\n" + "\n".join(places) + f"\n{NEVER_CLOSED}"
    found = problems(patients(numbered("p", 40)) + NEVER_CLOSED, STAFF, matrix)
    assert [problem.partition(" (")[0] for problem in found if "quotation" in problem] == [
        "patients: row 42: has a quotation mark",
        "travel: row 42: has a quotation mark",
    ]

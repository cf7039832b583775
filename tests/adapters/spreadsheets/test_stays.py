"""Tables of stays and absences."""

import pytest

from domain.documents.json import BadInput
from homeround.api.history_input import read_history
from tests.support.build import ROOT
from tests.support.office import instant

EXAMPLES = ROOT / "examples"
TEXT = (EXAMPLES / "stays.csv").read_text()


def events_of(tmp_path, data):
    (tmp_path / "stays.csv").write_bytes(data)
    _, history = read_history(
        EXAMPLES / "agency.json", tmp_path / "stays.csv", EXAMPLES / "absences.csv"
    )
    return [(now, event.type, getattr(event, "patient", None)) for now, event in history.events]


def test_rows_become_events_in_order(tmp_path):
    events = events_of(tmp_path, TEXT.encode())
    assert [kind[:4] for _, kind, _ in events] == ["admi"] * 3 + ["sick", "admi"] + ["disc"] * 4
    now, _, first = events[0]
    assert (now, first.id, first.needs[0].windows[0].days) == (
        instant("01-04 12:00"),
        "s1",
        (0, 1, 2, 3, 4),
    )


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        ("Stays in January;;\n\n" + TEXT.replace(",", " ; ") + ";;;\n").encode(),
        TEXT.replace("referral_date", "Referral Date")
        .replace("mon-fri", "Monday - Friday")
        .replace("aide", "AIDE")
        .encode(),
        TEXT.replace("08:00", "8am")
        .replace("16:00", "4:00 PM")
        .replace(",120,", ",120.0,")
        .replace("2027-01-", "2027/1/")
        .encode(),
    ],
    ids=range(5),
)
def test_other_ways_to_save_it_read_the_same(tmp_path, data):
    assert events_of(tmp_path, data) == events_of(tmp_path, TEXT.encode())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "2027-01-04",
            "01/04/2027",
            "row 3, column referral_date: could have the day or the month first",
        ),
        ("2027-02-02", "2026-02-02", "row 3, column discharge_date: is before"),
        (",120,5,", ",0,5,", "row 3, column minutes: must be at least 1"),
        ("per_week", "weekly", "row 1, column weekly: is unknown"),
        ("west,nurse", "north,nurse", 'row 4, column place: unknown place "north"'),
        ("p1,", "p9,", "row 2, column referral_date: is empty"),
    ],
)
def test_a_fault_names_its_row_and_column(tmp_path, old, new, message):
    with pytest.raises(BadInput, match=f"stays.csv: {message}"):
        events_of(tmp_path, TEXT.replace(old, new).encode("cp1252"))


def test_a_return_on_the_day_of_discharge_follows_it(tmp_path):
    again = TEXT + "s1,2027-02-02,2027-02-10,east,aide,60,1,,,\n"
    assert [kind for now, kind, _ in events_of(tmp_path, again.encode()) if now.day == 2] == [
        "discharge",
        "admission",
    ]


def test_absences_outside_the_stays_do_not_stretch_the_replay(tmp_path):
    (tmp_path / "absences.csv").write_text("caregiver,first_day\na1,2026-10-01\na1,2027-09-01\n")
    files = EXAMPLES / "agency.json", EXAMPLES / "stays.csv"
    assert read_history(*files, tmp_path / "absences.csv") == read_history(*files)


def test_an_event_file_that_is_far_out_of_order_is_refused(tmp_path):
    lines = [
        f'{{"id": "{y}", "type": "resume", "patient": "p", "at": "{y}-01-04T09:00Z"}}'
        for y in (2028, 2027)
    ]
    with pytest.raises(BadInput, match='event "2027": at: is over 14 days before 2028-01-04'):
        events_of(tmp_path, "\n".join(lines).encode())

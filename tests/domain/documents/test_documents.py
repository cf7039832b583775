"""Bad input names its field and its cause."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from domain.documents.json import BadInput, dump, parse_json, read_agency, read_event
from tests.support.build import agency, caregiver, fixed, patient, period
from tests.support.tiny import tiny_agency

NEED = ("patients", 0, "needs", 0)


def sample():
    return agency(
        [caregiver("a"), caregiver("b")], [fixed("p", "a", "09:00", place="P"), patient("q")]
    )


def changed(document, path, value):
    *way, last = path
    target = document
    for step in way:
        target = target[step]
    target[last] = value
    return document


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("patients", 1, "place"), "Z", 'patients[1].place: unknown place "Z"'),
        (("caregivers", 0, "end"), "Z", 'caregivers[0].end: unknown place "Z"'),
        (
            ("travel", "minutes", 1),
            [0],
            "travel.minutes[1]: has 1 entries: the matrix must be square",
        ),
        (("travel", "minutes"), [[0, 0]], "travel.minutes: has 1 rows"),
        (("travel", "minutes", 0, 1), -1, "travel.minutes[0][1]: must be at least 0 (found -1)"),
        (("travel", "coordinates"), {"P": [40, 10]}, "travel.speed_kmh: is required"),
        (
            ("travel", "coordinates"),
            {"P": [100, 10]},
            "travel.coordinates.P[0]: must be at most 90",
        ),
        (("caregivers", 1, "id"), "a", 'caregivers[1].id: duplicate id "a"'),
        (("patients", 1, "id"), "p", 'patients[1].id: duplicate id "p"'),
        (("patients", 1, "id"), 7, "patients[1].id: must be text"),
        ((*NEED, "minutes"), -30, "patients[0].needs[0].minutes: must be at least 1 (found -30)"),
        ((*NEED, "minutes"), True, "minutes: must be a number"),
        ((*NEED, "minutes"), 30.5, "minutes: must be a whole number"),
        (
            (*NEED, "per_weak"),
            2,
            'needs[0].per_weak: is not a known field: did you mean "per_week"?',
        ),
        ((*NEED, "order"), "3x4", 'order: must read like "3w4, 2w2"'),
        ((*NEED, "windows", 0, "to"), "9am", "windows[0].to: must be a time of day"),
        ((*NEED, "windows", 0, "to"), "08:00", "windows[0].to: equals `from`"),
        ((*NEED, "windows", 0, "days"), ["mo"], "days[0]: must be one of mon, tue"),
        (
            (*NEED, "assignment", "caregivers"),
            ["z"],
            'assignment.caregivers: unknown caregiver "z"',
        ),
        (
            ("caregivers", 0, "shifts"),
            [period("22:00-06:00", "sun"), period("05:00-09:00", "mon")],
            "two shifts overlap on mon",
        ),
        (("timezone",), "Mars/Olympus", "timezone: must be an IANA time zone"),
        (("format",), 2, "format: must be 1 (found 2)"),
    ],
)
def test_a_bad_agency(path, value, message):
    with pytest.raises(BadInput) as caught:
        read_agency(changed(sample(), path, value))
    assert len(caught.value.faults) == 1
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ({"type": "party"}, "type: must be one of admission, discharge, sick_call"),
        ({"type": "advance"}, "type: must be one of"),
        ({"type": "discharge"}, "patient: is required"),
        (
            {"type": "discharge", "patient": "p", "last_day": "04/01/2027"},
            "last_day: must be a real date",
        ),
        ({"type": "discharge", "patient": "p", "at": "2027-01-04T09:00"}, "at: needs an offset"),
        ({"type": "discharge", "patient": "p", "at": "9999-01-04T09:00Z"}, "at: the year must be"),
        (
            {
                "type": "sick_call",
                "caregiver": "a",
                "from": "2027-01-04T09:00Z",
                "until": "2027-01-04T09:00Z",
            },
            "until: must be after",
        ),
        (
            {"type": "admission", "patient": fixed("p", "a", "09:00")},
            "patient.needs[0].assignment: is for Homeround",
        ),
    ],
)
def test_a_bad_event(event, message):
    with pytest.raises(BadInput) as caught:
        read_event({"id": "e", **event})
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b'{"a": 1,\n "b" 2}', "line 2, column 6: broken JSON"),
        (b"", "line 1, column 1: broken JSON"),
        (b'{"a": 1, "a": 2}', "a: appears twice"),
        ('{\n"a": "Müller"}'.encode("cp1252"), "line 2: is not UTF-8"),
        (b"[" * 100_000, "nested too deeply"),
        (b"1" * 10_000, "too many digits"),
    ],
    ids=range(6),
)
def test_broken_json(data, message):
    with pytest.raises(BadInput, match=message):
        parse_json(data)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_any_unicode_encoding_reads_the_same(encoding):
    assert parse_json(json.dumps({"name": "Núñez"}, ensure_ascii=False).encode(encoding)) == {
        "name": "Núñez"
    }


@given(st.integers(0, 10_000))
def test_what_is_written_reads_back_the_same(seed):
    read = read_agency(tiny_agency(seed, rich=True))
    assert read_agency(dump(read)) == read


def paths(value, path=()):
    children = (
        value.items()
        if isinstance(value, dict)
        else enumerate(value)
        if isinstance(value, list)
        else ()
    )
    for key, child in children:
        yield (*path, key)
        yield from paths(child, (*path, key))


def test_no_value_in_any_place_gives_anything_but_a_message():
    refused = 0
    for path in paths(sample()):
        for value in (None, [], {}, "", "\ud800", -1, 10**30, float("nan"), [[]], True):
            try:
                read_agency(changed(sample(), path, value))
            except BadInput as error:
                refused += bool(str(error).encode())
    assert refused > 700

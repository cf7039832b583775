"""The log says who read which patients' data and who was refused, by id and by nothing else."""

import io
import json
import re
import subprocess
from collections import Counter, defaultdict

import pytest
from openpyxl import load_workbook

from adapters.http import access_log
from adapters.http.access_log import Access, AccessLog
from adapters.http.recording import patients_in
from adapters.monitoring.logs import configure_logs
from adapters.sql.database import Database
from adapters.sql.tokens import Tokens
from domain.visits import visit_id
from tests.adapters.http import busy_agency
from tests.adapters.http.test_openapi import operations_of
from tests.support.build import ROOT, agency, caregiver, fixed, patient
from tests.support.daemons import NORTH, send, served, until
from tests.support.services import tool

FREE_OF_PATIENT_DATA = {
    "list_agencies",
    "create_agency",
    "get_intake",
    "preview_import",  # it gives back the caller's own tables
    "revoke_feed",
    "get_template",
    "get_health",
    "get_readiness",
    "get_metrics",
}

AGENCY = agency(
    [caregiver("a")],
    [fixed("p7", "a", "09:00", address="1 Lane"), fixed("p77", "a", "11:00") | {"name": "Flo"}],
)


@pytest.fixture
def http(tmp_path):
    with served(tmp_path, AGENCY, agency([caregiver("b")], id="south")) as http:
        yield http


@pytest.fixture
def tokens(http, tmp_path):
    database = Database(f"sqlite:///{tmp_path}/test.db")
    yield Tokens(database)
    database.close()


def bearer(secret):
    return {"Authorization": f"Bearer {secret}"}


def patients_shown(response):
    """The busy agency's patients whose id or name is anywhere in an answer."""
    text = response.text
    if response.content.startswith(b"PK"):
        text = str(list(load_workbook(io.BytesIO(response.content)).active.values))
    text = re.sub(r'"waiting":|"status":"waiting"', "", text).replace("Flo", "flexible")
    return set(re.findall(r"\b(?:daily|flexible|leaving|remote|waiting)\b", text))


def test_every_route_records_the_patients_in_its_answer_or_is_declared_free_of_them(
    tmp_path, log, monkeypatch, warm_rostering
):
    monkeypatch.setattr(access_log, "READ_PERIOD_SECONDS", 0)
    with served(tmp_path, busy_agency.document(), time_limit=60) as http:
        busy_agency.live_through_the_day(http)
        http.post(f"{NORTH}/feeds", json={"patient": "remote"})
        requests = busy_agency.good_requests(http)
        operations = operations_of(http.get("/openapi.json").json())
        assert operations.keys() == requests.keys()
        log.new_lines("read")
        recording = set()
        for name in requests:
            for request in requests[name]:
                parameters = defaultdict(str, {"agency": "north", **request.get("path", {})})
                response = http.request(
                    operations[name]["method"],
                    operations[name]["path"].format_map(parameters),
                    params=request.get("query"),
                    json=request.get("body"),
                )
                assert response.is_success, response.text
                lines = log.new_lines("read")
                recorded = {patient_id for line in lines for patient_id in line["patients"]}
                assert all(line["agency"] == "north" for line in lines)
                recording |= {line["operation"] for line in lines}
                if name not in ("get_template", "get_metrics"):  # their wording has such words
                    assert recorded - {"squeezed"} == patients_shown(response), (name, request)
    assert operations.keys() - recording == FREE_OF_PATIENT_DATA


def test_a_read_names_the_token_or_link_and_the_manuals_search_finds_it(http, tokens, log):
    http.get(f"{NORTH}/patients/p7")
    http.get(f"{NORTH}/patients/p77")
    link = http.post(f"{NORTH}/feeds", json={"caregiver": "a"}).json()
    grant, secret = tokens.create("Dana Desk", "north", False)
    http.get(f"{NORTH}/visits.csv", headers=bearer(secret))
    http.get(link["path"])
    assert [line["patients"] for line in log.new_lines("read")] == [
        ["p7"],
        ["p77"],
        ["p7", "p77"],
        ["p7", "p77"],
    ]
    for private in ("Flo", "1 Lane", "Dana", secret[-20:], link["path"][-20:-4], "/"):
        assert private not in log.text

    search = re.search(r"jq -Rr '(.*?)'", (ROOT / "docs/access.md").read_text(), re.S)[1]
    found = subprocess.run(
        [tool("jq", "install it, as with `apt-get install jq`"), "-Rr", search],
        input=f"Homeround is ready\n{log.text}",
        capture_output=True,
        text=True,
        check=True,
    )
    assert [row.split("\t")[1:] for row in found.stdout.splitlines()] == [
        ["local", "get_patient"],
        [f"token:{grant.id}", "export_visits_csv"],
        [f"link:{link['id']}", "get_calendar"],
    ]


def test_polling_is_written_once_in_a_period_and_a_new_patient_at_once(http, log, monkeypatch):
    def poll():
        for _ in range(3):
            http.get(f"{NORTH}/people")
        lines = log.new_lines("read")
        return [line["patients"] for line in lines if line["operation"] == "list_people"]

    assert poll() == [["p7", "p77"]]
    send(http, {"id": "e", "type": "admission", "patient": patient("new")})
    assert poll() == [["new"]]
    later = access_log.monotonic() + access_log.READ_PERIOD_SECONDS
    monkeypatch.setattr(access_log, "monotonic", lambda: later)
    assert poll() == [["new", "p7", "p77"]]


def test_a_long_list_of_patients_is_written_whole_in_lines_that_a_pipe_keeps_apart(log):
    configure_logs("error")
    patient_ids = {f"patient-\N{SNOWMAN}-{number}" for number in range(2000)}
    AccessLog(store=None).read(Access("local", "north", "list_people"), patient_ids)
    written = [patient_id for line in log.new_lines("read") for patient_id in line["patients"]]
    assert written == sorted(patient_ids)
    assert max(map(len, log.text.splitlines())) < 4096


def test_what_a_rejected_event_names_stays_out_of_the_log(http, log):
    taken = {"care": {"caregivers": ["a"], "days": ["mon"], "start": "09:00"}}
    for number, event in enumerate(
        [
            {"type": "discharge", "patient": "Free text"},
            {"type": "cancel_visit", "visit": "Free text:care:2027-01-04"},
            {"type": "admission", "patient": patient("Free text"), "assignments": taken},
        ]
    ):
        assert send(http, {"id": str(number), **event})["outcome"] == "rejected"
        assert "Free text" in http.get(f"{NORTH}/events/{number}").text
    for route in ("decisions", "activity"):
        assert "Free text" in http.get(f"{NORTH}/{route}").text
    log.new_lines("read")
    assert "Free" not in log.text


@pytest.mark.parametrize("odd", ['a"b', "a\\", "a:b,c]", "Zoë", '"patient":"x"', "+1 %41"])
def test_ids_are_found_in_json_whatever_they_hold_and_wording_is_passed_over(odd):
    visit = visit_id(odd, "care", "2027-01-04")
    for fields in ({"patient": odd}, {"admitted": [odd]}, {"visit": visit}, {"visits": [visit]}):
        for ascii_only in (True, False):
            answer = {"text": '"patient":"x" "admitted":["y"] "outcome":"rejected"', **fields}
            text = json.dumps(answer, separators=(",", ":"), ensure_ascii=ascii_only)
            assert patients_in(text) == {odd}


def refusals(log):
    fields = ("who", "agency", "operation", "cause", "count")
    return [tuple(line[field] for field in fields) for line in log.new_lines("refused")]


def test_refusals_are_recorded_without_anything_that_the_caller_wrote(http, tokens, log):
    http.get(NORTH, headers={"Host": "free-text.example"})
    http.get(NORTH, headers={"X-Forwarded-For": "free-text"})
    reader, secret = tokens.create("reader", "north", False)
    revoked, revoked_secret = tokens.create("revoked", "north", True)
    tokens.revoke(revoked.id)
    http.get(f"{NORTH}/patients/free-text", headers=bearer(f"hr_{reader.id}_free-text"))
    http.get("/v1/agencies/free-text/visits")
    http.get(f"{NORTH}/people", headers=bearer(revoked_secret))
    http.get("/v1/agencies/south/people", headers=bearer(secret))
    http.post(f"{NORTH}/events", headers=bearer(secret))
    http.get("/metrics", headers=bearer(secret))
    http.get("/feeds/free-text.ics")
    assert refusals(log) == [
        (None, "north", "get_agency", "foreign_host", 1),
        (None, "north", "get_agency", "forwarded", 1),
        (None, "north", "get_patient", "unauthorized", 1),
        (None, None, "list_visits", "unauthorized", 1),
        (f"token:{revoked.id}", "north", "list_people", "unauthorized", 1),
        (f"token:{reader.id}", "south", "list_people", "forbidden", 1),
        (f"token:{reader.id}", "north", "send_event", "forbidden", 1),
        (f"token:{reader.id}", None, "get_metrics", "forbidden", 1),
        (None, None, "get_calendar", "unknown_feed", 1),
    ]
    assert "free" not in log.text


def test_a_flood_of_refusals_takes_few_lines_and_is_counted_in_full(tmp_path, log, monkeypatch):
    monkeypatch.setattr(access_log, "MOST_KINDS_OF_REFUSAL", 1)
    with served(tmp_path, AGENCY) as http:
        for number in range(30):
            http.get(f"/feeds/{number}.ics")
            for route in ("people", "visits", "rounds"):
                http.get(f"{NORTH}/{route}", headers={"Via": "1.1 proxy"})
    assert refusals(log) == [
        (None, None, "get_calendar", "unknown_feed", 1),
        (None, None, None, "forwarded", 1),
        (None, None, "get_calendar", "unknown_feed", 29),
        (None, None, None, "forwarded", 89),
    ]


def test_repeats_are_written_when_their_period_ends(http, log, monkeypatch):
    monkeypatch.setattr(access_log, "REFUSAL_PERIOD_SECONDS", 0.3)
    counted = Counter()

    def count():
        for line in log.new_lines("refused"):
            counted[line["cause"]] += line["count"]
        return counted["unknown_feed"]

    for total in (5, 10):
        for _ in range(5):
            http.get("/feeds/x.ics")
        until(lambda total=total: count() == total, 10)

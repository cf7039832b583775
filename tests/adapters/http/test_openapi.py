"""The OpenAPI document is valid, and real answers of every route and status keep to it."""

import json
import re
import threading
from collections import defaultdict
from copy import deepcopy
from pathlib import Path
from unittest.mock import Mock

import pytest
from fastapi import APIRouter
from jsonschema import Draft202012Validator, ValidationError
from openapi_spec_validator import validate

from adapters.http import app, bodies, writes
from adapters.sql.database import Database
from adapters.sql.erasure import erase_patient, trim
from adapters.sql.feeds import Feeds
from adapters.sql.tokens import Tokens
from daemon import ports
from daemon.runtime import ledger
from domain.documents.json import EVENT_TYPES, BadInput, read_event
from tests.adapters.http import busy_agency
from tests.support.build import ROOT, need, patient
from tests.support.daemons import send, served
from tests.support.office import instant

DISCHARGE = {"id": "d", "type": "discharge", "patient": "nobody"}


def openapi_document():
    return app.create_app(Mock(), Mock(public_url=None), Mock(), Mock(), {}).openapi()


@pytest.fixture(scope="module")
def document():
    return openapi_document()


@pytest.fixture
def http(tmp_path):
    with served(tmp_path, busy_agency.document(), time_limit=60) as http:
        busy_agency.live_through_the_day(http)
        http.database = Database(f"sqlite:///{tmp_path}/test.db")
        yield http
        http.database.close()


def operations_of(document):
    return {
        operation["operationId"]: operation | {"method": method.upper(), "path": path}
        for path, methods in document["paths"].items()
        for method, operation in methods.items()
    }


def schemas_within(value):
    """Every object in a piece of the document."""
    if isinstance(value, dict):
        yield value
        value = list(value.values())
    if isinstance(value, list):
        for item in value:
            yield from schemas_within(item)


def reachable(document, start):
    """By name, the components that `start` refers to, directly or not."""
    found = {}
    todo = [start]
    while todo:
        for schema in schemas_within(todo.pop()):
            name = schema.get("$ref", "").rpartition("/")[2]
            if name and name not in found:
                found[name] = document["components"]["schemas"][name]
                todo.append(found[name])
    return found


def validator(document, schema):
    """Stricter than the document: it also refuses a field that is not declared."""
    components = deepcopy(reachable(document, schema))
    for component in components.values():
        if "properties" in component:
            component["additionalProperties"] = False
    return Draft202012Validator(
        schema | {"components": {"schemas": components}},
        format_checker=Draft202012Validator.FORMAT_CHECKER,
    )


def component(document, name):
    return validator(document, {"$ref": f"#/components/schemas/{name}"})


class Witness:
    """Sends requests, checks each answer against the document, and notes what it has seen."""

    def __init__(self, http, document):
        self.http = http
        self.document = document
        self.operations = operations_of(document)
        self.seen = set()

    def ask(self, operation_id, path=(), query=None, body=None, **more):
        operation = self.operations[operation_id]
        parameters = defaultdict(lambda: "x", {"agency": "north", **dict(path)})
        url = operation["path"].format_map(parameters)
        response = self.http.request(operation["method"], url, params=query, json=body, **more)
        self._check(operation["responses"][str(response.status_code)], response)
        self.seen.add((operation_id, str(response.status_code)))
        return response

    def provoke(self, status, **request):
        """Send this to each operation that declares the status and has not given it yet."""
        for operation_id, operation in self.operations.items():
            if (
                str(status) in operation["responses"]
                and (operation_id, str(status)) not in self.seen
            ):
                self.ask(operation_id, **request)

    def _check(self, declared, response):
        assert all(header in response.headers for header in declared.get("headers", ()))
        if "content" not in declared:
            assert response.content == b""
            return
        media_type = response.headers["content-type"].partition(";")[0]
        schema = declared["content"][media_type]["schema"]
        if media_type == "application/json":
            assert "$ref" in schema
            validator(self.document, schema).validate(response.json())


def test_a_validator_passes_the_document(document):
    validate(document)
    # The validator does not follow the references in request bodies.
    assert reachable(document, document["paths"]) == document["components"]["schemas"]


def test_every_status_of_every_route_is_seen_and_keeps_to_its_schema(
    http, monkeypatch, warm_rostering
):
    witness = Witness(http, http.get("/openapi.json").json())
    answered = defaultdict(list)
    for operation_id, requests in busy_agency.good_requests(http).items():
        for request in requests:
            response = witness.ask(operation_id, **request)
            assert response.is_success, response.text
            if response.content and response.headers["content-type"] == "application/json":
                answered[operation_id].append(response.json())
    busy_agency.assert_eventful(answered)

    ask_for_an_undecided_event(witness, monkeypatch)
    make_mistakes(witness)
    stall(witness, monkeypatch)
    overload(witness, monkeypatch)
    break_down(witness, monkeypatch)
    Tokens(http.database).create("someone else", None, False)
    witness.provoke(401)

    assert witness.seen == {
        (operation_id, status)
        for operation_id, operation in witness.operations.items()
        for status in operation["responses"]
    }


def ask_for_an_undecided_event(witness, monkeypatch):
    release = threading.Event()
    decide = ledger.decide_and_apply
    monkeypatch.setattr(
        ledger, "decide_and_apply", lambda *given: release.wait(60) and decide(*given)
    )
    try:
        witness.ask("send_event", body=DISCHARGE)
        witness.ask("get_decision", path={"event": "d"})
    finally:
        release.set()


def make_mistakes(witness):
    witness.provoke(403, headers={"Host": "elsewhere.example"})
    witness.provoke(404, path={"agency": "x" * 201})
    witness.ask("create_agency", body=busy_agency.document())
    witness.ask("send_event", body=DISCHARGE | {"patient": "another"})
    witness.provoke(422, query={"from": "today", "limit": 0}, body=[])
    witness.provoke(413, content=b" " * (writes.MOST_BYTES + 1))
    send(
        witness.http,
        {"id": "left", "type": "resignation", "caregiver": "bob", "last_day": "2027-01-03"},
    )
    witness.ask("create_feed", body={"caregiver": "bob"})


def stall(witness, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(bodies.UnreadBody, "_receive_in_time", Mock(side_effect=TimeoutError))
        witness.provoke(408, body={})


def overload(witness, monkeypatch):
    monkeypatch.setattr(ports, "MOST_UNDECIDED", 0)
    monkeypatch.setattr(writes, "MOST_QUOTES_WAITING", 0)
    monkeypatch.setattr(writes, "MOST_PROPOSALS_WAITING", 0)
    witness.ask("quote_referral", body={"patient": busy_agency.FITS})
    witness.provoke(429, body=DISCHARGE | {"id": "one too many"})
    witness.provoke(429, body={})


def break_down(witness, monkeypatch):
    for status, error in ((500, ZeroDivisionError()), (503, ports.Unavailable("it is down"))):
        with monkeypatch.context() as patch:
            patch.setattr(Tokens, "in_use", Mock(side_effect=error))
            patch.setattr(Feeds, "opened_by", Mock(side_effect=error))
            # The server hangs up after a 500.
            witness.provoke(status, headers={"Connection": "close"})
    witness.http.engine.ready.clear()
    assert witness.ask("get_readiness").json()["checks"] == {
        "started": False,
        "database": True,
        "clock": True,
    }

    # Metrics outlast an outage, except for a token that they have not met before.
    with monkeypatch.context() as patch:
        patch.setattr(Tokens, "in_use", lambda _: True)
        patch.setattr(Tokens, "grant_of", Mock(side_effect=ports.Unavailable("it is down")))
        witness.ask("get_metrics", headers={"Authorization": "Bearer new"})


def test_a_route_that_declares_no_answers_cannot_be_described(monkeypatch):
    router = APIRouter()
    router.add_api_route("/new", lambda: None, name="new")
    monkeypatch.setattr(app, "page_routes", lambda: router)
    with pytest.raises(TypeError, match="has to declare its @answers"):
        openapi_document()


def test_only_the_boards_own_files_are_left_out_of_the_document(document, monkeypatch):
    routes = []
    monkeypatch.setattr(app, "openapi_document", lambda _, given: routes.extend(given))
    openapi_document()
    left_out = {route.path_format for route in routes} - document["paths"].keys()
    assert left_out == {"/", "/board/{name}"}


def test_requests_are_closed_and_answers_may_gain_fields(document):
    operations = operations_of(document).values()
    sent = reachable(document, [operation.get("requestBody") for operation in operations])
    answered = reachable(document, [operation["responses"] for operation in operations])
    assert [name for name in sent if sent[name].get("additionalProperties", True)] == ["Event"]
    assert [name for name in answered if "additionalProperties" in answered[name]] == []
    assert all(("requestBody" in op) == (op["method"] in ("POST", "PUT")) for op in operations)


def test_events_are_told_apart_by_their_type(document):
    event = document["components"]["schemas"]["Event"]
    assert event["discriminator"] == {
        "propertyName": "type",
        "mapping": {
            name: f"#/components/schemas/{kind.__name__}" for name, kind in EVENT_TYPES.items()
        },
    }
    assert len(event["oneOf"]) == len(set(EVENT_TYPES.values()))


def test_every_keyword_and_default_is_valid_json_schema(document):
    for name, schema in document["components"]["schemas"].items():
        for part in schemas_within(schema):
            assert not part.keys() & {"ge", "gt", "le", "lt"}, name
            if "default" in part:
                validator(document, part).validate(part["default"])


def admission(*needs, **more):
    return {"id": "e", "type": "admission", "patient": patient("p", *needs), **more}


@pytest.mark.parametrize(
    ("event", "is_good"),
    [
        (admission(), True),
        (admission(need("9:00-24:00")), True),
        (admission(need("24:00-12:00")), False),
        (admission(need("09:00-24:01")), False),
        (admission(need("09:60-12:00")), False),
        (admission(need(days="monday")), False),
        (admission(need("00:00-24:00", minutes=1440)), True),
        (admission(need(minutes=1441)), False),
        (admission(need(minutes=0)), False),
        (admission(first_day="2027-02-28", at="2027-01-04T09:00:00Z"), True),
        (admission(first_day="2027-02-30"), False),
        (admission(at="2027-01-04T09:00:00"), False),
        (admission(travel={"coordinates": {"base": [91, 0]}}), False),
        (admission(id=""), False),
        (admission(colour="red"), False),
        ({"id": "e", "patient": "p", "last_day": "2027-01-04"}, False),
    ],
)
def test_the_schema_of_an_event_agrees_with_its_reader(document, event, is_good):
    assert component(document, "Event").is_valid(event) == is_good
    if is_good:
        read_event(event)
    else:
        with pytest.raises(BadInput):
            read_event(event)


def test_erased_and_trimmed_decisions_keep_to_their_schema(http, document):
    witness = Witness(http, document)
    alias = erase_patient(http.database, "north", "leaving")
    send(http, DISCHARGE)
    assert alias in witness.ask("list_decisions").text
    assert alias in witness.ask("get_activity").text
    trim(http.database, "north", instant("01-05 00:00"), only_published=False)
    assert all(each["trimmed"] for each in witness.ask("list_decisions").json()["decisions"])
    assert "subject" not in witness.ask("get_activity").text
    assert witness.ask("get_decision", path={"event": "leaves"}).json()["trimmed"]


def test_decisions_that_the_first_release_stored_keep_to_the_schema(document):
    lines = (Path(__file__).parent / "released_decisions.jsonl").read_text().splitlines()
    stored_decision = component(document, "StoredDecision")
    for line in lines:
        stored_decision.validate(json.loads(line))
    for part in ('"was"', '"excess"', '"advance"', '"erased-', '"trimmed"'):
        assert any(part in line for line in lines), part


@pytest.mark.parametrize(
    "damage",
    [{"version": "1"}, {"decided_at": "today"}, {"outcome": "maybe"}, {"subject": None}, {"x": 1}],
    ids=str,
)
def test_a_damaged_decision_does_not_keep_to_the_schema(document, damage):
    line = (Path(__file__).parent / "released_decisions.jsonl").read_text().splitlines()[0]
    with pytest.raises(ValidationError):
        component(document, "StoredDecision").validate(json.loads(line) | damage)


def test_the_manual_names_every_operation_by_its_id(document):
    manual = (ROOT / "docs/http.md").read_text()
    rows = re.findall(r"^\| `(GET|PUT|POST|DELETE) [^|]*\| `(\w+)` \|", manual, re.MULTILINE)
    operations = operations_of(document)
    assert sorted(rows) == sorted((op["method"], name) for name, op in operations.items())

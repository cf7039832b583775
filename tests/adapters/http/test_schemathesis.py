"""Schemathesis tries every route of a busy agency, and checks each answer against the document."""

from collections import defaultdict

import pytest
import schemathesis
from hypothesis import Phase, given, settings
from schemathesis.checks import not_a_server_error
from schemathesis.core import NOT_SET
from schemathesis.generation import GenerationMode
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_headers_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from adapters.sql.database import Database
from adapters.sql.tokens import Tokens
from tests.adapters.http import busy_agency
from tests.support.build import agency, caregiver
from tests.support.daemons import metric, served

pytestmark = pytest.mark.long

CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_headers_conformance,
    response_schema_conformance,
]
CASES_WITH_A_BODY = 25
CASES_WITHOUT = 10


@pytest.fixture
def http(tmp_path, warm_rostering):
    south = agency([caregiver("hidden")], id="south")
    with served(tmp_path, busy_agency.document(), south, time_limit=60) as http:
        busy_agency.live_through_the_day(http)
        http.good_requests = busy_agency.good_requests(http)
        database = Database(f"sqlite:///{tmp_path}/test.db")
        http.token = lambda *grant: {
            "Authorization": f"Bearer {Tokens(database).create('t', *grant)[1]}"
        }
        yield http
        database.close()


def operations_of(http):
    schema = schemathesis.openapi.from_dict(http.get("/openapi.json").json())
    operations = (result.ok() for result in schema.get_all_operations())
    return {operation.definition.raw["operationId"]: operation for operation in operations}


def checked(http, case, token):
    response = case.call(base_url=str(http.base_url), headers=token)
    case.validate_response(response, checks=CHECKS)
    return response


def test_full_answers_keep_to_their_schemas(http):
    operations = operations_of(http)
    assert operations.keys() == http.good_requests.keys()
    token = http.token(None, True)
    bodies = defaultdict(list)
    for operation_id, requests in http.good_requests.items():
        for request in requests:
            case = operations[operation_id].Case(
                path_parameters={"agency": "north"} | request.get("path", {}),
                query=request.get("query"),
                body=request.get("body", NOT_SET),
            )
            response = checked(http, case, token)
            assert response.status_code < 300, response.text
            if response.content and response.headers["content-type"] == ["application/json"]:
                bodies[operation_id].append(response.json())
    busy_agency.assert_eventful(bodies)


@pytest.mark.parametrize("mode", [GenerationMode.POSITIVE, GenerationMode.NEGATIVE], ids=str)
def test_generated_requests_get_declared_answers_and_reach_no_other_agency(http, mode):
    token = http.token("north", True)
    statuses = set()

    def try_out(case, real_ids):
        """At its own address, at one that exists, and at another agency's."""
        generated = case.path_parameters or {}
        addresses = [generated]
        if "agency" in generated:
            addresses += [generated | real_ids | {"agency": name} for name in ("north", "south")]
        for address in addresses:
            asked = case.operation.Case(
                path_parameters=address,
                query=case.query,
                body=case.body,
                media_type=case.media_type,
            )
            response = checked(http, asked, token)
            assert b"hidden" not in response.content
            assert address.get("agency") != "south" or response.status_code == 403
            statuses.add(response.status_code)

    for operation_id, operation in operations_of(http).items():
        real_ids = http.good_requests[operation_id][0].get("path", {})
        # Only an agency's routes take anything that could be made wrong.
        own_mode = mode if "{agency}" in operation.path else GenerationMode.POSITIVE
        cases = CASES_WITH_A_BODY if operation.body else CASES_WITHOUT

        @settings(max_examples=cases, phases=[Phase.generate])
        @given(case=operation.as_strategy(generation_mode=own_mode))
        def probe(real_ids, case):
            try_out(case, real_ids)

        probe(real_ids)
    assert {200, 403, 404, 422} <= statuses
    http.engine.settle("north")
    http.headers.update(http.token(None, False))
    assert metric(http, "failures_total") == 0
    assert http.engine.store.version("south") == 1

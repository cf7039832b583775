"""Tokens, and what protects a daemon that has none."""

import re

import pytest

from adapters.sql.database import Database
from adapters.sql.tokens import Tokens
from tests.support.build import agency, caregiver, fixed, patient
from tests.support.daemons import NORTH, run, send, served

EVENT = {"id": "e", "type": "admission", "patient": patient("p")}


def bearer(secret):
    return {"Authorization": f"Bearer {secret.strip()}"}


@pytest.fixture
def http(tmp_path):
    north = agency([caregiver("a")], [fixed("old", "a", "09:00")])
    with served(tmp_path, north, agency([caregiver("hidden")], id="south")) as http:
        http.db = f"sqlite:///{tmp_path}/test.db"
        http.token = lambda *grant: bearer(Tokens(Database(http.db)).create("t", *grant)[1])
        yield http


def test_without_tokens_foreign_hosts_and_cross_site_writes_are_refused(http):
    for host in ("evil.example", "127.0.0.1.evil.example", "evil.example@localhost", "["):
        assert http.get(NORTH, headers={"Host": host}).status_code == 403
    assert http.get(NORTH, headers={"Host": "localhost:1"}).status_code == 200
    for headers in (
        {"Origin": "http://evil.example"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
    ):
        assert http.post(f"{NORTH}/events", json=EVENT, headers=headers).status_code == 403
    assert (
        send(http, EVENT, headers={"Origin": str(http.base_url).rstrip("/")})["sender"] == "local"
    )


def test_the_daemon_does_not_listen_beyond_loopback_without_tokens(tmp_path):
    done = run("serve", "--host", "0.0.0.0", "--port", 0, cwd=tmp_path, timeout=60)
    assert (done.returncode, "needs tokens" in done.stderr) == (2, True)


def test_a_token_is_created_used_and_revoked_by_command(http, tmp_path):
    secret = run(
        "token",
        "create",
        "--agency",
        "north",
        "--scope",
        "write",
        "--name",
        "desk",
        "--db",
        http.db,
    ).stdout
    token_id = secret.split("_")[1]
    assert http.get(NORTH).status_code == 401
    assert send(http, EVENT, headers=bearer(secret))["sender"] == f"token:{token_id}:desk"
    assert not any(secret.strip().encode() in file.read_bytes() for file in tmp_path.iterdir())
    assert run("token", "revoke", token_id, "--db", http.db).returncode == 0
    assert [http.get(NORTH, headers=h).status_code for h in (bearer(secret), {})] == [401, 401]
    assert re.search(
        rf"{token_id} +desk +north +revoked", run("token", "list", "--db", http.db).stdout
    )


def test_every_route_keeps_to_the_tokens_agency_and_scope(http):
    reader, writer, everyone = (
        http.token("north", False),
        http.token("north", True),
        http.token(None, False),
    )
    routes = [
        (m.upper(), p)
        for p, item in http.get("/openapi.json").json()["paths"].items()
        for m in item
    ]
    for method, path in routes:
        north, south = (path.format_map(Named(agency=name)) for name in ("north", "south"))
        if path in ("/healthz", "/readyz"):
            assert http.get(path).status_code == 200
            continue
        if path in ("/templates/{name}", "/feeds/{secret}.ics"):  # open to all; nothing is named x
            assert http.get(north).status_code == 404
            continue
        assert http.request(method, north).status_code == 401, path
        if "{agency}" in path or path == "/metrics":
            assert http.request(method, south, headers=writer).status_code == 403, path
        if "{agency}" in path:
            writes = method != "GET" and not path.endswith(("/quotes", "/previews"))
            assert (http.request(method, north, headers=reader).status_code == 403) == writes, path
    assert len(routes) >= 12
    assert http.get("/v1/agencies", headers=writer).json() == {"agencies": ["north"]}
    assert http.get("/metrics", headers=everyone).status_code == 200
    assert (
        http.post(f"{NORTH}/events", json=EVENT | {"agency": "south"}, headers=writer).status_code
        == 422
    )


class Named(dict):
    def __missing__(self, key):
        return "x"

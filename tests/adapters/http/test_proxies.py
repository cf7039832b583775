"""A daemon behind a real nginx: without tokens, and set up as the manual says."""

import re
import socket
import ssl
import subprocess
from contextlib import contextmanager, suppress

import httpx
import pytest

from adapters.sql.database import Database
from adapters.sql.tokens import Tokens
from tests.support.build import ROOT, agency, caregiver, fixed
from tests.support.daemons import NORTH, client, free_port, served, until
from tests.support.services import tool

AGENCY = agency([caregiver("a")], [fixed("p/7", "a", "09:00") | {"name": "Private Person"}])
DISCHARGE = {"id": "e/1", "type": "discharge", "patient": "nobody"}
TEMPORARY = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")


@contextmanager
def nginx(folder, port, server):
    command = tool("nginx", "install it, as with `apt-get install nginx-light`")
    paths = "".join(f"{kind}_temp_path {folder}/{kind};" for kind in TEMPORARY)
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/nginx.pid; events {{}}\n"
        f"http {{ access_log off; {paths}\n{server} }}"
    )
    options = ["-p", folder, "-c", folder / "nginx.conf", "-e", folder / "nginx.log"]

    def is_listening():
        assert child.poll() is None, (folder / "nginx.log").read_text()
        with suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
            return True

    with subprocess.Popen([command, *options]) as child:
        try:
            until(is_listening)
            yield
        finally:
            child.kill()


@contextmanager
def plain_proxy(folder, http, directives):
    port = free_port()
    passing = f"proxy_pass http://127.0.0.1:{http.base_url.port}; {directives}"
    server = f"server {{ listen 127.0.0.1:{port}; location / {{ {passing} }} }}"
    with nginx(folder, port, server), client(f"http://127.0.0.1:{port}") as outside:
        outside.headers["Host"] = "homeround.example.org"
        yield outside


@contextmanager
def documented_proxy(folder, http, port, prefix):
    """The manual's own example, with our ports and a certificate of our own."""
    make = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    files = "-addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out fullchain.pem"
    command = [tool("openssl", "install OpenSSL"), *make.split(), *files.split()]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    server = re.search(r"```nginx\n(.*?)```", (ROOT / "docs/access.md").read_text(), re.S)[1]
    for documented, ours in {
        "listen 443": f"listen 127.0.0.1:{port}",
        "/etc/ssl/homeround": str(folder),
        "127.0.0.1:8080": f"127.0.0.1:{http.base_url.port}",
        "location /": f"location {prefix}/",
    }.items():
        assert documented in server
        server = server.replace(documented, ours)
    trust = ssl.create_default_context(cafile=folder / "fullchain.pem")
    url = f"https://127.0.0.1:{port}{prefix}"
    with (
        nginx(folder, port, server),
        httpx.Client(base_url=url, verify=trust, trust_env=False, timeout=60) as outside,
    ):
        yield outside


def new_token(folder):
    database = Database(f"sqlite:///{folder}/test.db")
    _, secret = Tokens(database).create("desk", "north", True)
    database.close()
    return {"Authorization": f"Bearer {secret}"}


@pytest.fixture(scope="module")
def open_daemon(tmp_path_factory):
    with served(tmp_path_factory.mktemp("open"), AGENCY) as http:
        yield http


def assert_refused(response, error):
    assert (response.status_code, response.json()["error"]) == (403, error)


@pytest.mark.parametrize(
    ("directives", "error"),
    [
        ("proxy_http_version 1.0;", "forwarded"),
        ("proxy_http_version 1.1; proxy_set_header X-Real-IP $remote_addr;", "forwarded"),
        ("proxy_http_version 1.1; proxy_set_header X-Forwarded-Proto $scheme;", "forwarded"),
        ("proxy_http_version 1.1; proxy_set_header Forwarded for=$remote_addr;", "forwarded"),
        ("proxy_http_version 1.1; proxy_set_header Via '1.1 nginx';", "forwarded"),
        ("proxy_http_version 1.1; proxy_set_header Host $host;", "foreign_host"),
    ],
)
def test_without_tokens_a_proxy_that_leaves_a_sign_is_refused(
    open_daemon, tmp_path, directives, error
):
    with plain_proxy(tmp_path, open_daemon, directives) as outside:
        assert_refused(outside.get(NORTH), error)
        assert_refused(outside.get("/metrics"), error)
        assert_refused(outside.post(f"{NORTH}/events", json=DISCHARGE), error)
        assert outside.get("/healthz").status_code == 200
    assert "Private Person" in open_daemon.get(NORTH).text


def test_a_proxy_that_leaves_no_sign_is_given_away_only_by_a_browser(open_daemon, tmp_path):
    page = {"Referer": "https://homeround.example.org/"}
    with plain_proxy(tmp_path, open_daemon, "proxy_http_version 1.1;") as outside:
        for headers in (page, page | {"Sec-Fetch-Site": "same-origin"}):
            assert_refused(outside.get(NORTH, headers=headers), "forwarded")
        assert outside.get(NORTH).status_code == 200  # the hole that the manual warns of
    for headers in (page | {"Sec-Fetch-Site": "cross-site"}, {"Referer": "http://localhost:1/"}):
        assert open_daemon.get(NORTH, headers=headers).status_code == 200


def test_without_tokens_the_manuals_proxy_is_refused(open_daemon, tmp_path):
    with documented_proxy(tmp_path, open_daemon, free_port(), "") as outside:
        assert_refused(outside.get(NORTH), "forwarded")


def test_a_token_opens_a_plain_proxy_and_a_link_then_has_no_wrong_url(tmp_path):
    with (
        served(tmp_path, AGENCY) as http,
        plain_proxy(tmp_path, http, "proxy_http_version 1.0;") as outside,
    ):
        token = new_token(tmp_path)
        assert outside.get(NORTH).status_code == 401
        from_outside, from_here = (
            caller.post(f"{NORTH}/feeds", json={"caregiver": "a"}, headers=token).json()
            for caller in (outside, http)
        )
        assert "url" not in from_outside
        assert from_here["url"] == f"http://127.0.0.1:{http.base_url.port}{from_here['path']}"


@pytest.mark.parametrize("prefix", ["", "/care/homeround"])
def test_the_manuals_proxy_serves_everything_at_the_public_url(tmp_path, prefix):
    token = new_token(tmp_path)
    port = free_port()
    public_url = f"https://127.0.0.1:{port}{prefix}"
    with (
        served(tmp_path, AGENCY, public_url=f"{public_url}/") as http,
        documented_proxy(tmp_path, http, port, prefix) as outside,
    ):
        assert outside.get(NORTH).status_code == 401
        link = outside.post(f"{NORTH}/feeds", json={"caregiver": "a"}, headers=token).json()
        assert link["url"] == public_url + link["path"]
        assert "Private Person" in outside.get(link["url"]).text
        assert outside.get("/openapi.json").json()["servers"] == [{"url": public_url}]
        assert all(outside.get(path).status_code == 200 for path in ("/", "/board/app.js"))

        for caller in (outside, http):
            caller.headers.update(token)
            assert "Private Person" in caller.get(f"{NORTH}/patients/p%2F7").text
            stored = caller.post(f"{NORTH}/events", json=DISCHARGE)
            assert stored.headers["Location"] == f"{prefix}{NORTH}/events/e%2F1"
            assert caller.get(stored.url.join(stored.headers["Location"])).json()["event"] == "e/1"

        beyond_nginxs_default = b" " * 2**21
        assert outside.put(NORTH, content=beyond_nginxs_default).status_code == 422

"""How the commands talk to a daemon, shown against a stand-in on loopback."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from adapters.http import client as client_module
from adapters.http.client import ATTEMPTS, Client, NotSent
from domain.documents.json import read_event

LISTED = (200, {"agencies": ["north"]})


@pytest.fixture(autouse=True)
def _no_pauses(monkeypatch):
    monkeypatch.setattr(client_module, "FIRST_PAUSE_SECONDS", 0)


@contextmanager
def answering(*answers, location=None):
    """Gives these statuses and bodies in turn, and then the last again. A status of 0 hangs up."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def answer(self):
            self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            status, body = answers[min(len(requests), len(answers) - 1)]
            requests.append(self)
            if status:
                self.send_response(status)
                if location:
                    self.send_header("Location", location)
                self.end_headers()
                self.wfile.write(body if isinstance(body, bytes) else json.dumps(body).encode())

        do_GET = do_POST = answer  # noqa: N815

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", requests
        finally:
            server.shutdown()
            thread.join()


def agency_ids(url):
    with Client(url, "secret") as client:
        return client.agency_ids()


def test_an_event_goes_to_its_agency_with_the_token():
    event = read_event({"id": "é", "type": "resume", "patient": "p"})
    with answering((200, {"outcome": "applied"})) as (url, requests):
        address = url.replace("//", "//user:password@") + "/behind/"
        with Client(address, "secret") as client:
            assert client.send("a b?", event, wait=True) == {"outcome": "applied"}
    (request,) = requests
    assert request.path == "/behind/v1/agencies/a%20b%3F/events?wait=true"
    assert request.headers["Authorization"] == "Bearer secret"
    assert json.loads(request.body)["id"] == "é"


def test_a_busy_or_absent_daemon_is_tried_again():
    with answering((429, {}), (503, {}), (0, b""), (502, b"<html>"), LISTED) as (url, requests):
        assert agency_ids(url) == ("north",)
    assert len(requests) == 5


@pytest.mark.parametrize(
    ("answer", "message", "attempts"),
    [
        ((503, {"detail": "busy"}), "^503: busy$", ATTEMPTS),
        ((0, b""), "^no answer from Homeround: ", ATTEMPTS),
        ((401, {"detail": "no token"}), "^401: no token$", 1),
        ((500, []), "^500: $", 1),
    ],
)
def test_giving_up_says_why(answer, message, attempts):
    with answering(answer) as (url, requests), pytest.raises(NotSent, match=message):
        agency_ids(url)
    assert len(requests) == attempts


def test_neither_a_redirect_nor_a_proxy_gets_the_token(monkeypatch):
    with (
        answering(LISTED) as (elsewhere, strays),
        answering((307, {"detail": "moved"}), location=elsewhere) as (url, _),
    ):
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setenv("http_proxy", elsewhere)
        with pytest.raises(NotSent, match="307: moved"):
            agency_ids(url)
    assert strays == []


@pytest.mark.parametrize("url", ["127.0.0.1:8080", "ftp://127.0.0.1", "http://", "http://[::1]:x"])
def test_a_bad_address_is_refused(url):
    with pytest.raises(NotSent, match="the address must be like"):
        Client(url, None)


def test_a_bad_token_is_refused():
    with pytest.raises(NotSent, match="the token holds characters"):
        Client("http://127.0.0.1:8080", "line\nbreak")

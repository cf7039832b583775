"""A request that stops, trickles or never ends is told so, and loses its connection."""

import json
import select
import socket
import threading
import time
from contextlib import contextmanager, suppress
from http.client import HTTPResponse

import pytest
import uvicorn
from fastapi import FastAPI, Request

from adapters.http import bodies, connections
from tests.support.build import agency, caregiver
from tests.support.daemons import NORTH, served, until

PATIENCE = 0.5
EVENT = json.dumps({"id": "e", "type": "discharge", "patient": "nobody"}).encode()
GET = b"GET / HTTP/1.1\r\nHost: localhost\r\n"


@contextmanager
def connected(port, start=b""):
    with socket.create_connection(("127.0.0.1", port), timeout=20) as connection:
        connection.sendall(start)
        yield connection


def post(path, framing):
    return f"POST {path} HTTP/1.1\r\nHost: localhost\r\n{framing}\r\n\r\n".encode()


def answer(connection):
    response = HTTPResponse(connection)
    response.begin()
    return response.status, json.loads(response.read())


def trickle(connection, piece):
    """Send it again and again, with no long pause, until the server answers or hangs up."""
    for _ in range(400):
        if select.select([connection], [], [], PATIENCE / 10)[0]:
            return
        with suppress(ConnectionError):
            connection.sendall(piece)
    pytest.fail("the server is still listening")


def is_closed(connection):
    with suppress(ConnectionError):
        return connection.recv(1) == b""
    return True


def assert_told(connection, status, error):
    got, body = answer(connection)
    assert (got, body["error"]) == (status, error)
    assert is_closed(connection)


@pytest.fixture
def daemon_port(tmp_path, monkeypatch):
    monkeypatch.setattr(bodies, "PAUSE_SECONDS", PATIENCE)
    with served(tmp_path, agency([caregiver("a")])) as http:
        yield http.base_url.port


@pytest.mark.parametrize(
    ("framing", "start", "piece"),
    [
        ("Content-Length: 5000", b"", b""),
        ("Content-Length: 5000000", b" " * 2_000_000, b""),
        ("Content-Length: 5000", EVENT, b" "),
        ("Transfer-Encoding: chunked", b"", b"1\r\n \r\n"),
    ],
    ids=["never begins", "stops after a quick start", "trickles", "trickles in chunks"],
)
def test_a_slow_body_gets_408(daemon_port, framing, start, piece):
    with connected(daemon_port, post(f"{NORTH}/events", framing) + start) as connection:
        trickle(connection, piece)
        assert_told(connection, 408, "too_slow")


def test_a_body_that_keeps_the_pace_may_take_longer_than_a_pause(daemon_port, monkeypatch):
    monkeypatch.setattr(bodies, "PAUSE_SECONDS", 2)
    pieces = [b" " * bodies.SLOWEST_BYTES_A_SECOND] * 25 + [EVENT]
    framing = f"Content-Length: {sum(map(len, pieces))}"
    with connected(daemon_port, post(f"{NORTH}/events", framing)) as connection:
        for piece in pieces:
            time.sleep(0.1)
            connection.sendall(piece)
        assert answer(connection)[0] == 202


@pytest.fixture
def port(monkeypatch):
    """Uvicorn with our protocol, around routes that take their time or leave their body unread."""
    monkeypatch.setattr(connections, "HEADER_SECONDS", PATIENCE)
    app = FastAPI()

    @app.api_route("/", methods=["GET", "POST"])
    def answer_after(seconds: float = 0):
        time.sleep(seconds)
        return "done"

    @app.post("/length")
    async def read_body(request: Request):
        return len(await request.body())

    config = uvicorn.Config(app, http=connections.BoundedProtocol, log_level="critical")
    server = uvicorn.Server(config)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            until(lambda: server.started)
            yield listener.getsockname()[1]
        finally:
            server.should_exit = True
            thread.join()


def test_a_connection_that_says_nothing_is_closed(port):
    with connected(port) as connection:
        assert is_closed(connection)


@pytest.mark.parametrize("piece", [b"", b"X: y\r\n"], ids=["stop", "trickle"])
def test_slow_headers_get_408_also_after_an_earlier_request(port, piece):
    with connected(port, GET) as connection:
        trickle(connection, piece)
        assert_told(connection, 408, "too_slow")
    with connected(port, GET + b"\r\n") as connection:
        assert answer(connection) == (200, "done")
        connection.sendall(GET)
        trickle(connection, piece)
        assert_told(connection, 408, "too_slow")


@pytest.mark.parametrize(
    ("start", "piece"),
    [(b"GET /", b"x"), (GET + b"X: ", b"x"), (GET, b"X: y\r\n")],
    ids=["address", "one header", "many headers"],
)
def test_endless_headers_get_431(port, monkeypatch, start, piece):
    monkeypatch.setattr(connections, "HEADER_SECONDS", 60)
    with connected(port, start) as connection:
        trickle(connection, piece * 10_000)
        assert_told(connection, 431, "headers_too_large")


def test_endless_trailers_lose_their_connection(port):
    with connected(port, post("/length", "Transfer-Encoding: chunked") + b"0\r\n") as connection:
        trickle(connection, b"X: y\r\n" * 10_000)
        assert is_closed(connection)


def test_a_body_that_trickles_on_after_its_answer_loses_its_connection(port):
    with connected(port, post("/", "Content-Length: 5000")) as connection:
        assert answer(connection) == (200, "done")
        trickle(connection, b" ")
        assert is_closed(connection)


def test_a_large_body_and_a_slow_answer_keep_their_connection(port):
    size = 20 * connections.MOST_HEADER_BYTES
    with connected(port, post("/length", f"Content-Length: {size}") + b" " * size) as connection:
        assert answer(connection) == (200, size)
        connection.sendall(post(f"/?seconds={2 * PATIENCE}", "Content-Length: 0"))
        assert answer(connection) == (200, "done")

"""Wires the daemon together and runs it."""

import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple

import uvicorn

from adapters.http.app import create_app
from adapters.monitoring import Metrics, configure_logs, log, log_failure
from adapters.sql.database import Database, UnusableDatabase
from adapters.sql.store import SqlStore
from daemon import jobs
from daemon.clocks import RealClock, SetClock
from daemon.engine import Engine
from daemon.ports import AgencyExists, Unavailable
from daemon.turn import Policy
from daemon.worker import Surroundings
from domain.agency import Agency
from domain.documents import read_agency
from homeround.errors import CommandError
from homeround.offline import read_all
from homeround.settings import Settings
from homeround.warming import warm

GRACE_SECONDS = 15


class Running(NamedTuple):
    engine: Engine
    url: str


def serve_forever(settings: Settings) -> None:
    with (
        until_signalled() as stop,
        running(settings, read_all(settings.agency, read_agency)) as daemon,
    ):
        print(f"Homeround is ready at {daemon.url}", file=sys.stderr, flush=True)
        stop.wait()


@contextmanager
def until_signalled() -> Iterator[threading.Event]:
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    yield stop


@contextmanager
def running(settings: Settings, agencies: list[Agency]) -> Iterator[Running]:
    """The daemon, ready. It answers reads and stores events while it is still warming up."""
    configure_logs(settings.log_level)
    with ExitStack() as stack:
        listener = stack.enter_context(listen(settings.host, settings.port))
        database, metrics = open_database(settings.db), Metrics()
        stack.callback(database.close)
        clock = SetClock(settings.now) if settings.now else RealClock()
        engine = Engine(
            Surroundings(SqlStore(database), metrics, clock, Policy(settings.time_limit))
        )
        try:
            _create_missing(engine, agencies)
            stack.callback(engine.stop)
            stack.enter_context(_web_server(engine, metrics, listener))
            warm()
            engine.start()
        except Unavailable as error:
            raise CommandError(f"--db: {error}") from None

        def tick() -> None:
            try:
                engine.tick()
            except Unavailable as error:
                log_failure("timed job failed", error)

        stack.enter_context(jobs.running({tick: jobs.TICK_SECONDS}))
        host, port = listener.getsockname()[:2]
        yield Running(engine, f"http://{f'[{host}]' if ':' in host else host}:{port}")


def open_database(url: str) -> Database:
    try:
        return Database(url)
    except UnusableDatabase as error:
        raise CommandError(f"--db: cannot use the database: {error}") from None


def listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except (OSError, TypeError) as error:
        raise CommandError(f"--host, --port: cannot listen on {host}:{port}: {error}") from None
    # Inherited by each connection. Without it, small answers wait 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _create_missing(engine: Engine, agencies: list[Agency]) -> None:
    for agency in agencies:
        if agency.id in engine.store.agencies():
            log.info(
                "the database has this agency already, so its file is not used", agency=agency.id
            )
        else:
            with suppress(AgencyExists):
                engine.create(agency)


@contextmanager
def _web_server(engine: Engine, metrics: Metrics, listener: socket.socket) -> Iterator[None]:
    config = uvicorn.Config(
        create_app(engine, metrics.registry),
        log_level="critical",  # its messages would quote requests
        access_log=False,
        server_header=False,
        proxy_headers=False,
        timeout_graceful_shutdown=GRACE_SECONDS,
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), name="http", daemon=True)
    thread.start()
    try:
        yield
    finally:
        server.should_exit = True
        thread.join()

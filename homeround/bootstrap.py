"""Wires the daemon together and runs it."""

import gc
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import timedelta
from typing import NamedTuple

import uvicorn
from fastapi import FastAPI

from adapters.http.access import Gate, is_loopback
from adapters.http.app import create_app
from adapters.kafka.connection import Service
from adapters.kafka.consumer import EventConsumer
from adapters.kafka.publisher import Publisher
from adapters.monitoring import Metrics, configure_logs, log
from adapters.sql.database import Database
from adapters.sql.erasure import trim
from adapters.sql.feeds import Feeds
from adapters.sql.outbox import Outbox
from adapters.sql.store import SqlStore
from adapters.sql.tokens import Tokens
from daemon.policy import Policy
from daemon.ports import AgencyExists, Unavailable
from daemon.runtime import jobs
from daemon.runtime.clocks import RealClock, SetClock
from daemon.runtime.engine import Engine
from daemon.runtime.worker import Dependencies
from domain.agency import Agency
from domain.documents.json import read_agency
from homeround.cli.admin import opened
from homeround.cli.solve import read_all
from homeround.errors import CommandError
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
        # Visits are many and long-lived; looking through them for cycles so often is wasted.
        gc.set_threshold(50_000, 20, 100)
        # A request gives up the interpreter at every read and write, and waits this long for it.
        sys.setswitchinterval(0.001)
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
        database = stack.enter_context(
            opened(settings.db, exclusive=True, create=True, patience=settings.lease_seconds / 2)
        )
        tokens, exposed = Tokens(database), not is_loopback(settings.host)
        if exposed and not tokens.in_use():
            raise CommandError(
                f"--host: {settings.host} is beyond loopback, which needs tokens: "
                "run `homeround token create` first"
            )
        listener = stack.enter_context(listen(settings.host, settings.port))
        store, metrics = SqlStore(database, settings.lease_seconds), Metrics()
        clock = SetClock(settings.now) if settings.now else RealClock()
        engine = Engine(
            Dependencies(
                store,
                metrics,
                clock,
                Policy(
                    settings.policy,
                    settings.time_limit,
                    0,
                    settings.batch_days,
                    settings.batch_method,
                ),
            )
        )
        _create_missing(engine, agencies)

        outbox, kafka = Outbox(database, store.holder), list[Service]()
        if cluster := settings.cluster():
            sessions = (
                Publisher(cluster, engine, outbox),
                EventConsumer(
                    cluster, engine, metrics, settings.lease_seconds, alone=not database.shared
                ),
            )
            kafka = [Service(s, lambda error: metrics.failed("", "kafka", error)) for s in sessions]
        checks = {"kafka": lambda: all(service.healthy for service in kafka)} if kafka else {}

        # They stop in reverse: no more events, then the decisions in hand, then their publishing.
        stack.callback(_guarded(metrics, store.release))
        for publisher in kafka[:1]:
            stack.enter_context(publisher)
        stack.callback(engine.stop)
        stack.enter_context(jobs.running(_timed_jobs(settings, database, engine, metrics, outbox)))
        stack.enter_context(
            _web_server(
                create_app(
                    engine, Gate(tokens, exposed), Feeds(database), metrics.registry, checks
                ),
                listener,
            )
        )
        for intake in kafka[1:]:
            stack.enter_context(intake)
        warm()
        engine.start()
        host, port = listener.getsockname()[:2]
        yield Running(engine, f"http://{f'[{host}]' if ':' in host else host}:{port}")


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


def _timed_jobs(
    settings: Settings, database: Database, engine: Engine, metrics: Metrics, outbox: Outbox
) -> dict[Callable[[], None], float]:
    def count_queues() -> None:
        metrics.queued.set(sum(engine.store.backlog().values()))
        metrics.unpublished.set(outbox.size() if settings.kafka else 0)

    def apply_retention() -> None:
        before = engine.now() - timedelta(days=settings.retention_days or 0)
        for agency in engine.store.agencies():
            trim(database, agency, before, only_published=bool(settings.kafka))

    timed = {engine.tick: jobs.TICK_SECONDS, count_queues: jobs.TICK_SECONDS}
    if settings.retention_days:
        timed[apply_retention] = jobs.RETENTION_SECONDS
    if database.shared:
        timed |= {
            engine.look_around: jobs.REPLICA_SECONDS,
            engine.renew_leases: settings.lease_seconds / 3,
            database.end_stalled_writers: settings.lease_seconds / 3,
        }
    return {_guarded(metrics, job): seconds for job, seconds in timed.items()}


def _guarded(metrics: Metrics, job: Callable[[], None]) -> Callable[[], None]:
    """A job that rides out an outage, and reports it once."""
    failing = False

    def run() -> None:
        nonlocal failing
        try:
            job()
            failing = False
        except Unavailable as error:
            if not failing:
                metrics.failed("", "storage", error)
            failing = True

    return run


@contextmanager
def _web_server(app: FastAPI, listener: socket.socket) -> Iterator[None]:
    config = uvicorn.Config(
        app,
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

"""The one place where the daemon is wired together: storage, the engine, HTTP and Kafka."""

import socket
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from functools import partial
from typing import NamedTuple

import uvicorn
from fastapi import FastAPI

from adapters.http.access import Gate
from adapters.http.app import create_app
from adapters.http.connections import BoundedProtocol
from adapters.http.proxies import is_loopback
from adapters.kafka.connection import Service
from adapters.kafka.consumer import EventConsumer
from adapters.kafka.publisher import Publisher
from adapters.monitoring.logs import configure_logs, log
from adapters.monitoring.metrics import Metrics
from adapters.sql.database import Database
from adapters.sql.feeds import Feeds
from adapters.sql.outbox import Outbox
from adapters.sql.store import SqlStore
from adapters.sql.tokens import Tokens
from daemon.policy import Policy
from daemon.ports import AgencyExists
from daemon.runtime import jobs
from daemon.runtime.clocks import Clock, ClockWatch, SetClock
from daemon.runtime.dependencies import Dependencies
from daemon.runtime.engine import Engine
from daemon.runtime.errands import Workbench
from daemon.runtime.noticeboard import Noticeboard
from domain.agency import Agency
from homeround.database import open_database
from homeround.errors import CommandError
from homeround.settings import Settings
from homeround.timed_jobs import Guarded, TimedJobs
from homeround.warming import warm
from homeround.workers import hire_workers
from solvers.kernel_cache import is_cold

GRACE_SECONDS = 15


class Running(NamedTuple):
    """A daemon that is ready, and the address at which it answers."""

    engine: Engine
    url: str


class _KafkaServices(NamedTuple):
    publisher: Service
    consumer: Service

    def healthy(self) -> bool:
        return self.publisher.healthy and self.consumer.healthy


@contextmanager
def running(settings: Settings, agencies: list[Agency]) -> Iterator[Running]:
    """Start the daemon, and stop it when the block ends.

    It answers reads and stores events while it is still warming up.
    """
    configure_logs(settings.log_level)
    with ExitStack() as stack:
        patience = settings.lease_seconds / 2
        database = stack.enter_context(
            open_database(settings.db, exclusive=True, create=True, patience=patience)
        )
        gate = _gate(settings, Tokens(database))
        listener = stack.enter_context(listen(settings.host, settings.port))
        store = SqlStore(database, settings.lease_seconds)
        metrics = Metrics()
        clock, watch = _clock(settings, metrics)
        dependencies = Dependencies(store, metrics.monitor, clock, _policy(settings))
        notices = Noticeboard(store)
        workers = hire_workers(settings, dependencies, store.holder, notices, metrics)
        engine = Engine(dependencies, notices, workers.writers, workers.errands)
        if not is_cold():  # or else both processes would compile the solver
            workers.prepare()
        _create_missing(Workbench(dependencies), agencies)

        outbox = Outbox(database, store.holder)
        timed = TimedJobs(settings, database, engine, metrics, outbox, watch)
        kafka = _kafka_services(settings, database, engine, metrics, outbox)
        checks = {"database": timed.database_works, "clock": timed.clock_is_right, **workers.checks}
        if kafka:
            checks["kafka"] = kafka.healthy
        app = create_app(engine, gate, Feeds(database), metrics.registry, checks)

        # They stop in reverse: no more events, then the decisions in hand, then their publishing.
        stack.callback(Guarded(metrics, store.release))
        if kafka:
            stack.enter_context(kafka.publisher)
        stack.callback(workers.stop)
        stack.callback(engine.stop)
        stack.enter_context(jobs.running(timed.intervals(workers.upkeep)))
        stack.enter_context(_web_server(app, listener))
        if kafka:
            stack.enter_context(kafka.consumer)
        warm(with_cp_sat=settings.workers == 0)
        engine.start()
        yield Running(engine, _url_of(listener))


def _gate(settings: Settings, tokens: Tokens) -> Gate:
    exposure = None
    if not is_loopback(settings.host):
        exposure = f"--host: {settings.host} is beyond loopback"
    elif settings.public_url:
        exposure = "--public-url: others can reach the daemon"
    if exposure and not tokens.in_use():
        raise CommandError(f"{exposure}, which needs tokens: run `homeround token create` first")
    return Gate(tokens, exposed=bool(exposure), public_url=settings.public_url)


def _clock(settings: Settings, metrics: Metrics) -> tuple[Clock, ClockWatch | None]:
    """A clock that has been set is not compared with the system's."""
    if settings.now:
        return SetClock(settings.now), None
    clock = Clock(datetime.now(UTC))
    return clock, ClockWatch(clock, on_jump=partial(metrics.monitor.failed, "", "clock"))


def _policy(settings: Settings) -> Policy:
    usual = Policy()
    return Policy(
        name=settings.policy or usual.name,
        time_limit=settings.time_limit or usual.time_limit,
        batch_days=settings.batch_days or usual.batch_days,
        batch_method=settings.batch_method or usual.batch_method,
    )


def _kafka_services(
    settings: Settings, database: Database, engine: Engine, metrics: Metrics, outbox: Outbox
) -> _KafkaServices | None:
    cluster = settings.cluster()
    if cluster is None:
        return None
    publisher = Publisher(cluster, engine, outbox, metrics.monitor)
    consumer = EventConsumer(
        cluster, engine, metrics, settings.lease_seconds, alone=not database.shared
    )
    on_failure = partial(metrics.monitor.failed, "", "kafka")
    return _KafkaServices(Service(publisher, on_failure), Service(consumer, on_failure))


def _url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        raise CommandError(f"--host, --port: cannot listen on {host}:{port}: {error}") from None
    # Inherited by each connection. Without it, small answers wait 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _create_missing(workbench: Workbench, agencies: list[Agency]) -> None:
    for agency in agencies:
        if agency.id in workbench.store.agencies():
            log.info(
                "the database has this agency already, so its file is not used", agency=agency.id
            )
        else:
            with suppress(AgencyExists):
                workbench.create(agency)


@contextmanager
def _web_server(app: FastAPI, listener: socket.socket) -> Iterator[None]:
    config = uvicorn.Config(
        app,
        http=BoundedProtocol,
        ws="none",
        log_config=None,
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

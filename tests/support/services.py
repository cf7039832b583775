"""Real services for tests: PostgreSQL, PgBouncer, and a broker that speaks Kafka's protocol."""

import os
import pwd
import shutil
import socket
import subprocess
import sys
import tempfile
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import psycopg
import pytest
from psycopg.conninfo import conninfo_to_dict

from adapters.kafka.connection import Cluster
from tests.support.daemons import free_port, until


def missing(reason):
    """Skip for want of a program. Under HOMEROUND_TEST_NO_SKIPS, conftest makes it a failure."""
    pytest.skip(reason)


def tool(name, how):
    """A program's path. Debian keeps servers in folders that are not on a user's path."""
    versions = Path("/usr/lib/postgresql").glob("*/bin")
    postgresql = sorted(versions, key=lambda folder: float(folder.parent.name), reverse=True)
    folders = [Path(sys.executable).parent, os.environ.get("PATH", ""), "/usr/sbin", *postgresql]
    path = os.pathsep.join(map(str, folders))
    return shutil.which(name, path=path) or missing(f"{name} is not installed: {how}")


def _unprivileged(folder):
    """How to run a server in `folder`. PostgreSQL and PgBouncer refuse to run as root."""
    if os.geteuid() != 0:
        return {"cwd": folder}
    nobody = pwd.getpwnam("nobody")
    os.chown(folder, nobody.pw_uid, nobody.pw_gid)
    return {"cwd": folder, "user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}


class Postgres:
    """A server that listens only on a socket in its own private folder."""

    def __init__(self, folder):
        self.folder = folder
        self._programs = Path(tool("initdb", "install PostgreSQL")).resolve().parent
        self._as_owner = _unprivileged(folder)
        self._run("initdb", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-locale", "-N")
        with (folder / "data/postgresql.conf").open("a") as settings:
            settings.write(f"listen_addresses = ''\nunix_socket_directories = '{folder}'\n")
            settings.write("port = 5432\nmax_connections = 300\n")
        self._start()

    def url(self, name="postgres"):
        return f"postgresql://postgres@/{name}?host={self.folder}&port=5432"

    def execute(self, statement):
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(statement)

    def new_database(self, options=""):
        name = f"test_{uuid.uuid4().hex}"
        self.execute(f"CREATE DATABASE {name} {options}")
        return self.url(name)

    @contextmanager
    def database_in(self, folder):
        """A database whose tables are in a new folder, which may be on another disk."""
        name = f"test_{uuid.uuid4().hex}"
        folder.mkdir()
        _unprivileged(folder)
        self.execute(f"CREATE TABLESPACE {name} LOCATION '{folder}'")
        self.execute(f"CREATE DATABASE {name} TABLESPACE {name}")
        try:
            yield self.url(name)
        finally:
            self.execute(f"DROP DATABASE {name} WITH (FORCE)")
            self.execute(f"DROP TABLESPACE {name}")

    @contextmanager
    def down(self):
        self.close()
        try:
            yield
        finally:
            self._start()

    def close(self):
        self._run("pg_ctl", "stop", "--wait", "--mode", "immediate")

    def _start(self):
        self._run("pg_ctl", "start", "--wait", "--log", self.folder / "log")

    def _run(self, program, *arguments):
        command = [self._programs / program, *arguments, "-D", self.folder / "data"]
        done = subprocess.run(command, capture_output=True, check=False, **self._as_owner)
        assert done.returncode == 0, done.stderr.decode()


@pytest.fixture(scope="session")
def postgres():
    with tempfile.TemporaryDirectory(prefix="homeround-pg-") as folder:
        server = Postgres(Path(folder))
        yield server
        server.close()


@pytest.fixture
def pgbouncer(postgres):
    """The URL of an empty database behind PgBouncer, in transaction mode.

    It hands out its sessions in rotation, so that whatever relies on one of them fails soon.
    """
    program = tool("pgbouncer", "install PgBouncer")
    name = conninfo_to_dict(postgres.new_database())["dbname"]
    with tempfile.TemporaryDirectory(prefix="homeround-pooler-") as folder:
        Path(folder, "pgbouncer.ini").write_text(
            f"[databases]\n{name} = host={postgres.folder} port=5432 user=postgres\n"
            f"[pgbouncer]\nunix_socket_dir = {folder}\nlisten_port = 6432\nauth_type = any\n"
            "pool_mode = transaction\nserver_round_robin = 1\nmax_client_conn = 300\n"
        )
        server = subprocess.Popen([program, "--quiet", "pgbouncer.ini"], **_unprivileged(folder))
        try:
            until(Path(folder, ".s.PGSQL.6432").exists)
            yield f"postgresql://postgres@/{name}?host={folder}&port=6432"
        finally:
            server.kill()
            server.wait()


@pytest.fixture(params=["sqlite", "postgresql"])
def any_database(request, tmp_path):
    """The URL of an empty database."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/test.db"
    return request.getfixturevalue("postgres").new_database()


class StandIn:
    """Stopped gently, since it loses recent records when killed."""

    def __init__(self, folder):
        self._command = tool(
            "noida-db", "run `make broker`, or name a broker in HOMEROUND_TEST_KAFKA"
        )
        self._folder, self._port = folder, free_port()
        self.address = f"127.0.0.1:{self._port}"

    def start(self):
        self._run("up", "--only", "kafka", "--host", "127.0.0.1", "--kafka-port", str(self._port))
        until(self._listening)

    def stop(self):
        self._run("down")

    @contextmanager
    def down(self):
        self.stop()
        try:
            yield
        finally:
            self.start()

    def _listening(self):
        with suppress(OSError), socket.create_connection(("127.0.0.1", self._port), 1):
            return True

    def _run(self, *arguments):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        subprocess.run([self._command, *arguments, "--data-dir", self._folder], check=True, **quiet)


@pytest.fixture
def stand_in(tmp_path):
    """For tests that stop the broker, which they may not do to someone else's."""
    broker = StandIn(tmp_path / "broker")
    broker.start()
    yield broker
    broker.stop()


class Topics:
    """Topics and a group that no other test uses."""

    def __init__(self, address):
        prefix = f"test-{uuid.uuid4().hex[:8]}"
        self.cluster = Cluster(
            address, f"{prefix}.events", f"{prefix}.decisions", f"{prefix}.dead", prefix
        )
        self.cluster.create_topics()
        self.settings = {
            "kafka": address,
            "kafka_events_topic": self.cluster.events,
            "kafka_decisions_topic": self.cluster.decisions,
            "kafka_dead_letter_topic": self.cluster.dead_letters,
            "kafka_group": prefix,
        }
        self.env = os.environ | {
            f"HOMEROUND_{name.upper()}": v for name, v in self.settings.items()
        }

    def produce(self, records):
        producer = self.cluster.producer()
        for pending in [producer.send(self.cluster.events, value, key) for key, value in records]:
            pending.get(timeout=30)
        producer.close()

    def read(self, topic):
        from kafka import TopicPartition

        consumer = self.cluster.consumer(None)
        partitions = [TopicPartition(topic, p) for p in consumer.partitions_for_topic(topic)]
        consumer.assign(partitions)
        records, count = [], sum(consumer.end_offsets(partitions).values())
        until(
            lambda: (
                records.extend(r for own in consumer.poll(100).values() for r in own)
                or len(records) >= count
            )
        )
        consumer.close()
        return records


@pytest.fixture
def topics(request):
    return Topics(
        os.environ.get("HOMEROUND_TEST_KAFKA") or request.getfixturevalue("stand_in").address
    )

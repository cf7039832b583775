"""A client that fails says why, and leaves no thread or descriptor behind."""

import gc
import json
import os
import socket
import ssl
import subprocess
import threading
from contextlib import contextmanager

import pytest

from adapters.kafka import connection
from adapters.kafka.connection import Cluster, deliver
from adapters.kafka.failures import KafkaFailed
from benchmarks.outage import ride_out
from homeround.errors import CommandError
from homeround.settings import Settings
from tests.adapters.kafka.mock.broker import Broker
from tests.support.daemons import metric, run, served, until
from tests.support.services import tool

pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning")

PASSWORD = "correct horse"
WRONG_PASSWORD = "battery staple"


def login(password, mechanism="PLAIN"):
    return {"kafka_sasl_mechanism": mechanism, "kafka_username": "u", "kafka_password": password}


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(connection, "TIMEOUT_MS", 1000)
    monkeypatch.setattr(connection, "TIMEOUT_SECONDS", 0.3)


@pytest.fixture
def held_port():
    """A socket that refuses connections; after `listen`, one that takes them and says nothing."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held


def address_of(held):
    return f"127.0.0.1:{held.getsockname()[1]}"


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    """Two that sign themselves: `right` for 127.0.0.1, and `other` for another host."""
    folder = tmp_path_factory.mktemp("certificates")
    openssl = tool("openssl", "install OpenSSL")
    for name, host in (("right", "IP:127.0.0.1"), ("other", "DNS:other.invalid")):
        request = (
            f"req -x509 -newkey rsa:2048 -nodes -subj /CN={name} -addext subjectAltName={host}"
        )
        files = f"-keyout {name}.key -out {name}.pem"
        command = [openssl, *request.split(), *files.split()]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
    lock = "pkey -in right.key -aes128 -passout pass:secret -out encrypted.key"
    subprocess.run([openssl, *lock.split()], cwd=folder, check=True)
    return folder


def tls(certificates, name="right"):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificates / f"{name}.pem", certificates / f"{name}.key")
    return context


@contextmanager
def leaving_nothing():
    """Without the garbage collector's help, since a daemon seldom runs it."""

    def threads():
        return {each for each in threading.enumerate() if each.name != "mock"}

    def descriptors():
        return len(os.listdir("/dev/fd"))

    gc.collect()
    gc.disable()
    try:
        threads_before, descriptors_before = threads(), descriptors()
        yield
        assert threads() <= threads_before
        until(lambda: descriptors() <= descriptors_before, 5)  # the mock closes its own ends
    finally:
        gc.enable()


def cause_of_failure(address, **settings):
    cluster = Settings(kafka=address, **settings).cluster()
    with leaving_nothing(), pytest.raises(KafkaFailed) as failure:
        cluster.create_topics()
    return str(failure.value)


@pytest.mark.parametrize(
    "make", [Cluster.create_topics, Cluster.producer, lambda cluster: cluster.consumer("group")]
)
def test_no_client_is_left_by_a_broker_that_is_down(impatient, held_port, make):
    address = address_of(held_port)
    with leaving_nothing(), pytest.raises(KafkaFailed) as failure:
        make(Cluster(address))
    assert str(failure.value) == f"{address}: the connection was refused"


def test_a_producer_with_unsent_records_is_closed(impatient, broker, mocked):
    broker.stalled.add("Produce")
    with leaving_nothing():
        with (
            pytest.raises(KafkaFailed, match="did not answer in time"),
            mocked.cluster.producer() as producer,
        ):
            producer.send(mocked.cluster.events, b"value").get(timeout=0.1)
        broker.stalled.clear()


@pytest.mark.parametrize("over_tls", [False, True])
def test_a_silent_broker_is_given_up(impatient, held_port, over_tls):
    held_port.listen()
    cause = cause_of_failure(address_of(held_port), kafka_tls=over_tls)
    assert cause.endswith("the broker did not answer in time")


def test_a_wrongly_advertised_address_is_named(impatient, broker, held_port):
    broker.advertised_port = held_port.getsockname()[1]
    cause = cause_of_failure(broker.address)
    assert cause == f"{address_of(held_port)}: the connection was refused"


@pytest.mark.parametrize(
    ("shown", "trusted", "cause"),
    [
        ("right", "other", "certificate verify failed: self"),
        ("other", "other", "certificate is not valid for '127.0.0.1'"),
        ("right", None, "TLS"),
    ],
)
def test_a_bad_certificate_is_explained(impatient, certificates, shown, trusted, cause):
    settings = {"kafka_ca_file": certificates / f"{trusted}.pem"} if trusted else {}
    with Broker(tls=tls(certificates, shown)) as broker:
        assert cause in cause_of_failure(broker.address, **settings)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (login(WRONG_PASSWORD), "the broker refused the user name or the password"),
        (login(PASSWORD, "SCRAM-SHA-256"), "the broker does not offer this SASL mechanism"),
        ({}, "expects other TLS or SASL settings"),
        ({"kafka_tls": True}, "expects other TLS or SASL settings"),
    ],
)
def test_a_refused_login_is_explained(impatient, settings, cause):
    with Broker(password=PASSWORD) as broker:
        assert cause_of_failure(broker.address, **settings).endswith(cause)


def test_a_right_certificate_and_password_are_let_in(certificates):
    context = tls(certificates)
    context.verify_mode = ssl.CERT_REQUIRED
    context.load_verify_locations(certificates / "other.pem")
    files = {
        "kafka_ca_file": certificates / "right.pem",
        "kafka_cert_file": certificates / "other.pem",
        "kafka_key_file": certificates / "other.key",
    }
    with Broker(tls=context, password=PASSWORD) as broker:
        cluster = Settings(kafka=broker.address, **files, **login(PASSWORD)).cluster()
        cluster.create_topics()
        with cluster.producer() as producer:
            deliver(producer, [(cluster.dead_letters, None, b"value")])
        assert broker.logs[cluster.dead_letters][0].end == 1


def test_an_encrypted_key_is_refused(certificates):
    files = {
        "kafka_cert_file": certificates / "right.pem",
        "kafka_key_file": certificates / "encrypted.key",
    }
    with pytest.raises(CommandError, match="unencrypted key"):
        Settings(kafka="127.0.0.1:1", **files).cluster()


def test_a_forbidden_topic_is_explained_without_the_record(broker, mocked):
    broker.forbidden.add("Produce")
    with pytest.raises(KafkaFailed) as failure, mocked.cluster.producer() as producer:
        deliver(producer, [(mocked.cluster.events, None, b"Ada Lovelace")])
    assert str(failure.value) == "the broker answered TOPIC_AUTHORIZATION_FAILED"


def test_the_daemon_logs_the_cause_and_counts_it_under_kafka(impatient, tmp_path, capsys):
    with (
        Broker(password=PASSWORD) as broker,
        served(tmp_path, kafka=broker.address, **login(WRONG_PASSWORD)) as http,
    ):
        until(lambda: metric(http, "failures_total", stage="kafka"))
        assert metric(http, "failures_total", stage="storage") == 0
        assert http.get("/readyz").json()["checks"]["kafka"] is False
    logged = capsys.readouterr().err
    line = json.loads(next(line for line in logged.splitlines() if "kafka failed" in line))
    assert line["cause"] == f"{broker.address}: the broker refused the user name or the password"
    assert WRONG_PASSWORD not in logged


@pytest.mark.parametrize("command", [["dead-letters", "list"], ["send", os.devnull]])
@pytest.mark.long
def test_a_command_prints_the_cause(held_port, command):
    address = address_of(held_port)
    done = run(*command, "--kafka", address)
    assert done.returncode == 1
    assert f"{address}: the connection was refused" in done.stderr


@pytest.mark.long
@pytest.mark.skipif(not os.path.exists("/proc/self/task"), reason="needs Linux, to count threads")
def test_a_daemon_rides_out_an_outage(tmp_path):
    tool("noida-db", "run `make broker`")
    outage = ride_out(tmp_path, seconds=45, parts=3)
    assert outage.lost == 0
    # The pools of HTTP and the database vary a little. Each of some seven failed attempts would
    # leave a thread and three descriptors.
    for usage in (outage.during[-1], outage.after):
        assert usage.threads <= outage.before.threads + 3
        assert usage.descriptors <= outage.before.descriptors + 10

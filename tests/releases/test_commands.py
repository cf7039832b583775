"""Every command, flag and setting of a release still works, and gives what it gave."""

import pytest

from tests.releases.comparing import differences
from tests.releases.product import flags_of
from tests.releases.recording import recordings
from tests.support.build import patient
from tests.support.daemons import NORTH, send
from tests.support.office import iso


def recorded_commands():
    for recording in recordings():
        for command in recording.questions("commands"):
            words = [*command["settings"], *command["line"].split()]
            name = f"{recording.name}: {' '.join(words)[:90]}"
            starts_a_daemon = "{url}" in name or "serve" in name.split()
            marks = [pytest.mark.long] if command["long"] or starts_a_daemon else []
            yield pytest.param(recording, command, id=name, marks=marks)


@pytest.mark.parametrize(("release", "command"), list(recorded_commands()))
def test_a_command_gives_what_it_gave(product, release, command, tmp_path, request):
    if command["line"].startswith(("plan", "staffing")):
        request.getfixturevalue("warm_rostering")
    topics = request.getfixturevalue("topics") if "{kafka}" in command["line"] else None
    answer, errors = release.answer(product, command, tmp_path, topics)
    assert differences(command["answer"], answer, command["pins"]) == [], errors


@pytest.mark.long
def test_the_help_lists_every_command_and_flag(product, recording, tmp_path):
    today = flags_of(product, tmp_path)
    for command, flags in recording.facts["flags"].items():
        assert set(flags) <= set(today[command]), command


def test_the_recorded_commands_use_every_flag(recording):
    """Those of `serve` are used below, and by the commands for Kafka."""
    lines = [command["line"] for command in recording.questions("commands")]
    for command, flags in recording.facts["flags"].items():
        used = {word for line in lines if line.startswith(command) for word in line.split()}
        assert used, command
        assert command == "serve" or set(flags) <= used, command


@pytest.mark.parametrize("given_as", ["options", "variables"])
@pytest.mark.long
def test_the_daemon_follows_its_settings(product, recording, tmp_path, given_as):
    recording.unpack(tmp_path)
    settings = {
        "agency": str(tmp_path / "agency.json"),
        "db": f"sqlite:///{tmp_path}/new.db",
        "host": "127.0.0.1",
        "now": iso("01-04 06:00"),
        "time-limit": "30",
        "policy": "batch",
        "retention-days": "40",
        "log-level": "error",
    }
    variables = {
        "HOMEROUND_BATCH_DAYS": "28",
        "HOMEROUND_BATCH_METHOD": "lns",
        "HOMEROUND_LEASE_SECONDS": "30",
    }
    options = []
    for name, value in settings.items():
        if given_as == "options":
            options += [f"--{name}", value]
        else:
            variables[f"HOMEROUND_{name.upper().replace('-', '_')}"] = value
    with product.serve(tmp_path, *options, settings=variables) as daemon:
        assert daemon.http.get(f"{NORTH}/overview").json()["now"].startswith("2027-01-04T06")
        referral = {"id": "e", "type": "admission", "patient": patient("new")}
        assert [r["code"] for r in send(daemon.http, referral)["reasons"]] == ["awaits_batch"]
    assert (tmp_path / "new.db").exists()
    assert '"info"' not in daemon.log.read_text()

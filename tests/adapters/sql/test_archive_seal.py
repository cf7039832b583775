"""An archive shows whether it is whole."""

import json
from contextlib import closing
from hashlib import sha256

import pytest

from adapters.sql.archive import check_archive, read_archive, write_archive
from adapters.sql.database import Database
from adapters.sql.store import SqlStore
from domain.documents.json import BadInput
from homeround.api.history_input import read_history
from tests.adapters.sql.stored_office import StoredOffice
from tests.support.build import agency, caregiver, fixed
from tests.support.daemons import run


@pytest.fixture
def archive(tmp_path):
    with closing(Database(f"{tmp_path}/source.db")) as database:
        office = StoredOffice(database, agency([caregiver("a")], [fixed("p", "a", "09:00")]))
        office.send("cancel_visit", visit="p:care:2027-01-11")
        return "".join(f"{line}\n" for line in write_archive(database, "north")).encode()


def without_line(archive, index):
    lines = archive.splitlines(keepends=True)
    del lines[index]
    return b"".join(lines)


def without_checksum(archive):
    return archive.rpartition(b', "sha256"')[0] + b"}"


def as_format_1(archive):
    return archive.replace(b'"homeround_archive": 3', b'"homeround_archive": 1')


def with_a_changed_byte(archive):
    return archive.replace(b'"09:00"', b'"08:00"', 1)


DAMAGE = {
    "does not match its checksum": [with_a_changed_byte, without_checksum, as_format_1],
    "incomplete: it lacks 1 of its lines": [lambda archive: without_line(archive, 3)],
    r"incomplete: it breaks off at line \d+": [
        lambda archive: without_line(archive, -1),
        lambda archive: archive[:-20],
        lambda archive: archive.splitlines()[0],
    ],
    "line 1: is not part of a Homeround archive": [lambda archive: without_line(archive, 0)],
    "it has gained": [lambda archive: archive + archive],
    "the archive is empty": [lambda archive: b"\n"],
}


@pytest.mark.parametrize("message", DAMAGE)
def test_each_kind_of_damage_has_its_message(archive, message):
    for damage in DAMAGE[message]:
        with pytest.raises(BadInput, match=message):
            check_archive(damage(archive).splitlines())


def test_the_checksum_is_that_of_the_lines_before_it_whatever_their_endings(archive):
    checksum = json.loads(archive.splitlines()[-1])["sha256"]
    assert checksum == sha256(without_line(archive, -1)).hexdigest()
    check_archive(archive.replace(b"\n", b"\r\n").splitlines(keepends=True))


def test_a_changed_archive_loads_nothing_but_the_releases_needs_no_checksum(archive, opened):
    with pytest.raises(BadInput, match="checksum"):
        read_archive(opened, with_a_changed_byte(archive).splitlines())
    assert SqlStore(opened).agencies() == []
    assert read_archive(opened, without_checksum(as_format_1(archive)).splitlines()) == ["north"]


def test_restore_checks_before_it_touches_the_database_and_so_does_a_replay(archive, tmp_path):
    file = tmp_path / "north.jsonl"
    file.write_bytes(with_a_changed_byte(archive))
    result = run("restore", file, "--db", f"{tmp_path}/new.db")
    message = "the archive is damaged: its content does not match its checksum"
    assert (result.returncode, result.stderr) == (2, f"error: {file}: {message}\n")
    assert not (tmp_path / "new.db").exists()
    with pytest.raises(BadInput, match=message):
        read_history(file, file)

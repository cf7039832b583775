"""A real disk that a test can fill."""

import errno
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.services import missing, tool

MEGABYTES = 48
CANNOT_MOUNT = "this user may not mount a tmpfs"


class SmallDisk:
    """A file system of its own at `folder`, which any user may enter."""

    def __init__(self, folder):
        self.folder = folder
        self._filler = folder / "filler"

    def fill(self, leaving=0):
        """Take all the room but `leaving` bytes."""
        with self._filler.open("ab", buffering=0) as filler:
            try:
                while True:
                    filler.write(bytes(2**20))
            except OSError as error:
                if error.errno != errno.ENOSPC:
                    raise
            filler.truncate(self._filler.stat().st_size - leaving)

    def make_room(self):
        self._filler.unlink()

    @contextmanager
    def full(self, leaving=0):
        self.fill(leaving)
        try:
            yield
        finally:
            self.make_room()


@pytest.fixture
def small_disk():
    mount = [tool("mount", "it needs Linux"), "-t", "tmpfs", "-o", f"size={MEGABYTES}m", "tmpfs"]
    with tempfile.TemporaryDirectory(prefix="homeround-disk-") as folder:
        mounting = subprocess.run([*mount, folder], capture_output=True, text=True, check=False)
        if mounting.returncode:
            missing(f"{CANNOT_MOUNT}: {mounting.stderr.strip()}")
        try:
            yield SmallDisk(Path(folder))
        finally:
            subprocess.run([tool("umount", "it needs Linux"), "--lazy", folder], check=True)

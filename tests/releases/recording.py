"""One recording's folder, and the scratch copies and services that asking its questions needs."""

import json
import shutil
import socket
import sqlite3
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from tests.support.daemons import until

FOLDER = Path(__file__).parent


class Recording:
    def __init__(self, folder):
        self.folder = folder
        self.name = folder.name

    @property
    def facts(self):
        """The instant to reopen it at, its tokens' secrets, its routes, flags and metrics."""
        return json.loads((self.folder / "facts.json").read_text())

    def questions(self, kind):
        """Each has the release's `answer`."""
        lines = (self.folder / f"{kind}.jsonl").read_text().splitlines()
        return [json.loads(line) for line in lines]

    def unpack(self, folder):
        """Put the commands' files, the archives and the database here. Gives the database's URL."""
        shutil.copytree(self.folder / "inputs", folder, dirs_exist_ok=True)
        for name in ("backup.jsonl.gz", "north.jsonl"):
            shutil.copy(self.folder / name, folder)
        with closing(sqlite3.connect(folder / "homeround.db")) as connection:
            connection.executescript((self.folder / "database.sql").read_text())
        return f"sqlite:///{folder}/homeround.db"

    def serve(self, product, folder, database):
        return product.serve(folder, "--db", database, "--now", self.facts["now"])

    def answer(self, product, command, folder, topics=None):
        """Run a command in this empty folder, with whichever services it names."""
        self.unpack(folder)
        wanted = json.dumps([command["line"], command["settings"]])
        addresses = {}
        with ExitStack() as stack:
            if "{url}" in wanted:
                served = folder / "served"
                daemon = self.serve(product, served, self.unpack(served))
                addresses["url"] = stack.enter_context(daemon).url
            if "{closed}" in wanted:
                addresses["closed"] = stack.enter_context(_closed_port())
            if "{kafka}" in wanted:
                settings = _with_a_dead_letter(product, folder, topics)
                command = command | {"settings": command["settings"] | settings}
                addresses["kafka"] = topics.settings["kafka"]
            return product.answer_command(command, folder, addresses)


def recordings():
    return [Recording(folder) for folder in sorted(FOLDER.glob("commit_*"))]


@contextmanager
def _closed_port():
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{held.getsockname()[1]}"


def _with_a_dead_letter(product, folder, topics):
    """Have a daemon refuse one record. Gives the settings that name the topics."""
    settings = {
        f"HOMEROUND_{name.upper()}": value
        for name, value in topics.settings.items()
        if name != "kafka"
    }
    options = ("--kafka", topics.settings["kafka"], "--db", f"sqlite:///{folder}/empty.db")
    with product.serve(folder, *options, settings=settings):
        topics.produce([(b"nowhere", b'{"id":"e","agency":"nowhere","type":"retiming_change"}')])
        until(lambda: topics.read(topics.cluster.dead_letters))
    return settings

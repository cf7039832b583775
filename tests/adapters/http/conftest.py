import json
import sys

import pytest


class Log:
    """What a daemon in this process writes to standard error."""

    def __init__(self):
        self.text = ""
        self._seen = 0

    def write(self, text):
        self.text += text

    def new_lines(self, event):
        """Those that have been written since the last call."""
        new = self.text[self._seen :]
        self._seen += len(new)
        return [line for line in map(json.loads, new.splitlines()) if line["event"] == event]


@pytest.fixture
def log(monkeypatch):
    """Not by `capsys`: OR-Tools' logger would close pytest's own stream when a daemon starts."""
    written = Log()
    monkeypatch.setattr(sys.stderr, "write", written.write)
    return written

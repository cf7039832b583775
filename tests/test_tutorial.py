"""The tutorial's own commands, read from the page, print what the page shows."""

import os
import re
import shlex
import shutil
import subprocess
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.support.build import ROOT
from tests.support.daemons import COMMAND, free_port, until

PAGE_PORT = "8080"
STEP = re.compile(r"```sh\n(?P<commands>.*?)```\n\n```text\n(?P<output>.*?)```", re.DOTALL)
"""A block of commands, and the block of output that follows it."""


class Step(NamedTuple):
    commands: str
    output: str


class Terminal:
    """Runs commands as a reader would, with `homeround` on the PATH, and remembers a `cd`."""

    def __init__(self, scratch):
        self.folder = scratch / "checkout"
        shutil.copytree(ROOT / "examples", self.folder / "examples")
        self._scratch = scratch
        launcher = scratch / "homeround"
        launcher.write_text(f'#!/bin/sh\nexec {shlex.join(COMMAND)} "$@"\n')
        launcher.chmod(0o755)
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("HOMEROUND_")}
        self._environment = inherited | {
            "PATH": f"{scratch}{os.pathsep}{os.environ['PATH']}",
            "PYTHONPATH": str(ROOT),
            "COLUMNS": "100",
        }

    def run(self, commands):
        last_folder = self._scratch / "folder"
        script = f"{commands}pwd > {shlex.quote(str(last_folder))}"
        with self._start(script, subprocess.PIPE) as shell:
            output = shell.stdout.read()
        assert shell.returncode == 0, output
        self.folder = Path(last_folder.read_text().strip())
        return output

    def leave_running(self, command, stack):
        """Gives what it has printed by the time that it is ready."""
        log = self._scratch / "daemon.log"
        daemon = stack.enter_context(
            self._start(f"exec {command}", stack.enter_context(log.open("w")))
        )
        stack.callback(daemon.terminate)
        until(lambda: daemon.poll() is not None or re.search("ready at .*\n", log.read_text()), 120)
        return log.read_text()

    def _start(self, script, output):
        return subprocess.Popen(
            ["sh", "-ec", script],
            cwd=self.folder,
            env=self._environment,
            stdout=output,
            stderr=subprocess.STDOUT,
            text=True,
        )


def visible(text):
    """Without the spaces that pad a table's lines, or empty lines at the end."""
    return [line.rstrip() for line in text.rstrip().splitlines()]


@pytest.mark.long
def test_each_step_prints_what_the_page_shows(tmp_path):
    page = (ROOT / "docs/tutorial.md").read_text().replace(PAGE_PORT, str(free_port()))
    steps = [Step(**found.groupdict()) for found in STEP.finditer(page)]
    assert 2 * len(steps) == page.count("\n```\n") > 0
    terminal = Terminal(tmp_path)
    with ExitStack() as stack:
        for step in steps:
            if step.commands.startswith("homeround serve"):
                printed = terminal.leave_running(step.commands, stack)
            else:
                printed = terminal.run(step.commands)
            assert visible(printed) == visible(step.output), step.commands

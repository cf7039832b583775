"""Versions of the code to run side by side: this tree, and any git revision."""

import os
import subprocess
from pathlib import Path
from typing import NamedTuple

from benchmarks.processes import COMMAND


class Tree(NamedTuple):
    folder: Path

    @property
    def environment(self) -> dict[str, str]:
        """Imports come from this folder, whatever is installed, and no setting leaks in."""
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("HOMEROUND_")}
        return inherited | {"PYTHONPATH": str(self.folder), "PYTHONSAFEPATH": "1"}

    def run(self, *arguments: str) -> str:
        return subprocess.check_output([*COMMAND, *arguments], env=self.environment, text=True)


THIS_TREE = Tree(Path(__file__).resolve().parents[1])


def check_out(revision: str, folder: Path) -> Tree:
    """Unpack a revision into a folder, unless that exists, and compile its solver."""
    if not folder.exists():
        archive = subprocess.check_output(["git", "archive", revision], cwd=THIS_TREE.folder)
        folder.mkdir()
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    tree = Tree(folder)
    tree.run("warm-up")
    return tree

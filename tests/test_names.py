"""One word for each thing: a class name is used once in the source."""

import ast
from collections import defaultdict

from tests.support.build import ROOT

PACKAGES = ("homeround", "adapters", "simulation", "daemon", "solvers", "domain")
IN_BOTH_SOLVER_FAMILIES = {"Annealer", "Incumbent"}
"""Each of these is the same idea in admission's search and in rostering's."""


def test_no_two_classes_share_a_name():
    files_by_name = defaultdict(list)
    for package in PACKAGES:
        for path in (ROOT / package).rglob("*.py"):
            for node in ast.parse(path.read_text()).body:
                if isinstance(node, ast.ClassDef):
                    files_by_name[node.name].append(path)
    repeated = {name for name, paths in files_by_name.items() if len(paths) > 1}
    assert repeated == IN_BOTH_SOLVER_FAMILIES

"""Machine code is kept in a folder that is named for its source, and made only when needed."""

import os
import pkgutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

from numba.extending import is_jitted

import solvers
from solvers import kernel_cache

IMPORT_THE_KERNELS = "import solvers.warm_up, solvers.rostering.warm_up"
LOOK_UP_A_DRIVE = """
from domain.travel import Roads, Travel
from solvers.travel import distances, fill_minutes
distances(Roads(Travel(places=("a",), minutes=((0,),)))).minutes_to("a", ["a"])
print(sum(fill_minutes.stats.cache_hits.values()))
"""


def run_python(code, cache):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    root = Path(solvers.__file__).parent.parent
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, cwd=root, env=environment, text=True).strip()


def test_every_file_with_compiled_code_goes_into_the_name_of_the_folder():
    modules = [
        import_module(found.name) for found in pkgutil.walk_packages(solvers.__path__, "solvers.")
    ]
    with_compiled_code = {
        Path(value.py_func.__code__.co_filename)
        for module in modules
        for value in vars(module).values()
        if is_jitted(value)
    }
    assert {"travel.py", "feasibility.py"} <= {path.name for path in with_compiled_code}
    assert with_compiled_code - set(kernel_cache.compiled_files()) == set()


def test_importing_makes_no_folder(tmp_path):
    run_python(IMPORT_THE_KERNELS, tmp_path / "cache")
    assert not (tmp_path / "cache").exists()


def test_a_kernel_is_compiled_once_and_loaded_by_the_next_process(tmp_path):
    assert run_python(LOOK_UP_A_DRIVE, tmp_path) == "0"
    assert list(tmp_path.glob("kernels-*/*/travel.fill_minutes-*.nbc"))
    assert run_python(LOOK_UP_A_DRIVE, tmp_path) == "1"

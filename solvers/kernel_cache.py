"""Where compiled kernels are kept between runs.

Numba notices only changes to a function's own file, and would go on using machine code that holds
an outdated copy of a kernel or a constant from another. So the folder is named for all of them.
"""

import atexit
import hashlib
import os
import shutil
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from domain.caregivers import LIMITS, NEAR_SHIFTS
from domain.wall_time import DAY, WEEK

_PACKAGE = Path(__file__).parent
_TELLTALE = "pricing.price"
"""The kernel whose presence shows that the solvers have been warmed up."""


def compiled_files() -> list[Path]:
    """Every source file that goes into machine code."""
    shared = [_PACKAGE / name for name in ("arrays.py", "compiled.py", "travel.py")]
    return sorted([*shared, *_PACKAGE.glob("**/kernels/**/*.py")])


def _folder_name() -> str:
    source = b"".join(path.read_bytes() for path in compiled_files())
    limits = [(field, limit.weekly) for field, limit in LIMITS.items()]
    from_the_domain = repr((DAY, WEEK, NEAR_SHIFTS, limits)).encode()
    return "kernels-" + hashlib.sha256(source + from_the_domain).hexdigest()[:16]


# Read on import, so that it stands for the source that is running.
_FOLDER_NAME = _folder_name()


@cache
def cache_folder() -> Path | None:
    """The folder for machine code, made on the first call. None where none can be written."""
    personal = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    roots = (os.environ.get("NUMBA_CACHE_DIR"), _PACKAGE / "__pycache__", f"{personal}/homeround")
    folders = [Path(root, _FOLDER_NAME) for root in roots if root]
    usable = next(filter(_make_writable, folders), None)
    if usable and _holds(usable, _TELLTALE):
        return usable
    # An install that was warmed up and then made read-only lends its machine code.
    lender = next((folder for folder in folders if _holds(folder, _TELLTALE)), None)
    if lender and not _make_writable(lender):
        with suppress(OSError):
            usable = usable or _temporary_folder()
            _copy_machine_code(lender, usable)
    return usable


def is_cold(name: str = _TELLTALE) -> bool:
    """Whether the kernel of this name, given as `module.function`, will have to be compiled."""
    folder = cache_folder()
    return folder is None or not _holds(folder, name)


def _make_writable(folder: Path) -> bool:
    """Make the folder if it is missing, and say whether it can be written to."""
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return os.access(folder, os.W_OK)


def _holds(folder: Path, name: str) -> bool:
    return os.access(folder, os.R_OK) and any(folder.glob(f"*/{name}-*.nbc"))


def _temporary_folder() -> Path:
    folder = Path(tempfile.mkdtemp(prefix="homeround-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def _copy_machine_code(source: Path, target: Path) -> None:
    """Each file appears whole or not at all, since another process may be reading."""
    for file in sorted(source.glob("*/*.nb[ci]")):
        folder = target / file.parent.name
        folder.mkdir(exist_ok=True)
        partial = shutil.copyfile(file, folder / f"{os.getpid()}.copy")
        partial.replace(folder / file.name)

"""Where compiled kernels are kept between runs."""

import atexit
import hashlib
import os
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path


def _cache_folder() -> Path | None:
    """A writable folder named for the kernels' source.

    Numba notices only changes to a function's own file, and would go on using machine code that
    holds an outdated copy of a kernel from another.
    """
    here = Path(__file__).parent
    source = b"".join(
        path.read_bytes()
        for path in sorted(
            [here / "arrays.py", here / "compiled.py", *here.glob("**/kernels/*.py")]
        )
    )
    name = "kernels-" + hashlib.sha256(source).hexdigest()[:16]
    personal = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    roots = (os.environ.get("NUMBA_CACHE_DIR"), here / "__pycache__", f"{personal}/homeround")
    folders = [Path(root, name) for root in roots if root]
    usable = next(filter(_writable, folders), None)
    # An install that was warmed up and then made read-only lends its machine code.
    lender = next((folder for folder in folders if _is_warm(folder)), None)
    if lender and not (usable and _is_warm(usable)) and not _writable(lender):
        with suppress(OSError):
            if usable is None:
                usable = Path(tempfile.mkdtemp(prefix="homeround-"))
                atexit.register(shutil.rmtree, usable, ignore_errors=True)
            for file in sorted(lender.glob("*/*.nb[ci]")):
                (usable / file.parent.name).mkdir(exist_ok=True)
                copy = usable / file.parent.name / f"{os.getpid()}.copy"
                shutil.copyfile(file, copy).replace(copy.with_name(file.name))
    return usable


def _writable(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return os.access(folder, os.W_OK)


def _is_warm(folder: Path, name: str = "pricing.price") -> bool:
    return os.access(folder, os.R_OK) and any(folder.glob(f"*/{name}-*.nbc"))


CACHE = _cache_folder()


def is_cold(name: str = "pricing.price") -> bool:
    """True where this kernel will have to be compiled."""
    return CACHE is None or not _is_warm(CACHE, name)

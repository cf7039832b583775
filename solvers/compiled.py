"""How kernels are compiled and cached."""

import atexit
import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def _cache_folder() -> Path | None:
    """A writable folder named for the kernels' source.

    Numba notices only changes to a function's own file, and would go on using machine code that
    holds an outdated copy of a kernel from another.
    """
    here = Path(__file__).parent
    source = b"".join(
        path.read_bytes() for path in sorted([Path(__file__), *here.glob("**/kernels/*.py")])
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
if CACHE:
    numba.config.CACHE_DIR = str(CACHE)


def is_cold(name: str = "pricing.price") -> bool:
    """True where this kernel will have to be compiled."""
    return CACHE is None or not _is_warm(CACHE, name)


def kernel(function: F) -> F:
    """Compile a function that allocates nothing.

    Reference counting is off: it costs more than the work itself where every call passes a
    dozen arrays.
    """
    return _compile(function, cache=bool(CACHE), nogil=True)


def helper(function: F) -> F:
    """A kernel that only other kernels call. Without a Python entry point it compiles faster."""
    return _compile(function, no_cpython_wrapper=True)


def inlined(function: F) -> F:
    """A helper for an inner loop, where copying its tuples of arrays would outweigh its work."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True)


def _compile(function: F, **options: bool) -> F:
    dispatcher = numba.njit(_nrt=False, no_cfunc_wrapper=True, error_model="numpy", **options)(
        function
    )
    if numba.config.DISABLE_JIT:
        return function
    specialise, types = dispatcher.get_call_template, numba.types

    def one_version(args: tuple[Any, ...], keywords: Any) -> Any:
        """Left alone, Numba compiles a callee anew for every constant and integer width."""
        wide = [types.int64 if isinstance(a, types.Integer) else types.unliteral(a) for a in args]
        return specialise(tuple(wide), keywords)

    dispatcher.get_call_template = one_version
    return cast(F, dispatcher)

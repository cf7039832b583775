"""How kernels are compiled and cached."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from solvers.kernel_cache import CACHE

F = TypeVar("F", bound=Callable[..., Any])


if CACHE:
    numba.config.CACHE_DIR = str(CACHE)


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

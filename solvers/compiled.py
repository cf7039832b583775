"""The decorators that compile a function to machine code, with Numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from solvers.kernel_cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It may allocate nothing, and it releases the GIL.

    Its machine code is kept between runs.
    """
    dispatcher = _compile(function, nogil=True)
    _cache_from_first_use(dispatcher)
    return dispatcher


def helper(function: Function) -> Function:
    """A kernel that only other kernels call. Without a Python entry point it compiles faster."""
    return _compile(function, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """A helper for an inner loop, where copying its tuples of arrays would outweigh its work."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True)


def _compile(function: Function, **options: bool) -> Function:
    # Reference counting is off: where every call passes a dozen arrays, it outweighs the work.
    jit = numba.njit(_nrt=False, no_cfunc_wrapper=True, error_model="numpy", **options)
    dispatcher = jit(function)
    _compile_one_version(dispatcher)
    return cast(Function, dispatcher)


def _compile_one_version(dispatcher: Any) -> None:
    """Left alone, Numba compiles a callee anew for every constant and every width of integer."""
    specialise = dispatcher.get_call_template
    types = numba.types

    def widened(args: tuple[Any, ...], keywords: Any) -> Any:
        wide = (
            types.int64 if isinstance(arg, types.Integer) else types.unliteral(arg) for arg in args
        )
        return specialise(tuple(wide), keywords)

    dispatcher.get_call_template = widened


def _cache_from_first_use(dispatcher: Any) -> None:
    """Numba's own `cache=True` makes its folders on import, even where nothing is ever solved."""
    compile_for = dispatcher.compile

    def compile_or_load(signature: Any) -> Any:
        if not dispatcher.overloads and (folder := cache_folder()):
            numba.config.CACHE_DIR = str(folder)
            dispatcher.enable_caching()
        return compile_for(signature)

    dispatcher.compile = compile_or_load

"""The decorators that compile a function to machine code, with Numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding, ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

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
    return _compile(function, no_cpython_wrapper=True, pipeline_class=_HelperCompiler)


def inlined(function: Function) -> Function:
    """A helper for an inner loop, where copying its tuples of arrays would outweigh its work."""
    return _compile(
        function, no_cpython_wrapper=True, pipeline_class=_HelperCompiler, forceinline=True
    )


class _HelperLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Code that is only ever linked into a kernel, which optimises it and makes machine code of it.

    Left alone, Numba does both for every helper too, each time with all that the helper calls.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        # Numba goes on to fill in a pointer to the function's environment, so that has to exist.
        names = [own.name for own in self._final_module.global_variables if "NumbaEnv" in own.name]
        pointers = self.create_ir_module(self.name)
        for name in names:
            pointer = ir.GlobalVariable(pointers, ir.IntType(64), name)
            pointer.linkage = "common"
            pointer.initializer = ir.Constant(ir.IntType(64), 0)
        self.codegen._add_module(binding.parse_assembly(str(pointers)))
        self._finalize_specific()
        self._finalized = True


class _HelperCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _HelperLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


def _compile(function: Function, **options: object) -> Function:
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

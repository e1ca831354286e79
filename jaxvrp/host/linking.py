"""Routines that are compiled as parts of the kernels that call them.

Numba optimises every function together with all its callees, and makes machine code of it. A
routine five calls deep would go through that five times. These go through it once, in the kernel.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from numba import types
from numba.core import codegen, compiler, registry
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

RESULT_TYPES = {None: types.none, bool: types.boolean, int: types.int64, float: types.float64}


class _Part(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """The kernel does."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


def link_on_call(function: Callable[..., Any], forceinline: bool, family: str = "") -> None:
    """Let kernels call this function, with positional arguments.

    `family` names a field of the first argument, a borrowed named tuple. Where that field is None
    the function is not compiled, and a call returns the zero of its annotated type.
    """

    def is_left_out(arguments: tuple[Any, ...]) -> bool:
        return bool(family) and arguments[0].field_type(family) == types.none

    @cache
    def compiled(arguments: tuple[Any, ...]) -> Any:
        flags: Any = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.nrt, flags.error_model, flags.forceinline = False, "numpy", forceinline
        cpu = registry.cpu_target
        part = _Part(cpu.target_context.codegen(), function.__name__)
        contexts = cpu.typing_context, cpu.target_context
        return compiler.compile_extra(*contexts, function, arguments, None, flags, {}, part)

    class Typing(AbstractTemplate):
        key = function

        def generic(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            arguments = tuple(map(types.unliteral, arguments))
            if is_left_out(arguments):
                return RESULT_TYPES[function.__annotations__["return"]](*arguments)
            return compiled(arguments).signature

    infer_global(function, types.Function(Typing))

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if is_left_out(signature.args):
            return context.get_constant_null(signature.return_type)
        result = compiled(signature.args)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, arguments)

"""Routines that are compiled as parts of the kernels that call them.

Numba optimises every function together with all its callees, and makes machine code of it. A
routine five calls deep would go through that five times. These go through it once, in the kernel.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from llvmlite import binding
from numba import types
from numba.core import codegen, compiler, registry, typed_passes, untyped_passes
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

RESULT_TYPES = {None: types.none, bool: types.boolean, int: types.int64, float: types.float64}


class _Part(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """The kernel does."""

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def _optimize_functions(self, module: Any) -> None:
        """Turn variables into registers, so that less code is linked. The kernel does the rest."""
        module.data_layout = self._codegen._data_layout
        builder = self._codegen._pass_builder()
        passes = binding.create_new_function_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        for function in module.functions:
            if not function.is_declaration:
                passes.run(function, builder)


class _LeanCompiler(compiler.CompilerBase):
    """Numba's usual passes, less those for closures, `with` blocks and array expressions."""

    UNUSED = (
        untyped_passes.WithLifting,
        untyped_passes.InlineClosureLikes,
        untyped_passes.RewriteDynamicRaises,
        untyped_passes.MakeFunctionToJitFunction,
        untyped_passes.InlineInlinables,
        untyped_passes.DeadBranchPrune,
        untyped_passes.FindLiterallyCalls,
        untyped_passes.LiteralUnroll,
        untyped_passes.LiteralPropagationSubPipelinePass,
        typed_passes.InlineOverloads,
        typed_passes.NopythonRewrites,
    )

    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [entry for entry in pipeline.passes if entry[0] not in self.UNUSED]
        pipeline.finalize()
        return [pipeline]


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Pause the collector, which would scan the compiler's many live objects again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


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
        with _without_garbage_collection():
            return compiler.compile_extra(
                *contexts, function, arguments, None, flags, {}, part, _LeanCompiler
            )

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

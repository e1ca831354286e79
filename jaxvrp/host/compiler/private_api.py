"""The fast way to compile, and the only module that uses private names of Numba.

A kernel is a compiled function that Python calls, and a routine is one that only compiled code
calls. The fallback `public_api` has the same functions. This module is faster in three ways:

- Kernels run without reference counting.
- A routine is optimised only once, as part of the kernel that calls it. Numba would optimise every
  function together with all its callees, so a routine five calls deep would be optimised five
  times.
- A cached kernel loads without importing the rest of Numba's compiler.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from llvmlite import binding
from numba import types
from numba.core import codegen, compiler, registry, typed_passes, untyped_passes
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global
from numba.extending import infer_getattr, lower_builtin, lower_getattr_generic

from jaxvrp.host.compiler.field_pointers import FieldPointer

NAME = "private"  # this goes into the name of the cache's folder
# Kernels have no reference counting, no check for division by zero, and no entry point for C.
KERNEL_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

# Numba's type for each return annotation that a routine may have if it can be left out.
RETURN_TYPES = {None: types.none, bool: types.boolean, int: types.int64, float: types.float64}
# These passes serve closures, `with` blocks, literals and array expressions. Routines have none.
UNUSED_PASSES = (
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


def guard_cache(dispatcher: Any) -> Any:
    """Return the kernel, changed to load quickly and to compile again if its cache is damaged.

    Loading is normally slow because Numba first imports SciPy and its whole compiler, which a
    cached kernel does not need. Damage arises when a crash or a full disk cuts a file short.
    """
    if not hasattr(dispatcher, "_cache"):  # as when Numba's JIT is switched off
        return dispatcher
    disk_cache = dispatcher._cache
    # `_load_overload` skips the step in which `load_overload` imports the compiler.
    load_directly = getattr(disk_cache, "_load_overload", disk_cache.load_overload)

    def load_or_discard(signature: Any, context: Any) -> Any:
        try:
            return load_directly(signature, context)
        except Exception:  # unpickling raises errors of every type
            disk_cache.flush()  # this empties the kernel's cache
            return None  # Numba takes this for a cache miss

    disk_cache.load_overload = load_or_discard
    return dispatcher


def declare_routine(
    function: Callable[..., Any],
    always_inline: bool,
    is_left_out: Callable[[tuple[Any, ...]], bool],
) -> None:
    """Let kernels call a function.

    If `is_left_out` holds for the types of the arguments, the function is not compiled, and the
    call returns the zero of its annotated return type.
    """

    @cache
    def compile_for(argument_types: tuple[Any, ...]) -> Any:
        return _compile_routine(function, argument_types, always_inline)

    def find_signature(argument_types: tuple[Any, ...]) -> Any:
        # Without this, each constant argument would cause a compilation of its own.
        argument_types = tuple(map(types.unliteral, argument_types))
        if is_left_out(argument_types):
            return_type = RETURN_TYPES[function.__annotations__["return"]]
            return return_type(*argument_types)  # calling a Numba type makes a signature
        return compile_for(argument_types).signature

    _register_typing(function, find_signature)

    @lower_builtin(function, types.VarArg(types.Any))
    def emit_call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if is_left_out(signature.args):
            return context.get_constant_null(signature.return_type)
        compiled = compile_for(signature.args)
        context.add_linking_libs([compiled.library])
        return context.call_internal(builder, compiled.fndesc, signature, arguments)


def declare_signature(function: Callable[..., Any], typer: Callable[..., Any]) -> None:
    """Extend an operator or a built-in function to further types.

    `typer` takes the type of each argument. It returns a signature, or None if it does not apply.
    """
    argument_count = typer.__code__.co_argcount

    def find_signature(argument_types: tuple[Any, ...]) -> Any:
        return typer(*argument_types) if len(argument_types) == argument_count else None

    _register_typing(function, find_signature)


def declare_fields(typing_context: Any, pointer_type: FieldPointer) -> None:
    """Do nothing. Only `public_api` needs this step, as here `_FieldTyping` covers all fields."""


@infer_getattr
class _FieldTyping(AttributeTemplate):
    """Tells Numba the types of the attributes of a `FieldPointer`."""

    key = FieldPointer

    def generic_resolve(self, pointer_type: FieldPointer, name: str) -> Any:  # type: ignore[override]
        return pointer_type.field_type(name) if name in pointer_type.field_names else None


@lower_getattr_generic(FieldPointer)
def _load_field(
    context: Any, builder: Any, pointer_type: FieldPointer, pointer: Any, name: str
) -> Any:
    return pointer_type.load_field(context, builder, pointer, name)


def _register_typing(
    function: Callable[..., Any], find_signature: Callable[[tuple[Any, ...]], Any]
) -> None:
    """Make Numba ask `find_signature` for the signature of each call of a function."""

    class CallTyping(AbstractTemplate):
        key = function

        def generic(self, argument_types: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            return find_signature(argument_types)

    infer_global(function, types.Function(CallTyping))


class _RoutineLibrary(codegen.JITCodeLibrary):
    """The LLVM code of a routine. The kernel that links it optimises it and makes machine code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def _optimize_functions(self, module: Any) -> None:
        """Turn variables into registers, so that the kernel has less code to link."""
        module.data_layout = self._codegen._data_layout
        pass_builder = self._codegen._pass_builder()
        passes = binding.create_new_function_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        for function in module.functions:
            if not function.is_declaration:
                passes.run(function, pass_builder)


class _RoutineCompiler(compiler.CompilerBase):
    """Numba's usual compiler, without the UNUSED_PASSES."""

    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (pass_class, description)
            for pass_class, description in pipeline.passes
            if pass_class not in UNUSED_PASSES
        ]
        pipeline.finalize()
        return [pipeline]


def _compile_routine(
    function: Callable[..., Any], argument_types: tuple[Any, ...], always_inline: bool
) -> Any:
    """Compile a function to LLVM code that is not yet optimised, and return Numba's result."""
    flags: Any = compiler.Flags()
    flags.no_compile = True
    flags.no_cpython_wrapper = True
    flags.no_cfunc_wrapper = True
    flags.nrt = False
    flags.error_model = "numpy"
    flags.forceinline = always_inline
    cpu = registry.cpu_target
    with _garbage_collection_paused():
        return compiler.compile_extra(
            cpu.typing_context,
            cpu.target_context,
            function,
            argument_types,
            return_type=None,
            flags=flags,
            locals={},
            library=_RoutineLibrary(cpu.target_context.codegen(), function.__name__),
            pipeline_class=_RoutineCompiler,
        )


@contextmanager
def _garbage_collection_paused() -> Iterator[None]:
    """Pause the collector, which would scan the compiler's many live objects again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()

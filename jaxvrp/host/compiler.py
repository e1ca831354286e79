"""How host code is compiled.

None uses Numba's reference counting, which would cost an atomic operation for every array of
every named tuple at every call. So kernels allocate nothing: they are handed a workspace, and
a routine that lists something fills a buffer and returns the count.
"""

import hashlib
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from jaxvrp.errors import InputError
from jaxvrp.files import cache_folder
from jaxvrp.host.linking import link_on_call

Function = TypeVar("Function", bound=Callable[..., Any])
COMPILED_IN = re.compile(
    r"^from jaxvrp\.(host\.[\w.]+|problem\.scales|problem\.model\.(?:arrays|handover)) import",
    re.MULTILINE,
)
OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

# Numba tests every signed index for being negative, so node numbers are kept unsigned.
unsigned: Callable[[Any], int] = np.uint32  # type: ignore[assignment]
# A routine is compiled anew for each type of integer that it is passed.
signed: Callable[[Any], int] = np.int64  # type: ignore[assignment]


def kernel(function: Function) -> Function:
    """An entry point for Python, cached on disk if there is anywhere to write."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        raise InputError(
            "NUMBA_DISABLE_JIT is set, but jaxvrp's kernels work only when compiled; unset it"
        )
    module = function.__module__.removeprefix("jaxvrp.host.")
    folder = cache_folder(f"numba/{module}-{_digest(f'host.{module}')}")
    config: Any = numba.config
    before, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        compiled: Any = numba.njit(function, nogil=True, cache=bool(folder), **OPTIONS)
    finally:
        config.CACHE_DIR = before
    if hasattr(compiled, "_cache"):
        _load_directly(compiled._cache)
    return cast(Function, compiled)


def _load_directly(cache: Any) -> None:
    """Numba would first import all that it can compile, and SciPy, which a kernel never needs.

    A crash or a full disk can leave a file cut short. The kernel is then compiled again.
    """
    load = getattr(cache, "_load_overload", cache.load_overload)

    def load_or_forget(signature: Any, context: Any) -> Any:
        try:
            return load(signature, context)
        except Exception:  # unpickling raises errors of every kind
            cache.flush()
            return None

    cache.load_overload = load_or_forget


def routine(function: Function) -> Function:
    """A function that kernels call."""
    link_on_call(function, forceinline=False)
    return function


def inline(function: Function) -> Function:
    """A routine so small or so hot that passing it its arguments would show."""
    link_on_call(function, forceinline=True)
    return function


@contextmanager
def watching(busy: Callable[[bool], None], compiling: Callable[[], None]) -> Iterator[None]:
    """Report when Numba starts and stops loading or compiling, and when it misses its cache."""

    class Listener(event.Listener):
        def on_start(self, happening: event.Event) -> None:
            compiling() if happening.kind == "numba:compile" else busy(True)

        def on_end(self, happening: event.Event) -> None:
            if happening.kind != "numba:compile":
                busy(False)

    with (
        event.install_listener("numba:compiler_lock", Listener()),
        event.install_listener("numba:compile", Listener()),
    ):
        yield


@cache
def _digest(module: str) -> str:
    """Of a module and all that is compiled into it: Numba's cache overlooks edits to callees."""
    path = Path(__file__).parent.parent / f"{module.replace('.', '/')}.py"
    source = path.read_text(encoding="utf-8") if path.exists() else ""
    imported = COMPILED_IN.findall(source)
    parts = [sys.version, numba.__version__, source, *map(_digest, imported)]
    return hashlib.sha256("".join(parts).encode()).hexdigest()[:16]

"""How host code is compiled.

None uses Numba's reference counting, which would cost an atomic operation for every array of
every named tuple at every call. So kernels allocate nothing: they are handed a workspace, and
a routine that lists something fills a buffer and returns the count.
"""

import hashlib
import re
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, wraps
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
_CHOOSING_VARIANT = threading.Lock()  # `kernel` changes Numba's global cache folder for a moment

# Numba tests every signed index for being negative, so node numbers are kept unsigned.
unsigned: Callable[[Any], int] = np.uint32  # type: ignore[assignment]
# A routine is compiled anew for each type of integer that it is passed.
signed: Callable[[Any], int] = np.int64  # type: ignore[assignment]


def kernel(function: Function, variant: str = "") -> Function:
    """Compile an entry point for Python, and cache it on disk if there is anywhere to write."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        raise InputError(
            "NUMBA_DISABLE_JIT is set, but jaxvrp's kernels work only when compiled; unset it"
        )
    folder = cache_folder(f"{_folder_name(function)}{variant}")
    config: Any = numba.config
    before, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        compiled: Any = numba.njit(function, nogil=True, cache=bool(folder), **OPTIONS)
    finally:
        config.CACHE_DIR = before
    if hasattr(compiled, "_cache"):
        _load_directly(compiled._cache)
    return cast(Function, compiled)


def specialised_kernel(function: Function) -> Function:
    """Compile an entry point without the rule families that its instance lacks.

    The first argument is a named tuple, whose fields are None for those families. If a variant
    with more families has been compiled before, it is used with those fields False. It gives the
    same results, and saves the wait.

    Each variant has a cache folder of its own, because Numba can mix up the variants in one folder
    when two processes save at the same moment.
    """
    variants: dict[frozenset[int], Function] = {}  # by the numbers of the fields left out

    @cache
    def left_out_of(absent: frozenset[int]) -> frozenset[int]:
        usable = [known for known in (*variants, *_cached_variants(function)) if known <= absent]
        left_out = max(usable, key=len, default=absent)
        if left_out not in variants:
            name = "-".join(["without", *map(str, sorted(left_out))])
            variants[left_out] = kernel(function, f"/{name}")
        return left_out

    @wraps(function)
    def call(first: Any, *arguments: Any) -> Any:
        absent = frozenset(field for field, value in enumerate(first) if value is None)
        with _CHOOSING_VARIANT:
            left_out = left_out_of(absent)
        kept = {first._fields[field]: False for field in absent - left_out}
        return variants[left_out](first._replace(**kept) if kept else first, *arguments)

    return cast(Function, call)


def _folder_name(function: Callable[..., Any]) -> str:
    module = function.__module__.removeprefix("jaxvrp.host.")
    return f"numba/{module}-{_digest(f'host.{module}')}"


def _cached_variants(function: Callable[..., Any]) -> list[frozenset[int]]:
    """Return what is left out of each variant of a specialised kernel that is in the cache."""
    folder = cache_folder(_folder_name(function))
    indices = Path(folder).glob(f"without*/*/*.{function.__name__}-*.nbi") if folder else ()
    return [frozenset(map(int, index.parent.parent.name.split("-")[1:])) for index in indices]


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


def only_with(family: str) -> Callable[[Function], Function]:
    """Declare a routine that is compiled only into kernels whose instance has this rule family."""

    def declare(function: Function) -> Function:
        link_on_call(function, forceinline=False, family=family)
        return function

    return declare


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
    # From a package, any of its modules may have been imported.
    imported += [f"{module}.{child.stem}" for child in sorted(path.with_suffix("").glob("*.py"))]
    parts = [sys.version, numba.__version__, source, *map(_digest, imported)]
    return hashlib.sha256("".join(parts).encode()).hexdigest()[:16]

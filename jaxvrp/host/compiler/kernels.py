"""Kernels: compiled entry points that Python calls, cached on disk.

A *rule family* is an optional feature of an instance, such as reloads. A kernel may be compiled in
several *variants*, each of which leaves out the code for some families.
"""

import threading
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeAlias, TypeVar, cast

import numba

from jaxvrp.errors import InputError
from jaxvrp.files import cache_folder
from jaxvrp.host.compiler.api_choice import numba_api
from jaxvrp.host.compiler.digests import source_digest

Function = TypeVar("Function", bound=Callable[..., Any])
# A set of rule families, each as the index of its flag in a kernel's first argument.
Families: TypeAlias = frozenset[int]

# Any thread of a search may declare a variant. Only one may do so at a time, because `kernel`
# briefly changes Numba's global cache folder.
_VARIANT_LOCK = threading.Lock()
_config: Any = numba.config  # typed as Any, since Numba sets its attributes at run time


def kernel(function: Function, variant: str = "") -> Function:
    """Declare an entry point that is compiled at its first call, and runs without the GIL.

    It is cached on disk if there is anywhere to write. `variant` names a subfolder of its cache.
    """
    if _config.DISABLE_JIT:
        raise InputError(
            "NUMBA_DISABLE_JIT is set, but jaxvrp's kernels work only when compiled; unset it"
        )
    # Numba reads its global cache folder when a function is declared, so it is set just for that.
    folder = cache_folder(f"{_cache_folder_name(function)}/{variant}")
    usual_folder = _config.CACHE_DIR
    _config.CACHE_DIR = str(folder)
    try:
        dispatcher = numba.njit(
            function, nogil=True, cache=folder is not None, **numba_api.KERNEL_OPTIONS
        )
    finally:
        _config.CACHE_DIR = usual_folder
    return cast(Function, numba_api.guard_cache(dispatcher))


def specialised_kernel(function: Function) -> Function:
    """Declare a kernel that is compiled without the rule families that its instance lacks.

    The kernel's first argument is a named tuple with a flag for each family. None means that the
    family is absent, and leaves its code out. False keeps the code, but skips it at run time.

    If a variant with more families has been compiled before, it is called with the flags of the
    extra families set to False. It gives the same results, and saves a compilation.

    Each variant has a cache folder of its own, because Numba can mix up the variants in one folder
    when two processes save at the same moment.
    """
    kernel_by_left_out: dict[Families, Function] = {}  # each variant, by the families it leaves out

    @cache
    def choose_variant(absent: Families) -> Families:
        """Pick the variant for an instance, declare it if need be, and return what it leaves out.

        It is the leanest existing variant that has all the instance's families. If there is none,
        a new variant leaves out just the `absent` families.
        """
        existing = [*kernel_by_left_out, *_cached_variants(function)]
        usable = [left_out for left_out in existing if left_out <= absent]
        left_out = max(usable, key=len, default=absent)
        if left_out not in kernel_by_left_out:
            variant_name = "-".join(["without", *map(str, sorted(left_out))])
            kernel_by_left_out[left_out] = kernel(function, variant_name)
        return left_out

    @wraps(function)
    def call_variant(instance: Any, *arguments: Any) -> Any:
        absent = frozenset(field for field, value in enumerate(instance) if value is None)
        with _VARIANT_LOCK:
            left_out = choose_variant(absent)
        unused_families = {instance._fields[field]: False for field in absent - left_out}
        if unused_families:
            instance = instance._replace(**unused_families)
        return kernel_by_left_out[left_out](instance, *arguments)

    return cast(Function, call_variant)


def _cache_folder_name(function: Callable[..., Any]) -> str:
    """Return a name that changes with the kernel's source, and with the way it is compiled."""
    module = function.__module__.removeprefix("jaxvrp.host.")
    name = f"numba/{module}-{source_digest(f'host.{module}')}-{numba_api.NAME}"
    return f"{name}-checked" if _config.BOUNDSCHECK else name


def _cached_variants(function: Callable[..., Any]) -> list[Families]:
    """Return, for each cached variant of a specialised kernel, the families that it leaves out."""
    folder = cache_folder(_cache_folder_name(function))
    if folder is None:
        return []
    variants = []
    # Numba writes an index file, which ends in .nbi, in a subfolder of each variant's folder.
    for index_file in folder.glob(f"without*/*/*.{function.__name__}-*.nbi"):
        variant_name = index_file.parent.parent.name  # such as "without-3-7"
        _, *left_out = variant_name.split("-")
        variants.append(frozenset(map(int, left_out)))
    return variants

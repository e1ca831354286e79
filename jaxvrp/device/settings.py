"""Process-wide JAX settings, for processes that jaxvrp starts: the CLI and the workers."""

import glob
import os
import sys
from functools import cache
from pathlib import Path
from typing import Any

import jax

from jaxvrp.files import cache_folder


def tune_process(threads: int | None = None) -> None:
    """Configure JAX for the solver, and leave alone whatever the user has set.

    This turns off GPU preallocation and asynchronous CPU dispatch, sizes XLA's CPU thread pool,
    and turns on the compilation cache. Call it before JAX first computes anything.
    """
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    if threads is not None and threads > 0:
        os.environ.setdefault("PJRT_NPROC", str(threads))  # the size of XLA's CPU thread pool
    if "JAX_CPU_ENABLE_ASYNC_DISPATCH" not in os.environ:
        # Every result is awaited at once, so handing a call to another thread only adds delay.
        jax.config.update("jax_cpu_enable_async_dispatch", False)
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        _enable_compilation_cache()


def _enable_compilation_cache() -> None:
    folder = cache_folder("jax")
    if not folder:
        return
    jax.config.update("jax_compilation_cache_dir", str(folder))
    # By default JAX caches only what took a second to compile, and most kernels take less.
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    _delete_damaged_entries_on_load(folder)


@cache
def _delete_damaged_entries_on_load(folder: Path) -> None:
    """Patch JAX's cache so that it deletes an entry that fails to load.

    JAX warns of a damaged entry, but never replaces it. Once the entry is gone, JAX writes it anew.
    """
    # This module and its function are private to JAX, so a release may lack them.
    cache_module: Any = sys.modules.get("jax._src.compilation_cache")
    load = getattr(cache_module, "get_executable_and_time", None)
    if load is None:
        return

    def load_or_delete(key: str, *arguments: Any, **options: Any) -> Any:
        try:
            return load(key, *arguments, **options)
        except Exception:
            for entry in folder.glob(f"{glob.escape(key)}*"):
                entry.unlink(missing_ok=True)
            return None, None  # JAX's answer for a cache miss: no executable, no compile time

    cache_module.get_executable_and_time = load_or_delete

"""Process-wide JAX settings, for processes that are ours: the CLI and the workers of a study."""

import glob
import os
import sys
from functools import cache
from pathlib import Path
from typing import Any

import jax

from jaxvrp.files import cache_folder


def tune_process(threads: int | None = None) -> None:
    """Call before JAX first computes. Whatever the user has set is left alone."""
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    if threads is not None and threads > 0:
        os.environ.setdefault("PJRT_NPROC", str(threads))  # the size of XLA's own CPU pool
    if "JAX_CPU_ENABLE_ASYNC_DISPATCH" not in os.environ:
        # Every result is awaited at once, so handing a call to another thread only adds delay.
        jax.config.update("jax_cpu_enable_async_dispatch", False)
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ and (folder := cache_folder("jax")):
        jax.config.update("jax_compilation_cache_dir", str(folder))
        # Most kernels compile in under the second that JAX thinks worth keeping.
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
        _heal_on_load(folder)


@cache
def _heal_on_load(folder: Path) -> None:
    """JAX warns of a damaged entry, but never replaces it. Once it is gone, JAX writes it anew."""
    store: Any = sys.modules.get("jax._src.compilation_cache")
    if (load := getattr(store, "get_executable_and_time", None)) is None:
        return

    def load_or_forget(key: str, *arguments: Any, **options: Any) -> Any:
        try:
            return load(key, *arguments, **options)
        except Exception:
            for entry in folder.glob(f"{glob.escape(key)}*"):
                entry.unlink(missing_ok=True)
            return None, None

    store.get_executable_and_time = load_or_forget

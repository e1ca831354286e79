"""The choice between `private_api` and `public_api`, which is made once, on import.

`private_api` is faster, but relies on private names of Numba. Those are known to work in the
KNOWN_VERSIONS of Numba. Any other version must pass `self_test`, whose verdict is cached. Setting
JAXVRP_NUMBA_API to "public" or "private" overrides the choice.
"""

import os
import subprocess
import tempfile
import warnings
from contextlib import suppress
from types import ModuleType

import numba

from jaxvrp.errors import InputError
from jaxvrp.files import cache_folder
from jaxvrp.host.compiler import public_api
from jaxvrp.host.compiler.child_process import start_python
from jaxvrp.host.compiler.digests import source_digest

API_VARIABLE = "JAXVRP_NUMBA_API"
KNOWN_VERSIONS = ("0.62", "0.63", "0.64", "0.65", "0.66", "0.67", "0.68")
SELF_TEST_TIMEOUT = 120  # seconds for each process that the self-test starts


def _choose_api() -> ModuleType:
    """Return the module through which kernels are compiled.

    Warn if that is the slower `public_api`, unless the user asked for it.
    """
    requested = os.environ.get(API_VARIABLE, "")
    if requested == "public":
        return public_api
    if requested == "private":
        return _import_private_api()
    if requested:
        raise InputError(
            f"{API_VARIABLE} is {requested!r}; set it to public or private, or unset it"
        )

    minor_version = ".".join(numba.__version__.split(".")[:2])  # "0.62" for "0.62.1"
    newest_known_version = KNOWN_VERSIONS[-1]
    if minor_version in KNOWN_VERSIONS or _passes_self_test():
        with suppress(ImportError, AttributeError):
            return _import_private_api()
    warnings.warn(
        f"jaxvrp cannot use its fast way of compiling with Numba {numba.__version__}, so it will "
        f"compile and search more slowly. Install Numba {newest_known_version} or a newer jaxvrp, "
        f"or set {API_VARIABLE}=public to hide this warning.",
        RuntimeWarning,
        stacklevel=1,
    )
    return public_api


def _import_private_api() -> ModuleType:
    from jaxvrp.host.compiler import private_api

    return private_api


def _passes_self_test() -> bool:
    """Return whether the private API works in this Numba. Run the test if no verdict is cached."""
    folder = cache_folder(f"numba/self_test-{source_digest('host.compiler')}")
    if folder is not None:
        if (folder / "passed").exists():
            return True
        if (folder / "failed").exists():
            return False
    try:
        has_passed = _run_self_test()
    except (OSError, subprocess.TimeoutExpired):
        return False  # this says nothing about Numba, so the next process tries again
    if folder is not None:
        with suppress(OSError):
            (folder / ("passed" if has_passed else "failed")).touch()
    return has_passed


def _run_self_test() -> bool:
    """Return whether the test passes: once as it compiles, and once as it loads from the cache.

    Each run has a process of its own, because wrongly compiled code can crash.
    """
    with tempfile.TemporaryDirectory() as empty_cache:
        environment = {API_VARIABLE: "private", "JAXVRP_CACHE": empty_cache}
        for is_cached in (False, True):
            code = f"from jaxvrp.host.compiler.self_test import run; run({is_cached})"
            process = start_python("-c", code, **environment)
            if process is None:
                raise OSError("no second Python process can be started")
            try:
                if process.wait(SELF_TEST_TIMEOUT) != 0:
                    return False
            finally:
                process.kill()
                process.wait()
    return True


numba_api = _choose_api()

"""The optional package `osrm-bindings`, which holds OSRM's library, programs and profiles."""

import os
import sys
from pathlib import Path
from typing import Any

from jaxvrp.errors import InputError, printable

PACKAGE = "osrm-bindings"
OLDEST_PYTHON = 3, 12  # the package has no wheels for earlier versions
INSTALL_COMMAND = "pip install 'jaxvrp[roads]'"


def import_bindings() -> Any:
    """Return the module `osrm`, or raise an `InputError` that says what must be installed."""
    try:
        import osrm
    except ImportError as error:
        is_installed = error.name != "osrm"
        raise _missing_error(printable(error) if is_installed else "") from None
    if not hasattr(osrm, "TableParameters"):
        raise _missing_error(f"the module osrm here is not that of {PACKAGE}")
    return osrm


def program_path(name: str) -> Path:
    """Return the path of one of OSRM's programs, such as "extract"."""
    suffix = ".exe" if sys.platform == "win32" else ""
    return _package_folder() / "bin" / f"osrm-{name}{suffix}"


def profile_path(profile: str) -> Path:
    """Return the path of the script that gives a profile's roads and speeds."""
    return _package_folder() / "share" / "profiles" / f"{profile}.lua"


def program_environment() -> dict[str, str]:
    """Return the environment in which OSRM's programs find their shared libraries."""
    environment = dict(os.environ)
    if sys.platform == "win32":
        libraries = _package_folder().with_name("osrm_bindings.libs")
        environment["PATH"] = f"{libraries}{os.pathsep}{environment.get('PATH', '')}"
    return environment


def _package_folder() -> Path:
    return Path(import_bindings().__file__).parent


def _missing_error(detail: str) -> InputError:
    if sys.version_info < OLDEST_PYTHON:
        needed = ".".join(map(str, OLDEST_PYTHON))
        running = ".".join(map(str, sys.version_info[:2]))
        # Another Python does not have jaxvrp, so its pip would look the name up in an index.
        return InputError(
            f"--roads needs Python {needed} or later, and this is Python {running}; run "
            "pip install '.[roads]' with a newer Python in a clone of jaxvrp, or use --osrm, or "
            "--speed with --detour"
        )
    state = f"which cannot be loaded ({detail})" if detail else "which is not installed"
    return InputError(f"--roads needs the package {PACKAGE}, {state}; run {INSTALL_COMMAND}")

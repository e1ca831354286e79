"""Digests of source code, which name the folders of the kernel cache.

Numba's cache notices an edit to a kernel's own file, but not to a function that it calls from
another file. So each kernel is cached in a folder whose name changes with all the source that is
compiled into it.
"""

import hashlib
import re
import sys
from functools import cache
from pathlib import Path

import llvmlite
import numba

PACKAGE_FOLDER = Path(__file__).parents[2]  # the folder jaxvrp
DIGEST_LENGTH = 16  # in hexadecimal digits
# This matches an import from the modules whose functions or constants are compiled into kernels:
# anything in `host`, and three modules of `problem`.
COMPILED_IMPORT = re.compile(
    r"^from jaxvrp\.(host\.[\w.]+|problem\.scales|problem\.model\.(?:arrays|handover)) import",
    re.MULTILINE,
)


@cache
def source_digest(module: str) -> str:
    """Return a digest of a module's source, its compiled dependencies, and the compiler's version.

    `module` is relative to the package, such as "host.chain.annealing".
    """
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {llvmlite.__version__}".encode())
    for dependency in sorted(_all_dependencies(module)):
        digest.update(_read_source(dependency).encode())
    return digest.hexdigest()[:DIGEST_LENGTH]


def _all_dependencies(module: str) -> set[str]:
    """Return the module itself, and all that it depends on directly or indirectly."""
    found = {module}
    pending = [module]
    while pending:
        new_modules = _direct_dependencies(pending.pop()) - found
        found |= new_modules
        pending.extend(new_modules)
    return found


@cache
def _direct_dependencies(module: str) -> frozenset[str]:
    """Return what a module imports. For a package, return all of its modules."""
    imported = COMPILED_IMPORT.findall(_read_source(module))
    folder = PACKAGE_FOLDER.joinpath(*module.split("."))  # it exists only for a package
    members = [f"{module}.{file.stem}" for file in folder.glob("*.py")]
    return frozenset(imported + members)


@cache
def _read_source(module: str) -> str:
    """Return a module's source, or "" for a package or a module without a source file."""
    file = PACKAGE_FOLDER / f"{module.replace('.', '/')}.py"
    return file.read_text(encoding="utf-8") if file.exists() else ""

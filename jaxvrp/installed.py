"""The versions of the installed packages."""

from importlib import metadata

NOT_INSTALLED = "unknown"


def version_of(package: str) -> str:
    """Return a package's version, or "unknown" if it is not installed, as in a bare checkout."""
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return NOT_INSTALLED

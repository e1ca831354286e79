"""The versions of the installed packages."""

from importlib import metadata

NOT_INSTALLED = "unknown"


def version_of(package: str) -> str:
    """Return a package's version. One that is imported from a bare checkout has none."""
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return NOT_INSTALLED

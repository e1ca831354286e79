"""The user's map file: its identity, its format and the digest of its content."""

import hashlib
import stat
from pathlib import Path
from typing import NamedTuple

from jaxvrp.errors import InputError, quoted

OPENING_BYTES = 4096  # this many show a file's format
MAP_ADVICE = "give an OpenStreetMap extract of your region, such as region.osm.pbf"


def map_name(path: Path) -> str:
    """Return what messages call a map. They omit its folder, as a service passes them on."""
    return f"the map {quoted(path.name)}"


class MapFile(NamedTuple):
    """A map file at one moment. Two records are equal unless the file changed between them."""

    path: Path
    size: int
    inode: int
    modified_ns: int

    @classmethod
    def at(cls, path: Path) -> "MapFile":
        """Return the record of the file that is at the path now, without reading it."""
        try:
            status = path.stat()
        except (OSError, ValueError) as error:  # a path with a null character is a ValueError
            raise _unreadable(path, error) from None
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{map_name(path)} is not a file; {MAP_ADVICE}")
        return cls(path, status.st_size, status.st_ino, status.st_mtime_ns)

    @property
    def name(self) -> str:
        """What messages call the map."""
        return map_name(self.path)

    def format_suffix(self) -> str:
        """Return the suffix by which OSRM knows the content's format. Other content is an error."""
        try:
            with self.path.open("rb") as file:
                opening = file.read(OPENING_BYTES)
        except OSError as error:
            raise _unreadable(self.path, error) from None
        if opening[4:].startswith(b"\n\tOSMHeader"):  # it follows the length of the first header
            return ".osm.pbf"
        if opening.startswith(b"BZh"):
            return ".osm.bz2"
        if b"<osm" in opening:
            return ".osm"
        raise InputError(f"{self.name} holds no OpenStreetMap data; {MAP_ADVICE}")

    def digest(self) -> str:
        """Return the SHA-256 digest of the file's content."""
        try:
            with self.path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
        except OSError as error:
            raise _unreadable(self.path, error) from None


def _unreadable(path: Path, error: Exception) -> InputError:
    reason = getattr(error, "strerror", None) or error
    return InputError(f"cannot read {map_name(path)}: {reason}; {MAP_ADVICE}")

"""Atomic writing of files, and the location of the user's cache."""

import os
import re
import secrets
import shutil
import sys
from pathlib import Path
from typing import BinaryIO

from jaxvrp.errors import InputError, printable

StrPath = str | os.PathLike[str]

# A temporary file's name takes only this many characters of its target's, lest it get too long.
_MAX_NAME_PREFIX = 100
# Lines and cells end at these characters, which are safe to send to a terminal.
_CELL_TEXT = re.compile(r"[^\t\r\n]+")


class StandardOutput(os.PathLike[str]):
    """Standard output in place of a path. Only the command line makes one, for the value `-`.

    As a path it ends in `suffix`, so that writers can choose a format as they do for a file.
    """

    def __init__(self, stream: BinaryIO, suffix: str) -> None:
        self._stream = stream
        self.suffix = suffix

    def __fspath__(self) -> str:
        return f"{self}{self.suffix}"

    def __str__(self) -> str:
        return "standard output"

    def write(self, data: bytes) -> None:
        """Write a whole file. It is no error if the reader stops early, as `head` does."""
        if self._stream.isatty():  # text from a user's file must not affect the terminal
            text = data.decode("utf-8-sig", errors="replace")
            data = _CELL_TEXT.sub(lambda match: printable(match[0]), text).encode()
        remaining = memoryview(data)
        try:
            while remaining:  # a signal can cut a write short
                written_count = self._stream.write(remaining)
                remaining = remaining[written_count or 0 :]
            self._stream.flush()
        except BrokenPipeError:
            pass


def write_atomically(path: StrPath, content: str | bytes) -> None:
    """Replace a file in one step, so that a crash leaves either its old or its new content."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if isinstance(path, StandardOutput):
            path.write(data)
        elif _is_stream(path):
            # Renaming a file over a pipe or a device would destroy it.
            Path(path).write_bytes(data)
        else:
            _replace_file(Path(path).resolve(), data)
    except OSError as error:
        raise _write_error(path, error.strerror) from None


def require_writable(path: StrPath) -> None:
    """Raise `InputError` if `write_atomically` would fail. An existing file is left untouched."""
    if isinstance(path, StandardOutput):
        return
    try:
        if Path(path).is_dir():
            raise _write_error(path, "it is a folder")
        if Path(path).exists() and not os.access(path, os.W_OK):
            raise _write_error(path, "it is read-only")
        if not _is_stream(path):
            temporary = _temporary_path(Path(path).resolve())
            temporary.touch(exist_ok=False)
            temporary.unlink()
    except OSError as error:
        raise _write_error(path, error.strerror) from None


def cache_folder(name: str) -> Path | None:
    """Return a folder in the user's cache, creating it if needed, or None if it is not writable.

    The empty name gives the cache's top folder.
    """
    try:
        folder = _cache_root() / name
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):  # a RuntimeError means that the user has no home folder
        return None
    return folder if os.access(folder, os.W_OK) else None


def _cache_root() -> Path:
    if configured := os.environ.get("JAXVRP_CACHE"):
        return Path(configured)
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home()) / "jaxvrp"
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "jaxvrp"


def _replace_file(target: Path, data: bytes) -> None:
    """Write the data to a temporary file, and rename that to the target. Permissions are kept."""
    temporary = _temporary_path(target)
    try:
        with temporary.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def _is_stream(path: StrPath) -> bool:
    return Path(path).is_char_device() or Path(path).is_fifo()


def _temporary_path(target: Path) -> Path:
    """Return a hidden path in the target's folder, as no rename across disks is atomic."""
    return target.with_name(f".{target.name[:_MAX_NAME_PREFIX]}.{secrets.token_hex(4)}.part")


def _write_error(path: StrPath, reason: str | None) -> InputError:
    return InputError(f"cannot write {path}: {reason}; choose a file in a folder you can write to")

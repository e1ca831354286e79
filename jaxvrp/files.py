"""Writing files whole or not at all."""

import os
import secrets
import shutil
import sys
from pathlib import Path

from jaxvrp.errors import InputError

StrPath = str | os.PathLike[str]


def write_atomically(path: StrPath, content: str | bytes) -> None:
    """Replace the file in one step, so that a crash leaves the old content or the new."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if _is_stream(path):
            Path(path).write_bytes(data)
            return
        target = Path(path).resolve()
        draft = _draft_beside(target)
        try:
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise _unwritable(path, error.strerror) from None


def require_writable(path: StrPath) -> None:
    """Refuse a path that `write_atomically` would fail on, without touching what it holds."""
    try:
        if Path(path).is_dir():
            raise _unwritable(path, "it is a folder")
        if Path(path).exists() and not os.access(path, os.W_OK):
            raise _unwritable(path, "it is read-only")
        if not _is_stream(path):
            draft = _draft_beside(Path(path).resolve())
            draft.touch(exist_ok=False)
            draft.unlink()
    except OSError as error:
        raise _unwritable(path, error.strerror) from None


def cache_folder(name: str) -> Path | None:
    """A per-user folder for what can be made again, or None if there is nowhere to write."""
    try:
        if chosen := os.environ.get("JAXVRP_CACHE"):
            root = Path(chosen)
        elif sys.platform == "win32":
            root = Path(os.environ.get("LOCALAPPDATA") or Path.home()) / "jaxvrp"
        else:
            root = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "jaxvrp"
        (root / name).mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return root / name if os.access(root / name, os.W_OK) else None


def _is_stream(path: StrPath) -> bool:
    """Renaming over a pipe or a device would destroy it."""
    return Path(path).is_char_device() or Path(path).is_fifo()


def _draft_beside(target: Path) -> Path:
    return target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")


def _unwritable(path: StrPath, reason: str | None) -> InputError:
    return InputError(f"cannot write {path}: {reason}; choose a file in a folder you can write to")

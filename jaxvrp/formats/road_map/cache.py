"""Keep prepared maps on disk, by their content, their profile and the version of OSRM.

An *entry* is the folder of one prepared map. It is built under another name and then renamed, so it
is complete or absent. Its checksums are verified before loading, as OSRM crashes on damaged files.
"""

import json
import shutil
import sys
import tempfile
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from secrets import token_hex
from typing import IO, Any

from jaxvrp.errors import InputError, printable
from jaxvrp.files import cache_folder
from jaxvrp.formats.road_map.bindings import PACKAGE, import_bindings
from jaxvrp.formats.road_map.map_file import MapFile
from jaxvrp.formats.road_map.preparation import PREPARED_NAME, announce, prepare
from jaxvrp.installed import version_of

CACHE_FOLDER = "maps/1"  # the number is the version of the cache's format
CHECKSUMS_NAME = "checksums.json"
DIGEST_LENGTH = 32  # hexadecimal digits of the map's digest in an entry's name
CHUNK_BYTES = 1 << 20


def load_engine(map_file: MapFile, profile: str) -> Any:
    """Return OSRM's engine for a map, which is prepared first unless the cache has it."""
    map_file.format_suffix()  # refuses a file that is no map, before all of it is read
    cache = cache_folder(CACHE_FOLDER)
    try:
        if cache is None:
            return _load_without_cache(map_file, profile)
        entry = cache / f"{map_file.digest()[:DIGEST_LENGTH]}-{profile}-{version_of(PACKAGE)}"
        if not _is_intact(entry):
            with _sole_preparer(entry, map_file):
                if not _is_intact(entry):  # another process may have built it meanwhile
                    _build_entry(entry, map_file, profile)
        return _load(entry, map_file)
    except OSError as error:
        raise InputError(
            f"cannot prepare {map_file.name}: {printable(error)}; set JAXVRP_CACHE to a folder "
            "that you can write to, on a disk with room"
        ) from None


def _load_without_cache(map_file: MapFile, profile: str) -> Any:
    warnings.warn(
        f"the cache cannot be written, so every run prepares {map_file.name} again; set "
        "JAXVRP_CACHE to a folder that you can write to",
        stacklevel=2,
    )
    # The engine maps its files into memory, so it outlives their names.
    with tempfile.TemporaryDirectory(prefix="jaxvrp-map-", ignore_cleanup_errors=True) as folder:
        prepare(map_file, profile, Path(folder))
        return _load(Path(folder), map_file)


def _load(folder: Path, map_file: MapFile) -> Any:
    try:
        return import_bindings().OSRM(
            storage_config=str(folder / PREPARED_NAME), algorithm="CH", use_shared_memory=False
        )
    except RuntimeError as error:
        raise InputError(
            f"OSRM cannot load {map_file.name} ({printable(error)}); delete {folder} and try again"
        ) from None


def _build_entry(entry: Path, map_file: MapFile, profile: str) -> None:
    """Prepare a map beside its entry, and then put it in the entry's place."""
    unfinished = entry.with_name(f"{entry.name}.{token_hex(4)}.part")
    try:
        unfinished.mkdir()
        prepare(map_file, profile, unfinished)
        (unfinished / CHECKSUMS_NAME).write_text(json.dumps(_checksums(unfinished)))
        if _is_intact(entry):  # without file locks, another process may have been quicker
            return
        if entry.is_dir():
            shutil.rmtree(entry)
        entry.unlink(missing_ok=True)
        unfinished.rename(entry)
    finally:
        shutil.rmtree(unfinished, ignore_errors=True)


def _is_intact(entry: Path) -> bool:
    try:
        return json.loads((entry / CHECKSUMS_NAME).read_bytes()) == _checksums(entry)
    except (OSError, ValueError):
        return False


def _checksums(folder: Path) -> dict[str, int]:
    """Return the CRC-32 of each of OSRM's files in a folder, by the file's name."""
    checksums = {}
    for path in folder.glob(f"{PREPARED_NAME}*"):
        checksum = 0
        with path.open("rb") as file:
            while chunk := file.read(CHUNK_BYTES):
                checksum = zlib.crc32(chunk, checksum)
        checksums[path.name] = checksum
    return checksums


@contextmanager
def _sole_preparer(entry: Path, map_file: MapFile) -> Iterator[None]:
    """Wait until no other process builds this entry, and keep the others waiting in the block."""
    with entry.with_name(f"{entry.name}.lock").open("a") as lock_file:
        if _lock(lock_file, map_file):
            # With the lock held, any unfinished folder is that of a process that was killed.
            for unfinished in entry.parent.glob(f"{entry.name}.*.part"):
                shutil.rmtree(unfinished, ignore_errors=True)
        yield


def _lock(lock_file: IO[str], map_file: MapFile) -> bool:
    """Lock a file until it is closed or this process ends. Return False if there are no locks."""
    if sys.platform == "win32":
        return False
    import fcntl  # Windows lacks it

    with suppress(OSError):  # some network file systems have no locks
        try:
            fcntl.flock(lock_file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            announce(f"Waiting for another process, which is preparing {map_file.name}.")
            fcntl.flock(lock_file, fcntl.LOCK_EX)
        return True
    return False

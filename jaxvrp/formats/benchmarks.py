"""The Solomon and Gehring-Homberger instances by name, and their best-known figures."""

import csv
import os
import re
from functools import cache
from importlib.resources import files
from pathlib import Path

from jaxvrp.errors import InputError
from jaxvrp.files import cache_folder

SOURCE = (
    "https://raw.githubusercontent.com/VROOM-Project/vroom-scripts/"
    "0f5ee1eb625d287101686d11622d03e43ec0c969/benchmarks/VRPTW/"
)
SUFFIXES = ".txt", ".vrp"
TIMEOUT = 15  # seconds


def locate(name: str) -> Path | None:
    """The benchmark of this name: under `JAXVRP_DATA`, else downloaded once. None if unknown."""
    stem = name[:-4] if name.lower().endswith(SUFFIXES) else name
    if folder := os.environ.get("JAXVRP_DATA"):
        wanted = {stem.lower() + suffix for suffix in SUFFIXES}
        found = [
            Path(parent, each)
            for parent, _, names in sorted(os.walk(folder, followlinks=True))
            for each in sorted(names)
            if each.lower() in wanted
        ]
        if found:
            return min(
                found, key=lambda path: (path.name.lower() != name.lower(), _is_a_variant(path))
            )
    # A name with a suffix means a file of the user's: a download must not stand in for it.
    return _download(stem.upper()) if name == stem and stem.upper() in checksums() else None


def _is_a_variant(path: Path) -> bool:
    """Collections with prizes or with several depots reuse the classic names, for .vrp files."""
    return path.stem.upper() in checksums() and path.suffix.lower() != ".txt"


def solomon_names() -> list[str]:
    return sorted(name for name in checksums() if "_" not in name)


def instance_class(name: str) -> str:
    """C1, C2, R1, R2, RC1 or RC2 for a benchmark's name, and "other" for any other."""
    match = re.fullmatch(r"((?:C|R|RC)[12])(\d\d|_\d+_\d+)", name.upper())
    return match[1] if match else "other"


def best_known(name: str) -> list[tuple[int, float]]:
    """The best-known (vehicles, distance) points. For reports; the solver never sees them."""
    rows = [row for row in _table("best_known.csv") if row["name"].upper() == name.upper()]
    return [(int(row["vehicles"]), float(row["distance"])) for row in rows]


def checksums() -> dict[str, str]:
    return {row["name"]: row["sha256"] for row in _table("checksums.csv")}


@cache
def _table(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader((files("jaxvrp.formats") / name).read_text("utf-8").splitlines()))


def _download(name: str) -> Path:
    import pooch  # slow to load, and seldom needed

    hundreds = name.split("_")[1:2]
    path = f"homberger_{hundreds[0]}00/{name.lower()}.txt" if hundreds else f"solomon/{name}.txt"
    url, folder = SOURCE + path, cache_folder("benchmarks")
    reason = "there is no writable cache folder"
    if folder is not None:
        try:
            download = pooch.HTTPDownloader(timeout=TIMEOUT)
            digest = f"sha256:{checksums()[name]}"
            return Path(pooch.retrieve(url, digest, f"{name}.txt", folder, downloader=download))
        except ValueError:
            reason = "what arrived does not match its checksum"
        except OSError as error:
            reason = f"the download failed ({type(error).__name__})"
    raise InputError(
        f"{name} is not on this machine, and {reason}. Fetch {url}, save it as {name}.txt in a "
        "folder, and set JAXVRP_DATA to that folder"
    )

"""The Solomon and Gehring-Homberger instances by name, and their best-known figures."""

import csv
import hashlib
import os
import re
from functools import cache
from importlib.resources import files
from pathlib import Path

import numpy as np

from jaxvrp.errors import InputError
from jaxvrp.files import cache_folder
from jaxvrp.problem.model.instance import Instance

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


def is_benchmark(name: str, instance: Instance) -> bool:
    """Return whether an instance is the one that holds the best-known figures of this name.

    Solomon's instances are known by all their figures, and the others by their size.
    """
    if not instance.plain or instance.rounding != "exact" or instance_class(name) == "other":
        return False
    if "_" in name:
        return instance.customers == 100 * int(name.split("_")[1])
    digests = {row["name"]: row["digest"] for row in _table("solomon_digests.csv")}
    return digests.get(name.upper()) == digest_of(instance)


def digest_of(instance: Instance) -> str:
    """Return a digest of a plain instance's figures that ignores errors of rounding."""
    durations = [instance.durations(row) for row in range(len(instance.ids))]
    columns = instance.demand, instance.ready, instance.due, instance.service
    figures = [np.array([instance.capacity]), *columns, *instance.distance, *durations]
    return hashlib.sha256(np.concatenate(figures).round(2).astype("<f8").data).hexdigest()[:16]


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

"""Find the Solomon and Gehring-Homberger benchmarks by name, and their best-known results.

Only Gehring and Homberger's names have underscores. Their middle part counts hundreds of customers,
so C1_2_1 has 200.
"""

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

# The benchmarks are downloaded from a fixed commit of this repository.
SOURCE = (
    "https://raw.githubusercontent.com/VROOM-Project/vroom-scripts/"
    "0f5ee1eb625d287101686d11622d03e43ec0c969/benchmarks/VRPTW/"
)
SUFFIXES = ".txt", ".vrp"
TIMEOUT_SECONDS = 15  # of a download
DIGEST_LENGTH = 16  # the hexadecimal digits that solomon_digests.csv keeps of each digest
# A class such as RC1, and then Solomon's number (RC105) or Gehring and Homberger's (RC1_2_5).
BENCHMARK_NAME = re.compile(r"(?P<class>(?:C|R|RC)[12])(\d\d|_\d+_\d+)")


def locate(name: str) -> Path | None:
    """Return the file of the benchmark with this name, or None if there is no such benchmark.

    The folder that the environment variable `JAXVRP_DATA` names is searched first. Otherwise the
    file is downloaded once, and cached.
    """
    has_suffix = name.lower().endswith(SUFFIXES)
    stem = name.rpartition(".")[0] if has_suffix else name
    folder = os.environ.get("JAXVRP_DATA")
    if folder and (paths := _files_with_stem(folder, stem)):
        # Prefer the exact name, and then the original benchmark to a variant of the same name.
        return min(paths, key=lambda path: (path.name.lower() != name.lower(), _is_variant(path)))
    # A name with a suffix means one of the user's files, and a download must not stand in for it.
    if has_suffix or name.upper() not in checksums():
        return None
    return _download(name.upper())


def _files_with_stem(folder: str, stem: str) -> list[Path]:
    """Return the instance files with this stem, in any letter case and in any subfolder."""
    wanted_names = {stem.lower() + suffix for suffix in SUFFIXES}
    return [
        Path(parent, file_name)
        for parent, _, file_names in sorted(os.walk(folder, followlinks=True))
        for file_name in sorted(file_names)
        if file_name.lower() in wanted_names
    ]


def _is_variant(path: Path) -> bool:
    """Return whether the file only borrows the name of one of these benchmarks.

    Collections with prizes or with several depots reuse those names for their .vrp files.
    """
    return path.stem.upper() in checksums() and path.suffix.lower() != ".txt"


def solomon_names() -> list[str]:
    """Return the names of Solomon's 56 instances."""
    return sorted(name for name in checksums() if "_" not in name)


def instance_class(name: str) -> str:
    """Return a benchmark's class (C1, C2, R1, R2, RC1 or RC2), or "other" for any other name."""
    match = BENCHMARK_NAME.fullmatch(name.upper())
    return match["class"] if match else "other"


def best_known(name: str) -> list[tuple[int, float]]:
    """Return a benchmark's best-known (vehicles, distance) points.

    They serve only for reports. The solver never sees them.
    """
    rows = [row for row in _packaged_csv("best_known.csv") if row["name"].upper() == name.upper()]
    return [(int(row["vehicles"]), float(row["distance"])) for row in rows]


def is_benchmark(name: str, instance: Instance) -> bool:
    """Return whether an instance is the benchmark of this name, so that its results apply.

    Solomon's instances are recognised by a digest of their data, and the others by their size.
    """
    is_classic_vrptw = instance.plain
    if not is_classic_vrptw or instance.rounding != "exact" or instance_class(name) == "other":
        return False
    if "_" in name:
        _, hundreds_of_customers, _ = name.split("_")
        return instance.customers == 100 * int(hundreds_of_customers)
    digests = {row["name"]: row["digest"] for row in _packaged_csv("solomon_digests.csv")}
    return digests.get(name.upper()) == digest_of(instance)


def digest_of(instance: Instance) -> str:
    """Return a digest of a classic VRPTW instance's data that ignores rounding errors."""
    durations = [instance.durations(origin) for origin in range(len(instance.ids))]
    columns = instance.demand, instance.ready, instance.due, instance.service
    arrays = [np.array([instance.capacity]), *columns, *instance.distance, *durations]
    rounded = np.concatenate(arrays).round(2).astype("<f8")  # the same bytes on every machine
    return hashlib.sha256(rounded.data).hexdigest()[:DIGEST_LENGTH]


def checksums() -> dict[str, str]:
    """Return the SHA-256 checksum of each benchmark that can be downloaded, by its name."""
    return {row["name"]: row["sha256"] for row in _packaged_csv("checksums.csv")}


@cache
def _packaged_csv(name: str) -> list[dict[str, str]]:
    """Return the rows of a CSV file that is installed with this package."""
    text = (files("jaxvrp.formats") / name).read_text("utf-8")
    return list(csv.DictReader(text.splitlines()))


def _url_of(name: str) -> str:
    if "_" not in name:
        return f"{SOURCE}solomon/{name}.txt"
    _, hundreds_of_customers, _ = name.split("_")
    return f"{SOURCE}homberger_{hundreds_of_customers}00/{name.lower()}.txt"


def _download(name: str) -> Path:
    """Return the cached file of a benchmark, after downloading it if it is missing."""
    import pooch  # slow to load, and seldom needed

    url = _url_of(name)
    folder = cache_folder("benchmarks")
    reason = "there is no writable cache folder"
    if folder is not None:
        try:
            downloader = pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS)
            checksum = f"sha256:{checksums()[name]}"
            return Path(pooch.retrieve(url, checksum, f"{name}.txt", folder, downloader=downloader))
        except ValueError:
            reason = "what arrived does not match its checksum"
        except OSError as error:
            reason = f"the download failed ({type(error).__name__})"
    raise InputError(
        f"{name} is not on this machine, and {reason}. Fetch {url}, save it as {name}.txt in a "
        "folder, and set JAXVRP_DATA to that folder"
    )

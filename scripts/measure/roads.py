"""Compare `--roads` with a real OSRM server, and rewrite that table in docs/roads.md.

    python -m scripts.measure.roads [monaco.osm.pbf]

It needs the extra `roads`, and an OpenStreetMap extract of Monaco. By default that is
roads/monaco.osm.pbf under JAXVRP_DATA. Run it on an idle machine.
"""

import argparse
import os
import shutil
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import jaxvrp
from jaxvrp.formats.road_map import PROFILES, prepare_map
from scripts.helpers.osrm_server import osrm_server
from scripts.helpers.tables import rewrite_tables

STOPS = 1000
SOUTH_WEST = 7.41, 43.728  # the longitude and latitude of the corners of the stops' area
NORTH_EAST = 7.43, 43.745


def write_orders(path: Path) -> None:
    positions = np.random.default_rng(0).uniform(SOUTH_WEST, NORTH_EAST, (STOPS, 2))
    lines = ["id,longitude,latitude,demand"]
    for row, (longitude, latitude) in enumerate(positions.tolist()):
        lines.append(f"S{row},{longitude},{latitude},{min(row, 1)}")
    path.write_text("\n".join(lines))


def timed_read(orders: Path, **source: Any) -> tuple[float, jaxvrp.Instance]:
    started_at = time.perf_counter()
    instance = jaxvrp.read(orders, capacity=50, **source)
    return time.perf_counter() - started_at, instance


def measure_profile(map_path: Path, orders: Path, profile: str) -> list[str]:
    """Return the table's row for one profile."""
    started_at = time.perf_counter()
    prepare_map(map_path, profile)
    preparation_seconds = time.perf_counter() - started_at
    # A copy is not loaded yet, so reading it costs what it would cost a new process.
    copy = shutil.copyfile(map_path, orders.with_name(f"{profile}.osm.pbf"))
    map_seconds, local = timed_read(orders, roads=copy, road_profile=profile)
    with osrm_server(map_path, profile) as url:
        server_seconds, served = timed_read(orders, osrm=url)
    seconds = preparation_seconds, map_seconds, server_seconds
    return [
        profile,
        *(f"{figure:.1f}" for figure in seconds),
        f"{np.count_nonzero(local.duration != served.duration):,}",
        f"{np.count_nonzero(local.distance != served.distance):,}",
    ]


def main() -> None:
    default_map = Path(os.environ.get("JAXVRP_DATA", "."), "roads", "monaco.osm.pbf")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map", type=Path, nargs="?", default=default_map)
    map_path = parser.parse_args().map
    warnings.filterwarnings("ignore", ".*just below zero")
    time_headings = "Preparing: s", "Reading with --roads: s", "Reading with --osrm: s"
    rows = [["Profile", *time_headings, "Times that differ", "Distances that differ"]]
    with tempfile.TemporaryDirectory() as folder:
        os.environ["JAXVRP_CACHE"] = folder  # so that nothing is prepared or answered yet
        orders = Path(folder, "orders.csv")
        write_orders(orders)
        rows += [measure_profile(map_path, orders, profile) for profile in PROFILES]
    rewrite_tables("roads.md", {"roads": rows})


if __name__ == "__main__":
    main()
